"""The Pareto law by inversion: scale (1 - U)**(-1 / alpha), or scale U**(-1 / alpha).

The second, the survival form, is often said to avoid cancellation. On a 53-bit grid 1 - U is exact,
and both reach scale 2**(53 / alpha); it gains only from a U that is finer near 0. It reads U = 0
as 1, so that the two forms give the same set of values. Draws beyond the largest float are
infinite, which with scale 1 can happen for alpha below 0.052.
"""

from typing import Any

import numpy as np
from scipy import stats

from rvaudit.base.arguments import real_number
from rvaudit.errors import InputError
from rvaudit.samplers.base import InversionSampler

_FORMS = ("cdf", "survival")


class Pareto(InversionSampler):
    """Pareto law by inversion.

    `form` says which function the draws invert: "cdf" or "survival". `quantile` is the same
    either way.

    Examples
    --------
    >>> import rvaudit
    >>> sampler = Pareto(2.5)
    >>> rvaudit.audit(sampler, n=10_000).verdict
    'pass'
    """

    def __init__(self, alpha: float, scale: float = 1, *, form: str = "cdf") -> None:
        self.alpha = real_number("alpha", alpha, above=0)
        self.scale = real_number("scale", scale, above=0)
        if not isinstance(form, str) or form not in _FORMS:
            raise InputError(f"form={form!r} is unknown. Choose from: {', '.join(_FORMS)}.")
        self.form = form

    @property
    def target(self) -> Any:
        return stats.pareto(self.alpha, scale=self.scale)

    def _quantile(self, u: np.ndarray) -> np.ndarray:
        return self._exceeded_with(1 - u)

    def _draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        u = rng.random(n)
        return self._exceeded_with(1 - u if self.form == "cdf" else np.where(u == 0, 1, u))

    def _exceeded_with(self, chance: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            x = self.scale * chance ** (-1 / self.alpha)
            if np.isinf(x).any():  # the power may overflow where a small scale brings it back
                x = np.where(
                    np.isinf(x), np.exp(np.log(self.scale) - np.log(chance) / self.alpha), x
                )
        return x

    def __repr__(self) -> str:
        return self._describe(alpha=self.alpha, scale=self.scale, form=self.form)
