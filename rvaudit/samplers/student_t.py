"""Student's t law as a normal over a scaled chi: Z / sqrt(G / (df / 2)), G gamma of shape df / 2.

For small df, G underflows long before the draw overflows, so the divisor is taken in logarithms.
Draws beyond the largest float are infinite: about a share exp(-710 df).
"""

import math
from typing import Any

import numpy as np
from scipy import stats

from rvaudit.base.arguments import real_number
from rvaudit.samplers.base import Sampler
from rvaudit.samplers.gamma import SHAPES, log_gamma
from rvaudit.samplers.normal import Normal


class StudentT(Sampler):
    """Student's t law from a normal and a gamma.

    Examples
    --------
    >>> import rvaudit
    >>> sampler = StudentT(5)
    >>> rvaudit.audit(sampler, n=10_000).verdict
    'pass'
    """

    def __init__(self, df: float, loc: float = 0, scale: float = 1) -> None:
        self.df = real_number("df", df, *SHAPES)
        self.loc = real_number("loc", loc)
        self.scale = real_number("scale", scale, above=0)

    @property
    def target(self) -> Any:
        return stats.t(self.df, self.loc, self.scale)

    def _draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        z = Normal()(rng, n)
        d, logs = log_gamma(rng, n, self.df / 2)
        log_divisor = (logs + math.log(2 * d / self.df)) / 2
        with np.errstate(divide="ignore", over="ignore"):
            size = np.exp(np.log(self.scale * np.abs(z)) - log_divisor)
        return self.loc + np.copysign(size, z)

    def __repr__(self) -> str:
        return self._describe(df=self.df, loc=self.loc, scale=self.scale)
