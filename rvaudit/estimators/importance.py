"""E[h(X)] under a target f, from draws of a proposal g weighted by f / g.

The plain form is unbiased and needs f normalised. The self-normalised form divides by the weights'
sum, needs no constant, and has a bias of order 1/n. Both have infinite variance if g's tail is too
light; the Pareto shape k-hat of the largest terms is then above 1/2.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from rvaudit.base.arguments import whole_number
from rvaudit.base.arrays import Array
from rvaudit.estimators.base import MonteCarloEstimate, mean_of
from rvaudit.samplers.weights import Weighting


class ImportanceSampling:
    """`target` is a SciPy distribution or a log density; `proposal` is a SciPy distribution.

    Examples
    --------
    >>> from scipy import stats
    >>> beyond_5 = ImportanceSampling(lambda x: x > 5, stats.norm(), stats.norm(5))
    >>> round(beyond_5(np.random.default_rng(0), 100_000).value * 1e7)
    3
    """

    def __init__(
        self,
        h: Callable[[Array], Any],
        target: Any,
        proposal: Any,
        *,
        self_normalised: bool = False,
    ) -> None:
        self.h, self.self_normalised = h, self_normalised
        self._weighting = Weighting(target, proposal)

    def __call__(self, rng: np.random.Generator, n: int) -> MonteCarloEstimate:
        x, logs = self._weighting.draw(rng, whole_number("n", n, 2))
        heights = np.asarray(self.h(x), dtype=float)
        relative = np.exp(logs - logs.max())
        if self.self_normalised:
            terms = relative / relative.sum()
            value = float(terms @ heights)
            error = float(np.linalg.norm(terms * (heights - value)))
        else:
            # What must be light-tailed is the whole term: a huge weight where h is 0 does no harm.
            terms = np.exp(np.where(heights != 0, logs, -np.inf)) * heights
            plain = mean_of(terms)
            value, error = plain.value, plain.standard_error
        size = float(relative.sum() ** 2 / (relative @ relative))
        return MonteCarloEstimate(value, error, size, pareto_k_hat(np.abs(terms)), terms)


def pareto_k_hat(weights: Array) -> float:
    """The shape of a generalised Pareto law fitted to the largest weights.

    It is the likelihood-weighted mean over a grid of the profile parameter, as in Zhang and
    Stephens's estimator. Weights whose top is flat have no tail, and give minus infinity.
    """
    size = int(min(len(weights) / 5, 3 * math.sqrt(len(weights))))
    top = np.sort(weights)[-size - 1 :]
    excess = top[1:] - top[0]
    if size < 5 or not excess[size // 4] > 0:
        return -math.inf
    excess = excess / excess[-1]
    points = 30 + math.isqrt(size)
    rates = 1 + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * excess[size // 4])
    shapes = np.log1p(-np.outer(rates, excess)).mean(axis=1)
    rate = special.softmax(size * (np.log(-rates / shapes) - shapes - 1)) @ rates
    return float(np.log1p(-rate * excess).mean())
