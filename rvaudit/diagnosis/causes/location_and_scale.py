"""The right shape, both shifted and stretched."""

from collections.abc import Iterator

from rvaudit.diagnosis.affine import scale_slips, shifted_and_stretched
from rvaudit.diagnosis.hypothesis import Hypothesis, Match
from rvaudit.records.findings import UNKNOWN


class LocationAndScale(Hypothesis):
    kind = "location and scale"
    fitted = True
    #: It fits whenever a shift or a scale alone does.
    is_a_rival = False

    def applies(self) -> bool:
        return self.symptoms.refittable and not self.target.discrete

    def matches(self) -> Iterator[Match]:
        reference, alpha = self.reference, self.pooled.alpha
        fit = self.symptoms.counts.fit(*shifted_and_stretched(self.symptoms))
        if fit and not fit.changes_each([0, 1], alpha):
            # Too faint to name. Yet where it fits best, a shift or a scale alone is not the cause.
            yield Match("", fit.misfit, kind=UNKNOWN.kind)
        elif fit:
            yield Match(
                f"wrong location and scale: the median is off by {fit.figure(alpha, 0)}, and "
                f"the scale is {fit.figure(alpha, 1)} times the target's."
                f"{fit.matching(scale_slips(reference), 1)}",
                fit.misfit,
            )
