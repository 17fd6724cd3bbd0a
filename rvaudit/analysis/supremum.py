"""The supremum of a ratio of two functions, given by their logarithms."""

import math
from dataclasses import dataclass

import numpy as np

from rvaudit.analysis.curves import LogFunction, zoom
from rvaudit.base.arrays import Array
from rvaudit.targets import Target

Interval = tuple[float, float]
_RUNGS_PER_OCTAVE = 4
#: Squares overflow soon after 2^500, in SciPy's formulas as in users'.
_OCTAVES = 460
#: The logarithm of a density that has passed through subnormal numbers lies in this range.
_UNDERFLOW = (-746, -650)
#: A density this many nats below its peak no longer shows that the other one has no support.
_NEGLIGIBLE = 150
_MOST_JITTER = 2e-7


@dataclass(frozen=True)
class Supremum:
    log_value: float
    #: Where it is reached or approached, which may be an end of the support.
    where: float
    is_limit: bool = False


class Ratio:
    """top / bottom on the support of `law`, known on the sorted points `x`."""

    @np.errstate(all="ignore")
    def __init__(
        self,
        top: LogFunction,
        bottom: LogFunction,
        law: Target,
        points: Array,
        anchors: list[float],
        bottom_support: Interval = (-math.inf, math.inf),
        may_cancel: bool = False,
    ) -> None:
        self.top, self.bottom, self.law, self.bottom_support = top, bottom, law, bottom_support
        self.may_cancel = not law.discrete and (may_cancel or not law.cross_checkable)
        self.snap = law.floor if law.discrete else None
        low, high = law.support
        quartiles = law.ppf(np.array([0.25, 0.5, 0.75]))
        self.centre, self.spread = float(quartiles[1]), float(quartiles[2] - quartiles[0]) or 1.0
        self.peak = float(np.nanmedian(top(quartiles)))
        self.peak = self.peak if math.isfinite(self.peak) else -math.log(self.spread)
        self.anchors = [x for x in {low, high, 0.0, self.centre, *anchors} if low <= x <= high]
        self.ladders = [
            (anchor, rungs) for anchor in sorted(self.anchors) for rungs in self._ladders(anchor)
        ]
        self._jitter = self._jitter_near_zero()
        x = np.concatenate([points, *(rungs for _, rungs in self.ladders)])
        self.x = np.unique(self._inside(self.snap(x) if self.snap else x))
        self.values = self(self.x)

    @np.errstate(all="ignore")
    def __call__(self, x: Array) -> Array:
        """The log ratio less its rounding error: never too high, and NaN where it is unknown."""
        value, noise = self._measure(x)
        return value - noise

    @np.errstate(all="ignore")
    def supremum(self) -> Supremum:
        if np.isposinf(self.values).any():
            return Supremum(math.inf, float(self.x[np.argmax(np.isposinf(self.values))]))
        places, heights = zoom(self, self.x, self.values, self.snap)
        if not heights.size:
            return Supremum(-math.inf, self.centre)
        best = Supremum(float(heights.max()), float(places[np.argmax(heights)]))
        ladders = list(self.ladders)
        if not self.law.discrete:  # a high peak may be a pole
            ladders += [
                (peak, rungs)
                for peak in places[np.argsort(-heights)[:4]]
                for rungs in self._ladders(peak)
            ]
        for anchor, rungs in ladders:
            limit = _limit(*self._measure(rungs))
            if limit > best.log_value - 1e-12 and best.log_value < math.inf:
                best = Supremum(max(limit, best.log_value), float(anchor), True)
        # Points found while climbing must count when the broken stretches are traced.
        self.x, first = np.unique(np.r_[self.x, places], return_index=True)
        self.values = np.r_[self.values, heights][first]
        return best

    @np.errstate(all="ignore")
    def above(self, level: float) -> list[Interval]:
        """The stretches where the log ratio exceeds `level`."""
        known = ~np.isnan(self.values)
        x, over = self.x[known], self.values[known] > level
        if not over.any():
            return []
        turns = np.flatnonzero(over[1:] != over[:-1])
        inner, outer = (
            np.where(over[turns], x[turns], x[turns + 1]),
            np.where(over[turns], x[turns + 1], x[turns]),
        )
        for _ in range(48 * bool(turns.size)):
            middle = inner / 2 + outer / 2
            middle = self.snap(middle) if self.snap else middle
            beyond = self(middle) > level
            inner, outer = np.where(beyond, middle, inner), np.where(beyond, outer, middle)
        ends = (
            [self.law.support[0]] * bool(over[0])
            + inner.tolist()
            + [self.law.support[1]] * bool(over[-1])
        )
        if not self.snap:
            ends = [
                next((a for a in self.anchors if abs(a - end) < 1e-9 * self.spread), end)
                for end in ends
            ]
        return list(zip(ends[::2], ends[1::2], strict=True))

    def _inside(self, x: Array) -> Array:
        low, high = self.law.support
        return x[(x >= low) & (x <= high) & np.isfinite(x)]

    def _measure(self, x: Array) -> tuple[Array, Array]:
        top, bottom = self.top(x), self.bottom(x)
        value = np.where(top == -np.inf, -np.inf, top - bottom)
        noise = np.nan_to_num(2.0**-48 * (np.abs(top) + np.abs(bottom)), posinf=0)
        if self.may_cancel:
            # A formula such as 1 - cos(x) is only as exact as its peak, where it falls to 0.
            near = np.abs(x[:, None] - np.array(self.anchors)).min(axis=1) < self.spread
            noise = noise + np.where(near & np.isfinite(top), 2.0**-50 * np.exp(self.peak - top), 0)
        unknown = (noise > 1e-3) | np.isposinf(top) | np.isposinf(bottom)
        if self._jitter:
            jitter = np.interp(np.abs(x), *self._jitter, right=0)
            noise, unknown = noise + jitter, unknown | (jitter > _MOST_JITTER)
        for side in (top, bottom):
            unknown |= (side > _UNDERFLOW[0]) & (side < _UNDERFLOW[1])
        covered = (x >= self.bottom_support[0]) & (x <= self.bottom_support[1])
        unknown |= (bottom == -np.inf) & (top < self.peak - _NEGLIGIBLE) & covered
        if not self.law.discrete:
            for anchor in self.anchors:
                # So near to a point that is not 0, the distance to it has few digits left.
                near = min(abs(anchor) * 2.0**-30, self.spread * 2.0**-20) + 1e-140 * self.spread
                unknown |= np.abs(x - anchor) <= near
        return np.where(unknown & (covered | (value < np.inf)), np.nan, value), noise

    def _jitter_near_zero(self) -> tuple[Array, Array] | None:
        """Distances from 0 and the rounding error there, for a 0/0 such as x / (exp(x) - 1).

        Over a tiny window a formula is a parabola but for that error. Still nearer to 0 it turns
        into smooth, wrong steps, so each distance keeps the worst error seen further out.
        """
        ladders = [rungs for anchor, rungs in self.ladders if anchor == 0 and len(rungs) > 8]
        if not ladders:
            return None
        rungs = max(ladders, key=len)[::2]
        windows = rungs[:, None] * (1 + 1e-6 * np.arange(8))
        top, bottom = (side(windows.ravel()).reshape(-1, 8) for side in (self.top, self.bottom))
        rough = np.abs(np.diff(top - bottom, 3)).max(axis=1)
        rough -= 2.0**-44 * (np.abs(top) + np.abs(bottom)).max(axis=1)
        rough = np.where((np.minimum(top, bottom) > _UNDERFLOW[1]).all(axis=1), rough, 0)
        rough = np.nan_to_num(rough, posinf=0).clip(0)
        # A true jump roughens one window alone.
        rough = np.maximum.accumulate(np.minimum(rough[1:], 1e3 * rough[:-1]))
        return (np.abs(rungs[:0:-1]), 2 * rough[::-1]) if rough[-1] > _MOST_JITTER else None

    def _ladders(self, anchor: float) -> list[Array]:
        """Geometric steps that close in on an anchor from either side, or run out to infinity."""
        powers = 2.0 ** (np.arange(_OCTAVES * _RUNGS_PER_OCTAVE) / _RUNGS_PER_OCTAVE)
        if math.isinf(anchor):
            reach = max(self.spread, 1024 * np.spacing(self.centre)) * powers
            rungs = self.centre + math.copysign(1, anchor) * reach[reach < 2.0**500]
            return [self.law.floor(rungs) if self.law.discrete else rungs]
        if self.law.discrete:
            return []
        reach = self.spread / 4 / powers
        reach = reach[reach > min(abs(anchor) * 2.0**-30, self.spread * 2.0**-20)]
        return [self._inside(anchor + sign * reach) for sign in (-1, 1)]


