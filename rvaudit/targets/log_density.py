"""A law of one number, given by the logarithm of a density that need not be normalised."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from rvaudit.base.arrays import Array, ArrayFunction
from rvaudit.errors import InputError
from rvaudit.targets.base import Support, checked_support
from rvaudit.targets.density import DensityTarget

_DISTANCES = np.union1d(2.0 ** np.arange(-996, 997, 4), 2.0 ** np.arange(-20, 50, 1 / 16))
_MOST_PEAKS = 64
#: A peak that lies this far below the highest, in logarithms, holds no mass worth knots.
_DEPTH = 100


class LogDensityTarget(DensityTarget):
    """A log density slopes towards its peaks from far away, where the density itself is 0."""

    def __init__(
        self,
        log_density: Callable[..., Any],
        support: Support,
        points: Any,
        name: str,
        hints: Any = (),
    ) -> None:
        self._log = ArrayFunction(log_density, "log_density")
        support, hints = checked_support(support), np.asarray(hints, float)
        x = _probes(support, np.r_[hints, np.asarray(points, float)])
        knots = np.r_[hints, _around_peaks(self._log, x)]
        x = np.union1d(x, knots[(knots > x[0]) & (knots < x[-1])])
        shares = _log_shares(self._log, x)
        if not np.isfinite(shares).any():
            raise InputError(
                f"log_density is nowhere finite on support={support}, as far as could be found. "
                "Give a tighter support, or points=[...] near its peaks."
            )
        #: Subtracted from the log density, so that its exponential stays in range.
        self._offset = float(special.logsumexp(shares))
        self.noise = _noise(self._log, x, np.exp(shares - self._offset))
        super().__init__(self._scaled, support, points, name, knots)
        if self._log.scalar_only:
            self.max_cells = 2**11

    @property
    def log_mass(self) -> float:
        """Of the integral of the density as it was given."""
        return self._offset + math.log(self.mass)

    def _scaled(self, x: Any) -> Array:
        return np.exp(self._log(x) - self._offset)


def _probes(support: Support, marks: Array) -> Array:
    low, high = support
    anchors = [anchor for anchor in (low, 0.0, high) if math.isfinite(anchor)]
    x = np.concatenate([anchor + sign * _DISTANCES for anchor in anchors for sign in (-1, 1)])
    if math.isfinite(high - low):
        x = np.r_[x, np.linspace(low, high, 2049)]
    x = np.union1d(x, marks)
    return x[(x > low) & (x < high)]


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, -np.inf)


def _log_shares(log: ArrayFunction, x: Array) -> Array:
    """Of the least mass between each point and the next."""
    values = _finite(log(x))
    return np.asarray(np.minimum(values[1:], values[:-1]) + np.log(np.diff(x)))


def _around_peaks(log: ArrayFunction, x: Array) -> Array:
    """Closes in on each local maximum, and gives knots at every scale around it."""
    values = _finite(log(x))
    at = 1 + np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]))
    at = at[np.argsort(-values[at], kind="stable")[:_MOST_PEAKS]]
    if not at.size:
        return np.empty(0)
    peaks, reach = x[at], np.maximum(x[at + 1] - x[at], x[at] - x[at - 1])
    rows, width = np.arange(len(at)), reach
    for _ in range(12):
        grid = (peaks[:, None] + width[:, None] * np.linspace(-1, 1, 33)).clip(x[0], x[-1])
        heights = _finite(log(grid))
        peaks, width = grid[rows, heights.argmax(axis=1)], width / 16
    tops = heights.max(axis=1)
    steps = reach[:, None] * 2.0 ** -np.arange(0, 48)
    knots = (peaks[:, None] + np.c_[-steps, steps]).clip(x[0], x[-1])
    # Next to its top a peak is flat, and needs no knots.
    sloping = tops[:, None] - _finite(log(knots)) > 1e-3
    high = tops + np.log(reach) > (tops + np.log(reach)).max() - _DEPTH
    return np.r_[peaks[high], knots[sloping & high[:, None]]]


def _noise(log: ArrayFunction, x: Array, shares: Array) -> float:
    """The rounding error of the log density in the body of the law, from fourth differences."""
    at = np.searchsorted(np.cumsum(shares), np.linspace(0.05, 0.95, 15)).clip(0, len(shares) - 1)
    start, width = x[at], x[at + 1] - x[at]
    step = np.minimum(width, x[at[-1] + 1] - x[at[0]]) / 4096
    with np.errstate(invalid="ignore"):
        rough = np.abs(np.diff(log(start + width / 3 + step * np.arange(12)[:, None]), 4, axis=0))
    return float(np.median(np.nan_to_num(rough, posinf=0).max(axis=0))) / 4
