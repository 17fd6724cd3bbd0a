"""A law on the integers, given by the logarithm of its mass function."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from rvaudit.base.arrays import Array
from rvaudit.errors import InputError
from rvaudit.targets.base import Support
from rvaudit.targets.log_density import Landscape, LogDensityTarget
from rvaudit.targets.tables import Summed

_MOST_TERMS = 2**18
#: Beyond this, differences of log-gamma functions are mostly rounding.
_FARTHEST = 2.0**46
#: Stretches with less than exp(-_DEPTH) of the mass are left out of the sums.
_DEPTH = 90


class _Rest(LogDensityTarget):
    most_panels = 2**13


class LogMassTarget(Summed):
    """The terms are summed from where the mass begins. What a wide law has left is integrated."""

    def __init__(
        self, log_mass: Callable[[Array], Array], support: Support, name: str, hints: Any = ()
    ) -> None:
        self.name, self.support, self._log = name, support, log_mass
        first, last, self.noise = self._span(np.asarray(hints, float))
        values = np.arange(first, min(last, first + _MOST_TERMS) + 1)
        logs, rest = log_mass(values), -math.inf
        self._rest: LogDensityTarget | None = None
        if last > values[-1]:
            stretch = (values[-1] + 0.5, last + 0.5)
            self._rest = _Rest(self._between, stretch, (), name, hints)
            rest = self._rest.log_mass
        #: Of the sum of the masses as they were given.
        self.log_mass = float(special.logsumexp(np.r_[logs, rest]))
        if not math.isfinite(self.log_mass):
            raise InputError("No mass could be found.")
        self._tabulate(values, np.exp(logs - self.log_mass), (0, math.exp(rest - self.log_mass)))
        #: Whether mass may lie where it could not be summed.
        self.frayed = max(-first, last) >= _FARTHEST

    def cdf(self, x: Any) -> Array:
        return np.minimum(super().cdf(x) + self._of_rest("cdf", x), 1.0)

    def sf(self, x: Any) -> Array:
        if self._rest is None:
            return super().sf(x)
        return np.where(np.asarray(x) < self._values[-1], super().sf(x), self._of_rest("sf", x))

    def pdf(self, x: Any) -> Array:
        if self._rest is None:
            return super().pdf(x)
        far = self._above[-1] * self._rest.pdf(x) * (self.floor(x) == x)
        return np.asarray(super().pdf(x) + far)

    def moments(self) -> tuple[float, float, float] | None:
        return None if self._rest else self._summed_moments()

    def _of_rest(self, tail: str, x: Any) -> Array | float:
        if self._rest is None:
            return 0.0
        return np.asarray(self._above[-1] * getattr(self._rest, tail)(self.floor(x) + 0.5))

    def _span(self, hints: Array) -> tuple[float, float, float]:
        """The first and the last value that matter, and the noise of the logarithms."""
        low, high = np.clip(self.support, -_FARTHEST, _FARTHEST)
        if high - low <= 2**12:
            return low, high, 0.0
        seen = Landscape(self._between, (low - 0.5, high + 0.5), hints)
        held = np.flatnonzero(seen.shares > seen.log_mass - _DEPTH)
        first, last = seen.x[max(held[0] - 1, 0)], seen.x[min(held[-1] + 2, len(seen.x) - 1)]
        first, last = max(np.floor(first) - 2, low), min(np.ceil(last) + 2, high)
        return first, last, seen.noise(least_step=1.0) if last - first > 2**12 else 0.0

    def _between(self, x: Array) -> Array:
        """Linear between neighbouring integers. Next to one without mass, it is the nearer's."""
        x = np.clip(x, *self.support)
        start = np.floor(x)
        before, after = np.split(self._log(np.r_[start, np.ceil(x)]), 2)
        with np.errstate(invalid="ignore"):
            line = before + (x - start) * (after - before)
        return np.where(np.isfinite(line), line, np.where(x - start < 0.5, before, after))
