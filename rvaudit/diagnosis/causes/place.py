"""Draws that are wrong at some places of a call, and right at the others."""

from collections.abc import Iterator

from rvaudit.diagnosis.hypothesis import Aspect, Hypothesis, Match


class Place(Hypothesis):
    """The places are compared with each other, so no fault that all draws share can mimic it."""

    kind = "place"
    aspect = Aspect.INDEPENDENCE

    def applies(self) -> bool:
        return "places" in self.symptoms.failed_checks

    def matches(self) -> Iterator[Match]:
        yield Match(
            f"it depends on the place in a call: {self.symptoms.failures('places')[0].message}. "
            "Look for an index that is off, a part left unfilled, or a start from a fixed value."
        )
