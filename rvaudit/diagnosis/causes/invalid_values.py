"""Draws that the target cannot give at all."""

from collections.abc import Iterator

from rvaudit.diagnosis.hypothesis import Aspect, Hypothesis, Match


class NotFinite(Hypothesis):
    kind = "invalid values"
    aspect = Aspect.VALIDITY

    def applies(self) -> bool:
        return self.symptoms.not_finite

    def matches(self) -> Iterator[Match]:
        yield Match(
            f"invalid values: {self.symptoms.failures('validity')[0].message}. Look for "
            "overflow, underflow, 0/0 or the logarithm of 0."
        )


class OutsideSupport(Hypothesis):
    """Comes after the altered laws, since a shift or a scale also leaves the support."""

    kind = "invalid values"

    def applies(self) -> bool:
        return "validity" in self.symptoms.failed_checks and not self.symptoms.not_finite

    def matches(self) -> Iterator[Match]:
        yield Match(f"invalid values: {self.symptoms.failures('validity')[0].message}.")
