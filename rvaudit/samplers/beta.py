"""The beta law from two gammas: X / (X + Y), with X of shape a and Y of shape b.

For tiny shapes X and Y both underflow and the quotient is 0 / 0. The log odds ln X - ln Y do not,
so the draw is made from them. Such draws do round to 0 or 1, each with its right chance.
"""

import math
from typing import Any

import numpy as np
from scipy import stats

from rvaudit.base.arguments import real_number
from rvaudit.samplers.base import Sampler
from rvaudit.samplers.gamma import SHAPES, log_gamma


class Beta(Sampler):
    """Beta law from two gammas.

    Examples
    --------
    >>> import rvaudit
    >>> sampler = Beta(2, 5)
    >>> rvaudit.audit(sampler, n=10_000).verdict
    'pass'
    """

    def __init__(self, a: float, b: float) -> None:
        self.a, self.b = real_number("a", a, *SHAPES), real_number("b", b, *SHAPES)

    @property
    def target(self) -> Any:
        return stats.beta(self.a, self.b)

    def _draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        (x_scale, log_x), (y_scale, log_y) = log_gamma(rng, n, self.a), log_gamma(rng, n, self.b)
        log_odds = log_x - log_y + math.log(x_scale / y_scale)
        odds = np.exp(-np.abs(log_odds))
        from_end = odds / (1 + odds)  # keeps full precision beside both 0 and 1
        return np.where(log_odds < 0, from_end, 1 - from_end)

    def __repr__(self) -> str:
        return self._describe(a=self.a, b=self.b)
