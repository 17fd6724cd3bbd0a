"""Any marginals, joined by a normal vector: X_j = Q_j(Phi(Z_j)).

Positive scores go through the survival function, as Phi rounds to 1 in the upper tail.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from rvaudit.base.matrices import correlation_matrix
from rvaudit.errors import InputError
from rvaudit.samplers.base import Sampler
from rvaudit.samplers.multivariate_normal import MultivariateNormal


class GaussianCopula(Sampler):
    """Frozen SciPy marginals under a Gaussian copula, by inversion.

    Examples
    --------
    >>> import rvaudit
    >>> from scipy import stats
    >>> sampler = GaussianCopula([[1, 0.5], [0.5, 1]], [stats.expon(), stats.norm()])
    >>> rvaudit.audit(sampler, n=10_000).verdict
    'pass'
    """

    def __init__(self, correlation: Any, marginals: Sequence[Any]) -> None:
        if not isinstance(marginals, Sequence) or not all(hasattr(law, "isf") for law in marginals):
            raise InputError(
                f"marginals={marginals!r} cannot be used. Give a list of laws such as "
                "stats.expon()."
            )
        self.correlation, self.marginals = (
            correlation_matrix("correlation", correlation, len(marginals)),
            marginals,
        )
        self._normal = MultivariateNormal(np.zeros(len(marginals)), self.correlation)

    @property
    def target(self) -> Any:
        from rvaudit.targets import Target

        return Target.gaussian_copula(self.correlation, self.marginals)

    def _draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        x = self._normal(rng, n)
        for law, column in zip(self.marginals, x.T, strict=True):
            upper, tails = column > 0, special.ndtr(-np.abs(column))
            column[upper], column[~upper] = law.isf(tails[upper]), law.ppf(tails[~upper])
        return x

    def __repr__(self) -> str:
        return f"GaussianCopula({len(self.marginals)} dimensions)"
