"""The cause of a failure among vector draws: of the whole, of a coordinate, or of their links."""

import math
from dataclasses import dataclass

import numpy as np

from rvaudit.base.arrays import Array
from rvaudit.checks.base import Tally
from rvaudit.checks.joint import Joint
from rvaudit.diagnosis import covariance
from rvaudit.diagnosis.covariance import Moments
from rvaudit.records.findings import UNKNOWN, Cause
from rvaudit.targets.elliptical import Elliptical

#: A wrong covariance can give a coordinate these causes, and no others.
_SYMPTOMS = ("scale", "constant")


@dataclass(frozen=True)
class Components:
    """What was tallied of the whitened draws: the joint check's sums, and each one's variance."""

    joint: Joint
    tally: Tally
    variances: Array

    def moments(self, law: Elliptical) -> Moments | None:
        """The correlation of the classes' normal scores stands in for that of the values."""
        count, n = len(self.variances), self.tally["seen"][0].sum()
        if math.isfinite(law.df) or count < law.dimension or not np.isfinite(self.variances).all():
            return None
        means, spreads, _ = np.array(
            [
                one.moments(0, seen)
                for one, seen in zip(self.joint.classes, self.tally["seen"], strict=True)
            ]
        ).T
        products = self.tally["products 0"][:count, :count] / n - np.outer(means, means)
        stretch = np.sqrt(self.variances / spreads)
        root = np.linalg.cholesky(law.shape)
        return Moments(root @ (products * np.outer(stretch, stretch)) @ root.T, n)


def elliptical_cause(
    law: Elliptical, head: Array, components: Components, of_coordinates: list[Cause]
) -> Cause | None:
    """A wrong scale or covariance, if the draws are otherwise of the right family."""
    moments = covariance.second_moments(law, head, components.moments(law))
    others = [cause for cause in of_coordinates if cause.kind not in (*_SYMPTOMS, UNKNOWN.kind)]
    if not moments or others or not covariance.keeps_its_family(law, head):
        return None
    if cause := covariance.common_scale(law, moments):
        return cause
    entries = covariance.wrong_entries(law, moments)
    slip = law.slip(head)
    if not entries or (
        len(of_coordinates) == 1 and not slip and covariance.one_scale_is_wrong(law, moments)
    ):
        return None
    return Cause(
        "covariance", f"wrong covariance: {entries}.{slip and f' That fits a slip: {slip}'}"
    )
