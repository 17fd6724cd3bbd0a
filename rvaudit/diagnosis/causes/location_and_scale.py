"""The right shape, both shifted and stretched."""

from collections.abc import Iterator

from rvaudit.diagnosis.affine import scale_slips, shifted_and_stretched
from rvaudit.diagnosis.hypothesis import Hypothesis, Match


class LocationAndScale(Hypothesis):
    kind = "location and scale"
    fitted = True

    def applies(self) -> bool:
        return self.symptoms.refittable and not self.target.discrete

    def matches(self) -> Iterator[Match]:
        reference, alpha = self.reference, self.pooled.alpha
        fit = self.symptoms.counts.fit(*shifted_and_stretched(self.symptoms))
        if fit:
            yield Match(
                f"wrong location and scale: the median is off by {fit.figure(alpha, 0)}, and "
                f"the scale is {fit.figure(alpha, 1)} times the target's."
                f"{fit.matching(scale_slips(reference), 1)}",
                fit.misfit,
            )
