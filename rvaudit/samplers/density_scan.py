"""A user's univariate density, and a scan of its shape at every scale.

The scan knows neither place nor width, so it looks along geometric ladders from zero and from
each end, climbs to the mode, and looks again from there. It is no proof: it can miss a spike
narrower than about 0.3% of its distance from the mode.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rvaudit.base.arrays import ArrayFunction
from rvaudit.errors import InputError
from rvaudit.samplers.scipy_law import ScipyLaw, is_distribution

_LADDER = 2.0 ** np.arange(-480, 480, 1 / 4)  # squares neither overflow nor underflow
_FINE_LADDER = 2.0 ** np.arange(-6, 18, 1 / 256)
_FADED = 30  # this far below the peak in logarithms, a density no longer matters


class Scan(NamedTuple):
    """The log density `h` at the sorted points `x`. `width` is that of the peak."""

    x: np.ndarray
    h: np.ndarray
    mode: float
    peak: float
    width: float


class UserDensity:
    """A SciPy law or a function, given as the argument `role`. `hint` is a point to look at."""

    def __init__(
        self, role: str, given: Any, support: Any, *, log: bool, hint: float = 0.0
    ) -> None:
        self.role, self.given, self._log = role, given, log
        self._anchors = [0.0, hint]
        self.law = ScipyLaw(role, given) if is_distribution(given) else None
        if self.law is None:
            self._function: Callable[[np.ndarray], np.ndarray] = ArrayFunction(given, role)
            self.name = getattr(given, "__name__", role).replace("<lambda>", role)
            self.support = _interval((-math.inf, math.inf) if support is None else support)
            return
        if self.law.discrete or self.law.shape or not hasattr(given, "support"):
            raise InputError(f"{role}={self.law} cannot be used. Give a continuous univariate law.")
        if support is not None:
            raise InputError(f"{role}={self.law} has its own support. Leave support out.")
        self._function, self._log = self.law.log_density, True
        self.name, self.support = str(self.law), _interval(given.support())
        self._anchors.append(float(given.median()))

    @np.errstate(all="ignore")
    def raw(self, x: np.ndarray, log: bool) -> np.ndarray:
        """The density or its log at points of the support, unchecked."""
        values = self._function(x)
        return values if log == self._log else np.log(values) if log else np.exp(values)

    def log(self, x: np.ndarray) -> np.ndarray:
        """The log density at points of the support."""
        return self.without_nan(x, self.raw(x, log=True), -np.inf)

    def without_nan(self, x: np.ndarray, values: np.ndarray, zero: float) -> np.ndarray:
        """Formulas overflow to NaN far out. That counts as zero only where the density faded."""
        invalid = np.isnan(values)
        if not invalid.any():
            return values
        self._refuse_in_bulk(x[invalid], self.scan)
        return np.where(invalid, zero, values)

    @cached_property
    def scan(self) -> Scan:
        low, high = self.support
        anchors = {*self._anchors, *filter(math.isfinite, self.support)}
        even = np.linspace(low, high, 4097) if high - low < math.inf else np.empty(0)
        x = self._inside(even, *(_around(anchor, _LADDER) for anchor in anchors))
        mode, peak = maximum(self._quiet_log, x, self._quiet_log(x))
        if peak == -math.inf:
            raise self.refusal("is zero or invalid wherever it was tried", "Narrow its support.")
        x = self._inside(x, _around(mode, _LADDER))
        width = float(np.ptp(x[self._quiet_log(x) >= peak - 2]))
        if peak == math.inf or not 0 < width < _LADDER[-1] / 2:
            raise self.refusal(
                f"has a pole or does not decay, toward x={mode:.6g}",
                "Give a bounded density with a finite integral, and its range as support.",
            )
        x = self._inside(x, _around(mode, width * _FINE_LADDER))
        h = self.raw(x, log=True)
        scan = Scan(x, np.fmax(h, -np.inf), mode, peak, width)
        self._refuse_in_bulk(x[np.isnan(h)], scan)
        if not self._log:
            self._refuse_invalid(x[self.raw(x, log=False) < -1e-12 * math.exp(peak)])
        return scan

    def refusal(self, problem: str, remedy: str) -> InputError:
        return InputError(f"{self.role}={self.name} {problem}. {remedy}")

    def _refuse_in_bulk(self, invalid: np.ndarray, scan: Scan) -> None:
        bulk = np.flatnonzero(scan.h > scan.peak - _FADED)
        first, last = scan.x.take([bulk[0] - 1, bulk[-1] + 1], mode="clip")
        # 0 log 0 at the very end of the support does no harm.
        harmful = (invalid >= first) & (invalid <= last) & ~np.isin(invalid, self.support)
        self._refuse_invalid(invalid[harmful])

    def _refuse_invalid(self, x: np.ndarray) -> None:
        if x.size:
            where = x[np.abs(x).argmin()]
            raise self.refusal(f"is negative or NaN at x={where:.6g}", "Give its range as support.")

    def _quiet_log(self, x: np.ndarray) -> np.ndarray:
        return np.fmax(self.raw(x, log=True), -np.inf)

    def _inside(self, *points: Any) -> np.ndarray:
        return np.unique(np.clip(np.concatenate(points), *self.support))


def maximum(
    function: Callable[[np.ndarray], np.ndarray], x: np.ndarray, values: np.ndarray
) -> tuple[float, float]:
    """Where `function` is largest, and its value, by narrowing in on its highest `values`."""
    padded = np.r_[-np.inf, values, -np.inf]
    tops = np.flatnonzero((values >= padded[:-2]) & (values > padded[2:]))
    if not tops.size:
        return math.nan, -math.inf
    tops = tops[np.argsort(-values[tops], kind="stable")[:16]]
    rows = np.arange(len(tops))
    low, best, high = (x.take(tops + step, mode="clip") for step in (-1, 0, 1))
    for _ in range(14):  # each round narrows sixteenfold, and keeps the best point so far
        grid = np.c_[np.linspace(low, best, 17, axis=1)[:, :-1], np.linspace(best, high, 17).T]
        heights = function(grid.ravel()).reshape(grid.shape)
        column = heights.argmax(axis=1)
        low, best, high = (grid[rows, np.clip(column + step, 0, 32)] for step in (-1, 0, 1))
    return float(best[heights.max(axis=1).argmax()]), float(heights.max())


def _around(anchor: float, distances: np.ndarray) -> np.ndarray:
    return np.r_[anchor - distances, anchor, anchor + distances]


def _interval(support: Any) -> tuple[float, float]:
    try:
        low, high = map(float, support)
        if low < high:
            return low, high
    except (TypeError, ValueError):
        pass
    raise InputError(f"support={support!r} is not a range. Give (low, high) with low below high.")
