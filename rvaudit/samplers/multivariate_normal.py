"""The multivariate normal as mean + L z, where L L' is the covariance and z is standard normal.

L is Cholesky's factor with pivoting, which stops at the rank of a singular covariance; its rows
are then put back in the original order. It is taken of the correlations, so that coordinates of
very different scales do not look singular.
"""

from typing import Any

import numpy as np
from scipy import linalg, stats

from rvaudit.base.matrices import covariance_matrix, finite_array, scales
from rvaudit.samplers.base import Sampler
from rvaudit.samplers.box_muller import BoxMuller


class MultivariateNormal(Sampler):
    """The multivariate normal by pivoted Cholesky; the covariance may be singular.

    Examples
    --------
    >>> import rvaudit
    >>> sampler = MultivariateNormal([0, 0], [[1, 0.5], [0.5, 1]])
    >>> rvaudit.audit(sampler, n=10_000).verdict
    'pass'
    """

    def __init__(self, mean: Any, cov: Any) -> None:
        self.mean = finite_array("mean", mean, 1)
        self.cov = covariance_matrix("cov", cov, len(self.mean))
        deviations = scales(self.cov)
        pivoted, order, rank, _ = linalg.lapack.dpstrf(
            self.cov / np.outer(deviations, deviations), lower=True
        )
        self.factor = np.tril(pivoted)[np.argsort(order), :rank] * deviations[:, None]

    @property
    def target(self) -> Any:
        return stats.multivariate_normal(self.mean, self.cov, allow_singular=True)

    def _draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        rank = self.factor.shape[1]
        return np.asarray(self.mean + BoxMuller()(rng, n * rank).reshape(n, rank) @ self.factor.T)

    def __repr__(self) -> str:
        return f"MultivariateNormal({len(self.mean)} dimensions, rank {self.factor.shape[1]})"
