"""The far tail of a mass function, where summing term by term gives way to integration."""

import math
from collections.abc import Callable

import numpy as np
from scipy import interpolate, ndimage

from rvaudit.base.arrays import Array

_KNOTS_PER_OCTAVE = 32
_FARTHEST = 2.0**62


class FarTail:
    """The weight past each distance from `near` on, for a smooth `weight(distance)`.

    Simpson's rule runs on integer knots until the weight is spent or has settled into a power
    law, which then continues it. `settled` is False if neither happens.
    """

    @np.errstate(all="ignore")
    def __init__(self, weight: Callable[[Array], Array], near: float, end: float) -> None:
        octaves = math.log2(min(end, _FARTHEST) / near)
        steps = np.arange(math.ceil(octaves * _KNOTS_PER_OCTAVE) + 1) / _KNOTS_PER_OCTAVE
        knots = np.unique(np.minimum(near + 2 * np.round(near * (2**steps - 1) / 2), end))
        heights = np.nan_to_num(weight(knots), posinf=0)
        powers = -np.diff(np.log(heights)) / np.diff(np.log(knots))
        spent = heights[1:] * knots[1:] <= 1e-40 * np.maximum.accumulate(heights * knots)[1:]
        # The power settles as the distance grows, until rounding in the weights unsettles it.
        drift = np.r_[
            np.ones(_KNOTS_PER_OCTAVE),
            np.abs(powers[_KNOTS_PER_OCTAVE:] - powers[:-_KNOTS_PER_OCTAVE]),
        ]
        drift = ndimage.maximum_filter1d(np.nan_to_num(drift, nan=1.0), 8)[: len(spent)]
        steady = math.isinf(end) and drift.min() < 1e-4
        last = 1 + int(np.argmax(np.r_[spent[:-1], True]))
        cut_off = spent.any() and (np.diff(powers[: last - 1]) > -1e-3).all()
        if steady and not cut_off:
            last = 1 + int(np.argmin(drift))
        self.power = 0.0 if spent[last - 1] or knots[last] == end else float(powers[last - 1])
        self.settled = bool(
            spent[last - 1] or knots[last] == end or (steady and self.power > 1.001)
        )
        knots, heights = knots[: last + 1], heights[: last + 1]
        middles = np.nan_to_num(weight(np.round(knots[:-1] / 2 + knots[1:] / 2)), posinf=0)
        panels = np.diff(knots) / 6 * (heights[:-1] + 4 * middles + heights[1:])
        rest = heights[-1] * (knots[-1] / (self.power - 1) if self.power > 1 else 0.5)
        past = np.cumsum(np.r_[rest, panels[::-1]])[::-1] - heights / 2
        self.weight, self._last = float(past[0]), (knots[-1], max(past[-1], 0.0))
        self._curve = interpolate.PchipInterpolator(np.log(knots), np.log(past.clip(1e-300)))

    @np.errstate(all="ignore")
    def past(self, distance: Array) -> Array:
        knot, weight = self._last
        continued = weight * (distance / knot) ** (1 - self.power) if self.power > 1 else 0.0
        return np.where(distance < knot, np.exp(self._curve(np.log(distance))), continued)
