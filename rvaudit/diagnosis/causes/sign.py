"""The mirror image of the target."""

from collections.abc import Iterator

from rvaudit.diagnosis.affine import mirrored
from rvaudit.diagnosis.hypothesis import Hypothesis, Match


class Sign(Hypothesis):
    kind = "sign"

    def applies(self) -> bool:
        return self.symptoms.refittable

    def matches(self) -> Iterator[Match]:
        if self.symptoms.counts.explained_by(mirrored(self.target, 0)):
            yield Match("the sign is flipped: minus the draws follows the target.")
