"""Any multivariate law as f(x1) f(x2 | x1) ..., each factor by inversion."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rvaudit.errors import InputError
from rvaudit.samplers.base import Sampler


class ConditionalChain(Sampler):
    """A chain of conditional laws, each by inversion.

    `laws[j]` takes the j earlier coordinates, as arrays, and returns a frozen SciPy distribution.

    Examples
    --------
    >>> from scipy import stats
    >>> wedge = ConditionalChain([lambda: stats.beta(2, 1), lambda x: stats.uniform(0, x)])
    >>> wedge(np.random.default_rng(0), 5).shape
    (5, 2)
    """

    def __init__(self, laws: Sequence[Callable[..., Any]]) -> None:
        if not isinstance(laws, Sequence) or not laws or not all(map(callable, laws)):
            raise InputError(f"laws={laws!r} cannot be used. Give a list of functions.")
        self.laws = laws

    @property
    def target(self) -> Any:
        from rvaudit.targets import Target

        cdfs = [lambda x, *earlier, law=law: law(*earlier).cdf(x) for law in self.laws]
        return Target.from_conditionals(cdfs)

    def _draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        u = rng.random((n, len(self.laws)))
        u[u == 0] = 0.5  # the quantile at 0 may be infinite
        columns: list[np.ndarray] = []
        for law, levels in zip(self.laws, u.T, strict=True):
            columns.append(law(*columns).ppf(levels))
        return np.column_stack(columns)

    def __repr__(self) -> str:
        return f"ConditionalChain({len(self.laws)} dimensions)"
