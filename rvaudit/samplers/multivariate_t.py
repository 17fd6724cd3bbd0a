"""The multivariate t: a normal vector over sqrt(chi-square / df).

All coordinates of a draw share the one divisor. A divisor for each would leave every marginal right
and the joint tails wrong. For df below about 0.05 the divisor underflows and draws are infinite.
"""

from typing import Any

import numpy as np
from scipy import stats

from rvaudit.base.arguments import real_number
from rvaudit.base.matrices import covariance_matrix, finite_array
from rvaudit.samplers.base import Sampler
from rvaudit.samplers.gamma import Gamma
from rvaudit.samplers.multivariate_normal import MultivariateNormal


class MultivariateT(Sampler):
    """The multivariate t, as a normal vector over one scaled chi.

    Examples
    --------
    >>> import rvaudit
    >>> sampler = MultivariateT([0, 0], [[1, 0.5], [0.5, 1]], df=5)
    >>> rvaudit.audit(sampler, n=10_000).verdict
    'pass'
    """

    def __init__(self, loc: Any, shape: Any, df: float) -> None:
        self.loc, self.df = finite_array("loc", loc, 1), real_number("df", df, above=0)
        self.shape = covariance_matrix("shape", shape, len(self.loc))
        self._normal, self._gamma = MultivariateNormal(0 * self.loc, self.shape), Gamma(self.df / 2)

    @property
    def target(self) -> Any:
        return stats.multivariate_t(self.loc, self.shape, self.df, allow_singular=True)

    def _draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        divisor = np.sqrt(2 * self._gamma(rng, n) / self.df)
        return np.asarray(self.loc + self._normal(rng, n) / divisor[:, None])

    def __repr__(self) -> str:
        return f"MultivariateT({len(self.loc)} dimensions, df={self.df:g})"
