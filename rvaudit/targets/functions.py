"""Targets given by a CDF or by a quantile function."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rvaudit.base.arrays import Array, ArrayFunction
from rvaudit.errors import InputError
from rvaudit.targets.base import Support, Target, bisect_floats, checked_support

# A tail probability found as 1 - F carries the rounding error of a number near 1.
COMPLEMENT_ERROR = 2.0**-51


class CdfTarget(Target):
    def __init__(
        self,
        cdf: Callable[..., Any],
        sf: Callable[..., Any] | None,
        support: Support,
        discrete: bool,
        name: str,
    ) -> None:
        self.name, self.support, self.discrete = name, checked_support(support), discrete
        self._cdf = ArrayFunction(cdf, "cdf")
        self._sf = None if sf is None else ArrayFunction(sf, "sf")
        self.accuracy = COMPLEMENT_ERROR
        self.cdf(np.clip([0.0, 1.0], self.support[0], np.nextafter(self.support[1], -np.inf)))
        if self._cdf.scalar_only:
            self.max_cells = 2**12

    def cdf(self, x: Any) -> Array:
        return self._within_support(self._cdf, x, 0.0, 1.0)

    def sf(self, x: Any) -> Array:
        return super().sf(x) if self._sf is None else self._within_support(self._sf, x, 1.0, 0.0)

    def _within_support(
        self, function: ArrayFunction, x: Any, before: float, after: float
    ) -> Array:
        x = self.floor(x) if self.discrete else np.asarray(x, dtype=float)
        inside = (x >= self.support[0]) & (x < self.support[1]) & np.isfinite(x)
        values = np.where(x >= self.support[1], after, before)
        if inside.any():
            values[inside] = function(x[inside])
        return values


class QuantileTarget(Target):
    accuracy = COMPLEMENT_ERROR

    def __init__(self, quantile: Callable[..., Any], name: str) -> None:
        self.name = name
        self._quantile = ArrayFunction(quantile, "quantile")
        levels = np.linspace(0, 1, 4097)
        values = self._quantile(levels)
        inner = values[1:-1]
        wrong = np.flatnonzero(~(inner[1:] >= inner[:-1] - 1e-12 * np.abs(inner[:-1]))) + 1
        if wrong.size:
            at = wrong[0]
            raise InputError(
                f"quantile({levels[at]:g}) = {values[at]:g} but quantile({levels[at + 1]:g}) = "
                f"{values[at + 1]:g}. A quantile function is never NaN and never decreases; "
                "for a survival form give lambda u: f(1 - u)."
            )
        self.support = (
            float(values[0]) if values[0] <= values[1] else -np.inf,
            float(values[-1]) if values[-1] >= values[-2] else np.inf,
        )
        self.max_cells = 2**8 if self._quantile.scalar_only else 2**13

    def ppf(self, u: Any) -> Array:
        return self._quantile(u)

    def cdf(self, x: Any) -> Array:
        x = np.asarray(x, dtype=float)
        # Formulas such as log(u) lose their meaning among the smallest floats.
        least = np.full(x.shape, 1e-300)
        level = bisect_floats(lambda u: self._quantile(u) > x, least, np.ones(x.shape))
        return np.where(level > least, level, 0.0)
