"""The law of U**alpha, which is Beta(1 / alpha, 1).

A law's differential entropy is the mean of ln Q'(U). Here that is ln(alpha) + (alpha - 1) ln U,
and ln U has mean -1. A share exp(-745 / alpha) of the draws underflows to 0.
"""

import math
from typing import Any

import numpy as np
from scipy import stats

from rvaudit.base.arguments import real_number
from rvaudit.samplers.base import InversionSampler


class PowerQuantile(InversionSampler):
    """Law of U**alpha, with its entropy.

    Examples
    --------
    >>> import rvaudit
    >>> sampler = PowerQuantile(3)
    >>> rvaudit.audit(sampler, n=10_000).verdict
    'pass'
    """

    def __init__(self, alpha: float) -> None:
        self.alpha = real_number("alpha", alpha, above=0)

    @property
    def target(self) -> Any:
        return stats.powerlaw(1 / self.alpha)

    @property
    def entropy(self) -> float:
        """The differential entropy in nats: ln(alpha) + 1 - alpha."""
        return math.log(self.alpha) + (1 - self.alpha)

    def _quantile(self, u: np.ndarray) -> np.ndarray:
        return u**self.alpha

    def __repr__(self) -> str:
        return self._describe(alpha=self.alpha)
