"""Sampling importance resampling: draw a pool from a proposal, then pick from it by weight.

The picks repeat by design, and follow the target only as the pool grows: the bias is of order
1 / pool, toward the proposal. An audit reads both facts from `by_design` and `known_bias`.
"""

from typing import Any

import numpy as np

from rvaudit.base.arguments import whole_number
from rvaudit.samplers.base import Sampler
from rvaudit.samplers.scipy_law import is_distribution
from rvaudit.samplers.weights import Weighting


class Resampling(Sampler):
    """Any density, roughly, by resampling weighted draws of a SciPy proposal.

    `target` is a SciPy distribution or a log density. Each pool gives `picks` draws, by default
    a quarter of its size.

    Examples
    --------
    >>> import rvaudit
    >>> from scipy import stats
    >>> sampler = Resampling(stats.norm(), stats.t(5))
    >>> rvaudit.audit(sampler, n=10_000).verdict
    'pass'
    """

    by_design = "ties"

    def __init__(
        self, target: Any, proposal: Any, pool: int = 2**14, picks: int | None = None
    ) -> None:
        self._target, self._weighting = target, Weighting(target, proposal)
        self.pool = whole_number("pool", pool, 1)
        self.picks = max(self.pool // 4, 1) if picks is None else whole_number("picks", picks, 1)
        self.known_bias = (
            f"resampling from a finite pool of {self.pool:,} is biased toward the proposal, by "
            f"an amount of order 1/{self.pool:,}. A larger pool lessens it."
        )

    @property
    def target(self) -> Any:
        if is_distribution(self._target):
            return self._target
        from rvaudit.targets import Target

        support = self._weighting.proposal.distribution.support()
        return Target.from_density(lambda x: np.exp(self._target(x)), support)

    def _draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        pools = max(-(-n // self.picks), 1)
        x, logs = self._weighting.draw(rng, pools * self.pool)
        logs = logs.reshape(pools, self.pool)
        with np.errstate(invalid="ignore"):  # a pool with no weight at all is picked from evenly
            weights = np.nan_to_num(np.exp(logs - logs.max(axis=1, keepdims=True)), nan=1.0)
        # Pool i's cumulative shares run from i to i + 1, so one search serves every pool.
        shares = np.cumsum(weights, axis=1)
        shares = shares / shares[:, -1:] + np.arange(pools)[:, None]
        levels = np.arange(n) // self.picks + rng.random(n)
        return x[np.searchsorted(shares.ravel(), levels, "right").clip(max=len(x) - 1)]

    def __repr__(self) -> str:
        return f"Resampling(from {self._weighting.proposal}, pool={self.pool})"
