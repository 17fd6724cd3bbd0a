"""The exponential law by inversion: -ln(1 - U) / rate.

`log1p` keeps full precision near 0 and is finite at U = 0. With b-bit uniforms no draw exceeds
b ln(2) / rate, which is 36.7 / rate for 53 bits.
"""

from typing import Any

import numpy as np
from scipy import stats

from rvaudit.arguments import real_number
from rvaudit.samplers.base import InversionSampler


class Exponential(InversionSampler):
    """Exponential law by inversion."""

    def __init__(self, rate: float = 1) -> None:
        self.rate = real_number("rate", rate, above=0)

    @property
    def target(self) -> Any:
        return stats.expon(scale=1 / self.rate)

    def _quantile(self, u: np.ndarray) -> np.ndarray:
        return np.log1p(-u) / -self.rate

    def __repr__(self) -> str:
        return self._describe(rate=self.rate)
