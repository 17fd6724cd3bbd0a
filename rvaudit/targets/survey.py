"""Finds points that cut a law into small cells, with a ladder into each tail.

Only the CDF places them, so a slow or wrong quantile function does no harm, and atoms come out
as cells that cannot be cut further.
"""

from dataclasses import dataclass

import numpy as np

from rvaudit.base.arrays import Array
from rvaudit.errors import InputError
from rvaudit.targets.base import LARGEST, Target

_COARSE_CELLS = 64
_MAX_ATOMS = 2**16
_OUTWARD_POWERS = np.array(
    [0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, *range(24, 64, 8), *range(64, 2100, 32)]
)


@dataclass(frozen=True)
class Survey:
    """P(X <= x) and P(X > x) at increasing points x, as the target gave them."""

    x: Array
    below: Array
    above: Array

    @property
    def masses(self) -> Array:
        """The probability between neighbouring points, taken from the nearer tail."""
        with np.errstate(invalid="ignore"):
            return np.where(self.below[1:] < 0.5, np.diff(self.below), -np.diff(self.above))

    def quantile(self, level: float) -> float:
        reached = np.flatnonzero(self.below >= level)
        return float(self.x[reached[0] if reached.size else -1])

    def levelled(self) -> "Survey":
        """Where the law is flat, its two tails can disagree in the last digit. That is no fault."""
        below, above = np.fmax.accumulate(self.below), np.fmin.accumulate(self.above)
        return Survey(
            self.x,
            np.where(below - self.below < 1e-14 * self.below, below, self.below),
            np.where(self.above - above < 1e-14 * self.above, above, self.above),
        )

    def select(self, keep: Array) -> "Survey":
        return Survey(self.x[keep], self.below[keep], self.above[keep])


def measure(target: Target, x: Array, median: float) -> Survey:
    """Evaluates each point in its nearer tail, where the probability keeps its precision."""
    upper = x > median
    tail = np.empty(len(x))
    for side, function in ((~upper, target.cdf), (upper, target.sf)):
        if side.any():
            tail[side] = function(x[side])
    return Survey(x, np.where(upper, 1 - tail, tail), np.where(upper, tail, 1 - tail))