def _limit(values: Array, noise: Array) -> float:
    """Where a log ratio is heading along a ladder: a number, inf, or -inf if it is not rising."""
    finite = np.flatnonzero(np.isfinite(values))
    if len(finite) < 8:
        return -math.inf
    last = finite[-1]
    if np.isneginf(values[last + 1 : last + 2]).any() and noise[last] < 2.0**-48 * _NEGLIGIBLE:
        return -math.inf  # the density stops here; it has not merely underflowed
    final = np.diff(values[finite[-4:]]) / np.diff(finite[-4:])
    if (final > 3).all() and (np.diff(final) > 0).all():
        return math.inf  # it may have fallen for long, but is taking off as a density underflows
    if values[last] + noise[last] + 1e-12 < (values - noise)[finite].max():
        return -math.inf
    # Use the last rung at which rounding is slight, unless the rise beyond it is the plainer.
    sharp = finite[noise[finite] < 1e-9]
    if sharp.size and not values[last] - values[sharp[-1]] > 100 * noise[last] + 1e-6:
        last = sharp[-1]
    stride = max((last - finite[0]) // 4, 1)
    stations = last - stride * np.arange(3, -1, -1)
    if stations[0] < 0 or not np.isfinite(values[stations]).all():
        return -math.inf
    rises = np.diff(values[stations])
    if not (rises > 10 * noise[stations[1:]] + 1e-10).all():
        return float(values[last] - noise[last])
    return _extrapolate(values, stations, rises)


def _extrapolate(values: Array, stations: Array, rises: Array) -> float:
    """Rises that shrink geometrically, or faster than k^-1.5 at rung k, have a finite sum.

    A power gives equal rises, and a logarithm gives rises like 1/k: both are unbounded.
    """
    for steps in (rises, np.diff(np.exp(values[stations] - values[stations[-1]]))):
        earlier, later = steps[1:] / steps[:-1]
        if later < 0.9999 and abs(later - earlier) < 0.05 * (1 - later):
            return _accelerate(values, stations)
    middles = (stations[1:] + stations[:-1]) / 2
    decay = math.log(rises[1] / rises[2]) / math.log(middles[2] / middles[1])
    return _accelerate(values, stations) if decay > 1.6 else math.inf


def _accelerate(values: Array, stations: Array) -> float:
    """Aitken's extrapolation, taken twice where the rungs allow it."""
    last = stations[-1]
    stride = max(int(stations[1] - stations[0]) // 2, 1)
    series = np.exp(values[last - stride * np.arange(4, -1, -1)] - values[last])
    for _ in range(2):
        steps = np.diff(series)
        shrink = steps[1:] / steps[:-1]
        if not ((shrink > 0) & (shrink < 1) & (np.abs(steps[1:]) > 1e-12)).all():
            break
        series = series[2:] + steps[1:] * shrink / (1 - shrink)
    return float(values[last] + math.log(max(series[-1], 1.0)))
