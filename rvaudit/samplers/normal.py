"""The normal law by inversion: loc + scale probit(U).

The probit is SciPy's `ndtri`, which shares no formula with the CDF that judges it. Draws reach
5.2947 scales on 24-bit uniforms, 6.2303 on 32 bits and 8.2095 on 53.
"""

from typing import Any

import numpy as np
from scipy import special, stats

from rvaudit.base.arguments import real_number
from rvaudit.samplers.base import SymmetricInversionSampler


class Normal(SymmetricInversionSampler):
    """Normal law by inversion.

    Examples
    --------
    >>> import rvaudit
    >>> sampler = Normal(10, 2)
    >>> rvaudit.audit(sampler, n=10_000).verdict
    'pass'
    """

    def __init__(self, loc: float = 0, scale: float = 1) -> None:
        self.loc = real_number("loc", loc)
        self.scale = real_number("scale", scale, above=0)

    @property
    def target(self) -> Any:
        return stats.norm(self.loc, self.scale)

    def _quantile(self, u: np.ndarray) -> np.ndarray:
        return self.loc + self.scale * special.ndtri(u)

    def __repr__(self) -> str:
        return self._describe(loc=self.loc, scale=self.scale)
