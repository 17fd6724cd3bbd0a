"""Any continuous law, by solving F(x) = U to a stated u-error |F(x) - U|.

A table of quantiles, made once, brackets each root. Bisection halves the bracket until it holds
less probability than the u-error, then interpolates, which keeps the draws monotone in U and off a
grid. Newton's method needs the density and about 3 CDF calls rather than 23; it bisects whenever a
step leaves the bracket, and for good if six steps were not enough.

In the tails the error is also held within 1e-4 of the tail's probability. All this is relative to
the CDF as computed, which resolves only 1e-16 near 1. Where the CDF climbs by more than the
u-error from one float to the next, the result is the first float with F(x) >= U.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from rvaudit.base.arguments import real_number
from rvaudit.base.arrays import ArrayFunction
from rvaudit.errors import InputError
from rvaudit.samplers.cdf_table import Brackets, CdfSearch
from rvaudit.targets.base import Support

_METHODS = ("bisection", "newton")
_TAIL_ERROR = 1e-4
_ROUNDING = 2.0**-52
_NEWTON_STEPS = 6


class NumericalInversion(CdfSearch):
    """Any CDF by bisection or safeguarded Newton steps, to a stated u-error.

    `cdf` is a law, or a function that is called only within `support`. The method "newton" takes
    the density from the law or from `pdf`; a wrong density costs time, not accuracy.

    Examples
    --------
    >>> cube = NumericalInversion(lambda x: x**3, support=(0, 1))
    >>> round(float(cube.quantile(0.125)), 9)
    0.5
    """

    def __init__(
        self,
        cdf: Any,
        pdf: Callable[..., Any] | None = None,
        method: str = "bisection",
        *,
        u_error: float = 1e-10,
        support: Support | None = None,
    ) -> None:
        if not isinstance(method, str) or method not in _METHODS:
            raise InputError(f"method={method!r} is unknown. Choose from: {', '.join(_METHODS)}.")
        if pdf is not None and method != "newton":
            raise InputError(
                f"pdf={pdf!r} is of no use to bisection. Leave it out, or give method='newton'."
            )
        self.method = method
        self.u_error = real_number("u_error", u_error, above=_ROUNDING, below=1)
        super().__init__(cdf, support)
        if self.target.discrete:
            raise InputError(f"cdf={self.target} is discrete. Use GeneralisedInverse.")
        if method == "newton" and pdf is None and not self.target.has_density:
            raise InputError("method='newton' needs the density. Give pdf, or use 'bisection'.")
        self._pdf = ArrayFunction(self.target.pdf if pdf is None else pdf, "pdf")

    def _solve(self, brackets: Brackets) -> np.ndarray:
        if self.method == "newton":
            return self._newton(brackets)
        return self._bisect(brackets, self._narrow_enough)

    def _allowed(self, below: np.ndarray, above: np.ndarray) -> np.ndarray:
        return np.minimum(self.u_error, _TAIL_ERROR * np.minimum(below, 1 - above))

    def _narrow_enough(self, brackets: Brackets) -> np.ndarray:
        return brackets.above - brackets.below <= self._allowed(brackets.below, brackets.above)

    def _newton(self, brackets: Brackets) -> np.ndarray:
        result, places = np.empty(len(brackets.u)), np.arange(len(brackets.u))
        x, was_close = brackets.interpolate(), np.zeros(len(places), dtype=bool)
        for _ in range(_NEWTON_STEPS):
            level = self._cdf(x)
            brackets.narrow(x, level)
            error = level - brackets.u
            close = np.abs(error) <= self._allowed(brackets.u, brackets.u)
            # One step more than needed, lest a larger U that stops sooner give a smaller draw.
            done = close & (was_close | (np.abs(error) <= _ROUNDING * level))
            result[places[done]] = x[done]
            left = np.flatnonzero(~done)
            brackets, places, was_close = brackets.take(left), places[left], close[left]
            if not places.size:
                return result
            with np.errstate(all="ignore"):
                x = x[left] - error[left] / self._pdf(x[left])
            x = np.where((x >= brackets.low) & (x <= brackets.high), x, brackets.middle())
        result[places] = self._bisect(brackets, self._narrow_enough)
        return result

    def __repr__(self) -> str:
        return self._describe(cdf=self.target, method=self.method, u_error=self.u_error)
