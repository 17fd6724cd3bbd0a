"""A mean from antithetic pairs Q(U) and Q(1 - U).

Q is monotone, so the two are negatively correlated. The pair's average is the independent unit:
a standard error over single draws would be too large.
"""

from collections.abc import Callable

import numpy as np

from rvaudit.base.arguments import whole_number
from rvaudit.base.arrays import Array
from rvaudit.estimators.base import MonteCarloEstimate, mean_of


class AntitheticMean:
    """The mean of quantile(U), from n // 2 pairs.

    Examples
    --------
    >>> estimate = AntitheticMean(lambda u: -np.log1p(-u))(np.random.default_rng(0), 100_000)
    >>> round(float(estimate.value), 1)
    1.0
    """

    def __init__(self, quantile: Callable[[Array], Array]) -> None:
        self.quantile = quantile

    def __call__(self, rng: np.random.Generator, n: int) -> MonteCarloEstimate:
        u = rng.random(whole_number("n", n, 4) // 2)
        u[u == 0] = 0.5  # 0 has no mirror image below 1
        return mean_of((self.quantile(u) + self.quantile(1 - u)) / 2)
