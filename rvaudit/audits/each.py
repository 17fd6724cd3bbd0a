"""Audits stored draws that each have a law of their own.

A draw's level in its own law becomes a standard normal score, and the usual checks judge those.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from rvaudit.audits.scalar import ScalarExaminer
from rvaudit.base.arrays import Array
from rvaudit.checks import CHECKS
from rvaudit.checks.base import Outcome, Position, Tally, corrected, summed
from rvaudit.checks.pvalues import share_interval
from rvaudit.checks.strata import Strata
from rvaudit.execution.settings import Settings
from rvaudit.execution.subject import Examiner, Measurement, Subject
from rvaudit.records.findings import UNKNOWN, Cause, Estimate
from rvaudit.targets import as_target
from rvaudit.targets.batch import Batch
from rvaudit.targets.precision import Precision
from rvaudit.targets.scores import normal_scores, sides

#: The scores' last digits are our own, so the checks of those are left out.
_CHECKS = tuple(
    check
    for check in CHECKS
    if check.name
    not in ("validity", "resolution", "residues", "scaling", "labels", "ties", "digits")
)
#: Causes that mean the same for the scores as for the draws.
_OF_THE_ORDER = ("dependence", "repeats", "place", "lattice", "seeding")
#: Sets our stream apart from any that a user's seed gives.
_OWN_STREAM = 0x9E3779B97F4A7C15


class EachExaminer(Examiner):
    """`values` are all the draws, flat, as numbers. Draw i has law number i modulo their count."""

    def __init__(self, law: Batch, values: Any, precision: Precision, settings: Settings) -> None:
        self.law, self.values, self.precision, self.settings = law, values, precision, settings
        self.scores = ScalarExaminer(as_target(stats.norm()), Precision(), settings, _CHECKS)
        self.strata = Strata(law.parameters())
        self.shares = self.scores.shares + 2
        self.notes = (
            "Each draw was turned into a score by its own law. The scores of a correct sampler are "
            "independent and standard normal.",
        )

    def sides(self, x: Array, laws: Array) -> tuple[Array, Array, Array, Tally]:
        """The probability on either side of each draw, whether it is possible, and more to sum."""
        return *sides(self.law, x, laws, self.precision), {}

    @np.errstate(all="ignore")
    def tally(self, draws: Array, position: Position) -> Tally:
        index = position.in_run + np.arange(len(draws))
        laws, x = index % self.law.dimension, self.numbers(draws)
        below, above, possible, more = self.sides(x, laws)
        rng = np.random.default_rng([_OWN_STREAM, self.settings.seed, position.in_run])
        scores = normal_scores(below, above, rng.random(len(x)))
        unknown = possible & ~(below + above <= 1 + 1e-6)
        # A stand-in of the right law keeps the other draws in their places.
        scores = np.where(possible & ~unknown, scores, rng.standard_normal(len(x)))
        return {
            "scores": self.scores.tally(scores, position),
            "sums": {
                "counts": np.array([len(x), (~possible).sum(), unknown.sum()]),
                "strata": self.strata.tally(scores, laws),
            }
            | more,
            "examples": [
                self.example(int(index[j]), draws[j]) for j in np.flatnonzero(~possible)[:3]
            ],
        }

    def numbers(self, draws: Array) -> Array:
        return draws.astype(float)

    def example(self, index: int, draw: Any) -> str:
        return f"{float(draw):.15g} at index {index:,}"

    def merge(self, earlier: Tally, later: Tally) -> Tally:
        return {
            "scores": self.scores.merge(earlier["scores"], later["scores"]),
            "sums": summed(earlier["sums"], later["sums"]),
            "examples": (earlier["examples"] + later["examples"])[:3],
        }

    @np.errstate(all="ignore")
    def judge(self, tally: Tally) -> list[tuple[str, Outcome]]:
        drawn, invalid, unknown = map(int, tally["sums"]["counts"])
        interval = share_interval(invalid, drawn, self.settings.alpha)
        message = (
            f"{invalid:,} of {drawn:,} draws are impossible under their own laws, such as "
            + ", ".join(tally["examples"])
            if invalid
            else "every draw is valid"
        )
        effect = Estimate("share invalid", invalid / drawn, *interval)
        judged = [("validity", Outcome(float(not invalid), message, effect, invalid))]
        if unknown:
            message = f"the CDF of {self.law.name} could not be worked out at {unknown:,} draws"
            return [*judged, ("reference", Outcome(np.nan, message))]
        inflation = self.scores.pooled(tally["scores"]).inflation
        strata = self.strata.judge(tally["sums"]["strata"], inflation, self.settings.alpha)
        judged += [("parameters", one) for one in corrected(strata)]
        return judged + [
            (check, replace(one, message=f"scores: {one.message}"))
            for check, one in self.scores.judge(tally["scores"])
        ]

    def measure(self, tally: Tally) -> Measurement:
        measured = self.scores.measure(tally["scores"])
        bias = [
            replace(row, quantity=f"{row.quantity} of the scores")
            if row.quantity in ("mean", "variance")
            else row
            for row in measured.bias
            if not row.quantity.startswith("share")
        ]
        shown = {kind: measured.plots.get(kind) for kind in ("histogram", "ecdf", "tails", "seeds")}
        plots = {kind: data | {"of": "the scores"} for kind, data in shown.items() if data}
        return replace(measured, bias=bias, plots=plots)

    def explain(self, tally: Tally, failed: list[tuple[str, Outcome]]) -> Cause:
        strongest = min((one for _, one in failed), key=lambda one: one.p_value)
        if invalid := [one for check, one in failed if check == "validity"]:
            return Cause("invalid values", f"invalid values: {invalid[0].message}.")
        own = [pair for pair in failed if pair[1].message.startswith("scores")]
        if own and (cause := self.scores.explain(tally["scores"], own)).kind in _OF_THE_ORDER:
            return Cause(cause.kind, cause.text)
        return Cause(UNKNOWN.kind, f"{UNKNOWN.text} The clearest sign: {strongest.message}.")


class EachSubject(Subject):
    """Used only for its way of judging stored draws."""

    def __init__(
        self, law: Batch, values: Any, precision: Precision | None, kind: type[EachExaminer]
    ) -> None:
        self.law, self.values, self.precision, self.kind = law, values, precision, kind
        self.target_name = law.name

    def examiner(self, pilot: Array, settings: Settings) -> Examiner:
        return self.kind(self.law, self.values, self.precision or Precision.of(pilot), settings)
