"""What an estimator returns."""

import math
from dataclasses import dataclass

from rvaudit.base.arrays import Array


@dataclass(frozen=True)
class MonteCarloEstimate:
    """An estimate with its standard error. Importance sampling fills in the other fields too.

    Examples
    --------
    >>> import rvaudit
    >>> def mean(rng, n):
    ...     x = rng.random(n)
    ...     return MonteCarloEstimate(x.mean(), x.std() / n**0.5)
    >>> rvaudit.audit_estimator(mean, 0.5, seeds=64).verdict
    'pass'
    """

    value: float
    standard_error: float
    #: The remaining fields are for weighted estimators.
    effective_size: float | None = None
    k_hat: float | None = None
    weights: Array | None = None


def mean_of(terms: Array) -> MonteCarloEstimate:
    """For independent terms."""
    return MonteCarloEstimate(float(terms.mean()), float(terms.std(ddof=1)) / math.sqrt(len(terms)))
