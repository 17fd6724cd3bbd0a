"""The half-normal law by inversion: scale sqrt(2) erfinv(U).

The equivalent probit((1 + U) / 2) rounds away the last bit of U: it loses small draws, and is
infinite at the largest uniform. This form is finite there, at 8.2924 scales.
"""

import math
from typing import Any

import numpy as np
from scipy import special, stats

from rvaudit.base.arguments import real_number
from rvaudit.samplers.base import InversionSampler


class HalfNormal(InversionSampler):
    """Half-normal law by inversion.

    Examples
    --------
    >>> import rvaudit
    >>> sampler = HalfNormal()
    >>> rvaudit.audit(sampler, n=10_000).verdict
    'pass'
    """

    def __init__(self, scale: float = 1) -> None:
        self.scale = real_number("scale", scale, above=0)

    @property
    def target(self) -> Any:
        return stats.halfnorm(scale=self.scale)

    def _quantile(self, u: np.ndarray) -> np.ndarray:
        return self.scale * (math.sqrt(2) * special.erfinv(u))

    def __repr__(self) -> str:
        return self._describe(scale=self.scale)
