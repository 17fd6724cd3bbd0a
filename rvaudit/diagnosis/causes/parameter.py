"""The right family, with a wrong parameter."""

import itertools
import math
from collections.abc import Iterator

from rvaudit.diagnosis.hypothesis import Hypothesis, Match
from rvaudit.diagnosis.refit import Cdf


class SwappedParameters(Hypothesis):
    kind = "parameter"

    def applies(self) -> bool:
        return self.symptoms.refittable

    def matches(self) -> Iterator[Match]:
        values = self.target.parameters()
        for first, second in itertools.combinations(values, 2):
            swapped = self.target.with_parameters({first: values[second], second: values[first]})
            if self.symptoms.counts.explained_by(swapped.cdf):
                yield Match(f"the parameters {first} and {second} are swapped.")


class Parameter(Hypothesis):
    kind = "parameter"
    fitted = True

    def applies(self) -> bool:
        return self.symptoms.refittable and self.target.max_cells >= 2**10

    def matches(self) -> Iterator[Match]:
        for name, old in self.target.parameters().items():
            if name not in ("loc", "scale"):
                yield from self._changing(name, old)

    def _changing(self, name: str, old: float) -> Iterator[Match]:
        def family(value: float) -> Cdf:
            return self.target.with_parameters({name: value}).cdf

        counts, slips = self.symptoms.counts, _slips(old)
        for whole in (old - 1, old + 1) * (old % 1 == 0):
            if counts.explained_by(family(whole)):
                text = (
                    f"wrong parameter: the draws fit {name} = {whole:g}, not {old:g}. That is "
                    "off by one."
                )
                yield Match(text, counts.statistic(family(whole)), name)
        starts = [[value] for value in (old, old / 2, old * 2, *slips)]
        if fit := counts.fit(family, starts, [abs(old) or 1.0]):
            text = (
                f"wrong parameter: the draws fit {name} = {fit.figure(self.pooled.alpha)}, not "
                f"{old:g}.{fit.matching(slips)}"
            )
            # A shape that mimics a change of scale must earn its place.
            yield Match(text, fit.statistic + 4, name)


def _slips(old: float) -> dict[float, str]:
    """Classic mistakes, by the value that each gives."""
    slips = {old + 1: "off by one", old - 1: "off by one", 1 - old: "its complement"}
    if old > 0:
        slips |= {
            1 / old: "its reciprocal, as a rate for a scale",
            old * old: "its square, as a variance for a standard deviation",
            math.sqrt(old): "its square root",
        }
    return slips
