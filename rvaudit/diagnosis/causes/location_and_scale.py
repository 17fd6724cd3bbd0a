"""The right shape, both shifted and stretched."""

from collections.abc import Iterator

from rvaudit.diagnosis.affine import guesses, moved, scale_slips
from rvaudit.diagnosis.hypothesis import Hypothesis, Match


class LocationAndScale(Hypothesis):
    kind = "location and scale"

    def applies(self) -> bool:
        return self.symptoms.refittable and not self.target.discrete

    def matches(self) -> Iterator[Match]:
        reference, starts, alpha = self.reference, guesses(self.symptoms), self.pooled.alpha
        fit = self.symptoms.counts.fit(
            lambda shift, ratio: moved(self.target, shift, ratio, reference.median),
            starts,
            [reference.spread * starts[1][1], starts[1][1]],
        )
        if fit:
            yield Match(
                f"wrong location and scale: the median is off by {fit.figure(alpha, 0)}, and "
                f"the scale is {fit.figure(alpha, 1)} times the target's."
                f"{fit.matching(scale_slips(reference), 1)}"
            )
