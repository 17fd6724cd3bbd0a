"""The gamma law by Marsaglia and Tsang's method: the cube of a normal, corrected by rejection.

With d = shape - 1/3 and t = Z / sqrt(9 d), d (1 + t)**3 is kept if
ln U < 3 d (ln(1 + t) - t + t**2 / 2 - t**3 / 3). Over 95% are. That is the usual test with its
large terms cancelled by hand, so it holds for huge shapes. A shape below 1 is drawn as
Gamma(shape + 1) U**(1 / shape), in logarithms: at shape 0.001 half of the law is below the
smallest float, and is drawn as 0.
"""

import math
from typing import Any

import numpy as np
from scipy import stats

from rvaudit.base.arguments import real_number
from rvaudit.samplers.base import Sampler
from rvaudit.samplers.normal import Normal
from rvaudit.samplers.series import log1p_remainder

#: Within these, ln(U) / shape and the ratio of two shapes stay finite.
SHAPES = (1e-300, 1e300)


class Gamma(Sampler):
    """Gamma law by Marsaglia and Tsang's method.

    Examples
    --------
    >>> import rvaudit
    >>> sampler = Gamma(0.5)
    >>> rvaudit.audit(sampler, n=10_000).verdict
    'pass'
    """

    def __init__(self, shape: float, scale: float = 1) -> None:
        self.shape = real_number("shape", shape, *SHAPES)
        self.scale = real_number("scale", scale, above=0)

    @property
    def target(self) -> Any:
        return stats.gamma(self.shape, scale=self.scale)

    def _draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        d, logs = log_gamma(rng, n, self.shape)
        # The exponential may underflow where a large scale brings the draw back.
        shift = np.where(logs < -700, math.log(self.scale), 0)
        return d * np.exp(logs + shift) * np.where(shift == 0, self.scale, 1)

    def __repr__(self) -> str:
        return self._describe(shape=self.shape, scale=self.scale)


def log_gamma(rng: np.random.Generator, n: int, shape: float) -> tuple[float, np.ndarray]:
    """A constant d, and ln(G / d) for `n` gamma draws G.

    Adding ln(d) would round off a narrow law.
    """
    d = shape + (shape < 1) - 1 / 3
    logs, kept = np.empty(n), 0
    while kept < n:
        t = Normal()(rng, n - kept) / math.sqrt(9 * d)
        t = t[np.log1p(-rng.random(len(t))) <= 3 * d * log1p_remainder(t)]
        logs[kept : kept + len(t)] = 3 * np.log1p(t)
        kept += len(t)
    if shape < 1:
        logs += np.log1p(-rng.random(n)) / shape
    return d, logs
