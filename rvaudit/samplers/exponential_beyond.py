"""The exponential law given that it exceeds c: c - ln(1 - U) / rate.

The law has no memory, so the excess over c is exponential again. The general recipe for a tail,
Q(F(c) + U (1 - F(c))), fails once F(c) rounds to 1, near c = 37 / rate; this form holds for any c.
"""

from typing import Any

import numpy as np
from scipy import stats

from rvaudit.base.arguments import real_number
from rvaudit.errors import InputError
from rvaudit.samplers.base import InversionSampler


class ExponentialBeyond(InversionSampler):
    """Exponential law beyond a threshold, by inversion.

    Examples
    --------
    >>> import rvaudit
    >>> sampler = ExponentialBeyond(3)
    >>> rvaudit.audit(sampler, n=10_000).verdict
    'pass'
    """

    def __init__(self, c: float, rate: float = 1) -> None:
        self.c = real_number("c", c)
        if self.c < 0:
            raise InputError(f"c={c!r} is below the law's support. Give a threshold of 0 or more.")
        self.rate = real_number("rate", rate, above=0)

    @property
    def target(self) -> Any:
        return stats.expon(self.c, 1 / self.rate)

    def _quantile(self, u: np.ndarray) -> np.ndarray:
        return self.c - np.log1p(-u) / self.rate

    def __repr__(self) -> str:
        return self._describe(c=self.c, rate=self.rate)
