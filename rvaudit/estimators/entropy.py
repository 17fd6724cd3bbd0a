"""Differential entropy from the gaps between sorted draws.

A gap is about E / (n f(x)) for an exponential E, and E[ln E] is minus Euler's constant. The bias
is of order ln(n) / n. Ties give minus infinity, so a coarse generator shows at once.
"""

import math

import numpy as np

from rvaudit.base.arguments import whole_number
from rvaudit.base.protocols import Sampler
from rvaudit.estimators.base import MonteCarloEstimate


class SpacingEntropy:
    """The entropy of a continuous sampler's law, in nats.

    Examples
    --------
    >>> estimator = SpacingEntropy(lambda rng, n: rng.normal(size=n))
    >>> estimate = estimator(np.random.default_rng(0), 100_000)
    >>> round(float(estimate.value), 1)
    1.4
    """

    def __init__(self, sampler: Sampler) -> None:
        self.sampler = sampler

    def __call__(self, rng: np.random.Generator, n: int) -> MonteCarloEstimate:
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log(np.diff(np.sort(self.sampler(rng, whole_number("n", n, 3)))) * n)
            # The gaps have a fixed sum, which takes 1 from the variance of their logarithms.
            variance = max(logs.var() - 1, math.pi**2 / 6 - 1)
        return MonteCarloEstimate(float(logs.mean()) + np.euler_gamma, math.sqrt(variance / n))
