"""The reliability of a bridge network: the chance that its two ends are still connected.

Lines 1 and 2 leave the source, 4 and 5 reach the sink, and 3 is the bridge between the two routes.
A line fails when its uniform is below q, so a biased source changes q itself.
"""

import numpy as np

from rvaudit.base.arguments import real_number, whole_number
from rvaudit.estimators.base import MonteCarloEstimate, mean_of


class BridgeReliability:
    """Five lines that each fail with probability q. `truth` is the exact reliability.

    Examples
    --------
    >>> round(BridgeReliability(0.1).truth, 5)
    0.97848
    """

    def __init__(self, q: float = 0.1) -> None:
        self.q = real_number("q", q, 0, 1)
        p = 1 - self.q
        self.truth = 2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5

    def __call__(self, rng: np.random.Generator, n: int) -> MonteCarloEstimate:
        one, two, bridge, four, five = (rng.random((whole_number("n", n, 2), 5)) >= self.q).T
        return mean_of((one & four) | (two & five) | (bridge & (one | two) & (four | five)))

    def __repr__(self) -> str:
        return f"BridgeReliability(q={self.q:g})"
