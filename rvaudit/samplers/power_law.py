"""The density proportional to x**-alpha on [low, high], by inversion.

With s = 1 - alpha the quantile is (low**s + U (high**s - low**s))**(1/s), which cancels near
alpha = 1 and overflows for large exponents. Here it is taken in logarithms, relative to the end
that holds the mass. The relative error is a few roundings times ln(high / low).
"""

import math
from typing import Any

import numpy as np
from scipy import stats

from rvaudit.base.arguments import real_number
from rvaudit.samplers.base import InversionSampler

# SciPy's truncated Pareto cancels when (alpha - 1) ln(high / low) is much smaller than this.
_LEAST_PARETO_DECAY = 0.01


class PowerLaw(InversionSampler):
    """Truncated power law by inversion.

    Examples
    --------
    >>> import rvaudit
    >>> sampler = PowerLaw(2.5, 1, 1000)
    >>> rvaudit.audit(sampler, n=10_000).verdict
    'pass'
    """

    def __init__(self, alpha: float, low: float, high: float) -> None:
        self.alpha = real_number("alpha", alpha)
        self.low = real_number("low", low, above=0)
        self.high = real_number("high", high, above=self.low)
        excess = (self.high - self.low) / self.low
        self._log_span = (
            math.log1p(excess) if excess < math.inf else math.log(self.high) - math.log(self.low)
        )

    @property
    def target(self) -> Any:
        alpha, low, high = self.alpha, self.low, self.high
        if alpha == 1:
            return stats.loguniform(low, high)
        if (alpha - 1) * self._log_span >= _LEAST_PARETO_DECAY and high / low < math.inf:
            return stats.truncpareto(alpha - 1, high / low, scale=low)
        from rvaudit.targets import Target

        peak = low if alpha > 0 else high
        return Target.from_density(lambda x: (x / peak) ** -alpha, support=(low, high))

    def _quantile(self, u: np.ndarray) -> np.ndarray:
        s = 1 - self.alpha
        if s == 0:
            anchor, log_ratio = self.low, u * self._log_span
        elif s < 0:
            anchor, log_ratio = self.low, _log_blend(u, 1 - u, s * self._log_span) / s
        else:
            anchor, log_ratio = self.high, _log_blend(1 - u, u, -s * self._log_span) / s
        root = np.exp(log_ratio / 2)  # the whole ratio may overflow where the draw does not
        return np.clip(anchor * root * root, self.low, self.high)

    def __repr__(self) -> str:
        return self._describe(alpha=self.alpha, low=self.low, high=self.high)


def _log_blend(weight: np.ndarray, rest: np.ndarray, exponent: float) -> np.ndarray:
    """ln(rest + weight e**exponent), for weights that sum to 1 and a negative exponent."""
    change = weight * math.expm1(exponent)
    return np.where(change > -0.5, np.log1p(change), np.log(rest + weight * math.exp(exponent)))