class Surveyor:
    def __init__(self, target: Target, depth: float) -> None:
        self.target, self.depth = target, depth
        self.quartiles = self._quartiles()
        self.median = float(self.quartiles[1])

    def run(self, cells: int) -> Survey:
        """About `cells` cells of equal probability, and tails down to `depth`."""
        target = self.target
        survey = self._add(measure(target, self.quartiles[1:2], self.median), self.quartiles)
        most_atoms = min(_MAX_ATOMS, 2 * target.max_cells, 64 * cells)
        if (
            target.discrete
            and (values := target.atoms(*target.support, most_atoms)) is not None
            and target.table()
        ):
            return self._add(survey, values)
        for side in (0, 1):
            survey = self._add(survey, self._outward(side))
        if survey.x[0] < 0 < survey.x[-1]:
            survey = self._add(survey, np.zeros(1))
        thorough = target.max_cells >= 2**10
        survey = self._refine(survey, min(cells, _COARSE_CELLS), 2.0 if thorough else 4.0, 8)
        if target.discrete:
            first, last = np.flatnonzero(np.r_[True, survey.masses > 0])[[0, -1]]
            low = max(
                survey.x[first], survey.x[max(int(np.argmax(survey.below > self.depth)) - 1, 0)]
            )
            high = min(
                survey.x[last], survey.x[np.argmax(np.r_[survey.above[:-1], 0] < self.depth)]
            )
            atoms = target.atoms(low, high, most_atoms)
            if atoms is not None:
                return self._add(survey, atoms)
        low, high = survey.quantile(0.001), survey.quantile(0.999)
        if thorough and np.isfinite(high - low):  # even steps also fall into gaps of the support
            survey = self._add(survey, np.linspace(low, high, 241))
        return self._refine(survey, cells, 2**0.25 if thorough else 4.0, 1024)

    def _quartiles(self) -> Array:
        levels = np.array([0.25, 0.5, 0.75])
        quartiles = self.target.ppf(levels)
        if not (np.isfinite(quartiles).all() and (np.diff(quartiles) >= 0).all()):
            quartiles = Target.ppf(self.target, levels)
        if np.isnan(self.target.cdf(quartiles)).all() and self.target.cross_checkable:
            raise InputError(
                f"The CDF of the target {self.target.name} is NaN. Check its parameters."
            )
        return quartiles

    def _outward(self, side: int) -> Array:
        """Growing steps that stop once the tail is spent: far arguments can be slow or wrong."""
        end = float(np.clip(self.target.support[side], -LARGEST, LARGEST))
        sign, tail_of = (-1, self.target.cdf) if side == 0 else (1, self.target.sf)
        spread = abs(float(self.quartiles[2 * side]) - self.median)
        spread = max(spread, float(self.target.discrete), 4 * np.spacing(abs(self.median)), 1e-300)
        with np.errstate(over="ignore"):
            steps = self.median + sign * np.ldexp(spread, _OUTWARD_POWERS)
        steps = steps[sign * steps < sign * end]
        if abs(end) < LARGEST:
            last = steps[-1] if steps.size else self.median
            steps = np.r_[steps, end + (last - end) * 2.0 ** -np.arange(1, 60, 2)]
        steps = np.r_[steps, end]
        previous = 1.0
        for start in range(0, len(steps), 4):
            for offset, tail in enumerate(tail_of(steps[start : start + 4])):
                if not self.depth < tail <= previous * (1 + 1e-6):
                    return steps[: start + offset + 1]
                previous = tail
        return steps

    def _add(self, survey: Survey, points: Array) -> Survey:
        if self.target.discrete:
            points = self.target.floor(points)
        points = np.unique(points[np.isfinite(points)])
        place = np.searchsorted(survey.x, points)
        fresh = survey.x[np.minimum(place, len(survey.x) - 1)] != points
        new, place = measure(self.target, points[fresh], self.median), place[fresh]
        old = np.ones(len(survey.x) + len(place), bool)
        old[place + np.arange(len(place))] = False
        merged = np.empty((3, len(old)))
        for row, own, added in zip(merged, vars(survey).values(), vars(new).values(), strict=True):
            row[old], row[~old] = own, added
        return Survey(*merged)

    def _refine(self, survey: Survey, cells: int, ratio: float, most_pieces: int) -> Survey:
        budget = 16 * cells + 8 * min(self.target.max_cells, 1024)
        for turn in range(64):
            pieces = self._pieces(survey, cells, ratio if turn < 5 else np.inf)
            size = len(survey.x)
            survey = self._add(survey, _cut(survey.x, np.minimum(pieces, most_pieces)))
            if len(survey.x) == size or size > budget:
                break
        return survey

    def _pieces(self, survey: Survey, cells: int, ratio: float) -> Array:
        start, end = survey.x[:-1], survey.x[1:]
        with np.errstate(all="ignore"):
            share = np.minimum(survey.masses, 1) * cells
            inner = np.minimum(survey.below[1:], survey.above[:-1])
            outer = np.fmax(np.minimum(survey.below[:-1], survey.above[1:]), self.depth)
            rungs = np.minimum(np.log(inner / outer) / np.log(ratio), 16)
            pieces = np.fmax(np.where(share > 1.5, share, 1), np.where(rungs > 1.5, rungs, 1))
            # A few more pieces close in on an atom, or on where the CDF turns NaN, much sooner.
            pieces = np.where((share > 1.5) & (end - start < 1e-7 * np.abs(end)), 16, pieces)
            pieces = np.where(np.isnan(survey.below[1:]) != np.isnan(survey.below[:-1]), 2, pieces)
        if self.target.discrete:
            pieces = np.where(self.target.successor(start) >= end, 1, pieces)
        return np.where(np.nextafter(start, np.inf) < end, np.ceil(pieces), 1).astype(int)


def _cut(x: Array, pieces: Array) -> Array:
    """Points inside the cells: evenly spaced, or geometric where a cell spans many scales."""
    inner = pieces - 1
    cell = np.repeat(np.arange(len(pieces)), inner)
    fraction = (np.arange(len(cell)) - (np.cumsum(inner) - inner)[cell] + 1) / pieces[cell]
    start, end = x[cell], x[cell + 1]
    points = start + (end - start) * fraction
    small = np.maximum(np.minimum(np.abs(start), np.abs(end)), 5e-324)
    large = np.maximum(np.abs(start), np.abs(end))
    wide = np.flatnonzero(large / 16 > small)
    powers = np.log(small[wide]) * (1 - fraction[wide]) + np.log(large[wide]) * fraction[wide]
    return np.r_[points, np.sign(start / 2 + end / 2)[wide] * np.exp(powers)]
