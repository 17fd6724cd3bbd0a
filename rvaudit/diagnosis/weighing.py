"""Tries the hypotheses in their order, and puts those that hold into one `Cause`."""

import itertools
from collections.abc import Iterator

import numpy as np

from rvaudit.checks.base import Outcome, Pooled
from rvaudit.diagnosis.causes import HYPOTHESES
from rvaudit.diagnosis.hypothesis import Aspect, Hypothesis, Match
from rvaudit.diagnosis.symptoms import Symptoms
from rvaudit.records.findings import UNKNOWN, Cause
from rvaudit.targets.reference import Reference

#: A second explanation is named if its misfit is within this of the best.
_RIVAL = 8


def diagnose(reference: Reference, pooled: Pooled, failed: list[tuple[str, Outcome]]) -> Cause:
    with np.errstate(all="ignore"):
        causes = list(_causes(Symptoms(reference, pooled, failed)))
    if not causes:
        return UNKNOWN
    return Cause(causes[0].kind, " Also, ".join(cause.text for cause in causes))


def _causes(symptoms: Symptoms) -> Iterator[Cause]:
    """At most one cause for each aspect of the draws."""
    hypotheses = [kind(symptoms) for kind in HYPOTHESES]
    for aspect, group in itertools.groupby(hypotheses, key=lambda one: one.aspect):
        if not (symptoms.pooled.n or aspect is Aspect.VALIDITY):
            return
        if cause := _first_that_holds(list(group)):
            yield cause
            if aspect is Aspect.EVERYTHING:
                return


def _first_that_holds(hypotheses: list[Hypothesis]) -> Cause | None:
    for fitted, group in itertools.groupby(hypotheses, key=lambda one: one.fitted):
        found = ((one, match) for one in group if one.applies() for match in one.matches())
        if fitted and (fits := list(found)):
            return _best_fit(fits, [one for one in hypotheses if one.mimics_a_fit])
        for hypothesis, match in found:
            return Cause(hypothesis.kind, match.text)
    return None


def _best_fit(fits: list[tuple[Hypothesis, Match]], mimics: list[Hypothesis]) -> Cause:
    """Several altered laws can fit the same draws. The text then names the runner-up too."""
    (winner, best), *others = sorted(fits, key=lambda fit: fit[1].misfit)
    rivals = [
        f"The draws also fit another cause, {match.text}"
        for hypothesis, match in others
        if match.misfit < best.misfit + _RIVAL and (hypothesis, match.about) != (winner, best.about)
    ]
    equals = [f"Equally, {match.text}" for one in mimics for match in one.matches()]
    return Cause(winner.kind, " ".join([best.text, *rivals[:1], *equals[:1]]))
