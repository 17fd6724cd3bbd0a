"""The Cauchy law by inversion: loc + scale tan(pi (U - 1/2)).

Near its poles the tangent magnifies the rounding of its argument, so the outer quarters use the
cotangent of the distance to the nearer end. With b-bit uniforms draws reach 2**b / pi scales.
"""

from typing import Any

import numpy as np
from scipy import stats

from rvaudit.base.arguments import real_number
from rvaudit.samplers.base import SymmetricInversionSampler


class Cauchy(SymmetricInversionSampler):
    """Cauchy law by inversion.

    Examples
    --------
    >>> import rvaudit
    >>> sampler = Cauchy()
    >>> rvaudit.audit(sampler, n=10_000).verdict
    'pass'
    """

    def __init__(self, loc: float = 0, scale: float = 1) -> None:
        self.loc = real_number("loc", loc)
        self.scale = real_number("scale", scale, above=0)

    @property
    def target(self) -> Any:
        return stats.cauchy(self.loc, self.scale)

    def _quantile(self, u: np.ndarray) -> np.ndarray:
        from_centre, from_end = np.abs(u - 0.5), np.minimum(u, 1 - u)
        tangent = np.tan(np.pi * np.minimum(from_centre, from_end))
        size = np.where(from_centre <= from_end, tangent, 1 / tangent)
        return self.loc + self.scale * np.copysign(size, u - 0.5)

    def __repr__(self) -> str:
        return self._describe(loc=self.loc, scale=self.scale)
