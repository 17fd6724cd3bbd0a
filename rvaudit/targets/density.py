"""A target given by its density alone, integrated once on adaptive Gauss-Legendre panels."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from rvaudit.base.arrays import Array, ArrayFunction
from rvaudit.errors import InputError
from rvaudit.targets.base import Support, Target, bisect_floats, checked_support

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(7)
_OCTAVES = 2.0 ** np.arange(-1000, 1001)
# Closely spaced where laws usually live, so that a narrow peak meets a node.
_DISTANCES = np.union1d(_OCTAVES, 2.0 ** np.arange(-10, 40, 1 / 32))
_FAR = np.r_[-np.geomspace(1e6, 1e3, 2**14), np.geomspace(1e3, 1e6, 2**14)]
#: Relative distances of the knots around a peak that a draw has revealed.
_NEARBY = 2.0 ** -np.arange(2, 44, 2)
_MOST_LOOKS = 64


class DensityTarget(Target):
    """Next to each anchor (an end, zero, or one of `points`) lies a cap, where rounding spoils
    quadrature. A cap's mass continues the power law of the two octaves beside it, which gets
    poles right and exposes those that are not integrable.
    """

    has_density = integrated = True
    #: The relative rounding error of the density, below which no panel is refined.
    noise = 0.0
    #: Noise that grows in a tail would have panels halved without end.
    most_panels = 400_000

    def __init__(
        self, pdf: Callable[..., Any], support: Support, points: Any, name: str, hints: Any = ()
    ) -> None:
        """`hints` are extra knots, for a caller that knows where the mass lies."""
        self.name, self.support = name, checked_support(support)
        self._density = ArrayFunction(pdf, "pdf")
        low, high = self.support
        marks = [point for point in (0.0, *map(float, points)) if low < point < high]
        self._anchors = sorted({low, high, *marks})
        self._hints, self._looks = np.asarray(hints, float), 0
        self._work_out()
        self.max_cells = 2**11 if self._density.scalar_only else 2**15

    def overlooked(self, draws: Array) -> Array:
        """Where the density is well above all that the quadrature met in the same panel."""
        draws = draws[(draws > self._knots[0]) & (draws < self._knots[-1])]
        panel = np.searchsorted(self._knots, draws, "right") - 1
        start, end = self._knots[panel], self._knots[panel + 1]
        nodes = start[:, None] + (end - start)[:, None] * np.r_[0, (1 + _NODES) / 2, 1]
        missed = self.pdf(draws) > 1.5 * self.pdf(nodes).max(axis=1)
        capped = np.isin(start, self._anchors) | np.isin(end, self._anchors)
        return draws[missed & ~capped]

    def look_near(self, points: Array) -> None:
        self._looks += 1
        if self._looks > _MOST_LOOKS:
            raise InputError(
                f"pdf has more narrow peaks than can be found, such as one near {points[0]:.9g}. "
                "Mark them with points=[...]."
            )
        steps = np.r_[-_NEARBY, 0, _NEARBY]
        self._hints = np.union1d(self._hints, points[:, None] * (1 + steps))
        self._work_out()

    def _work_out(self) -> None:
        ladders = np.concatenate(list(self._ladders()))
        self._integrate(self._locate(self._with(ladders, self._hints)))

    def pdf(self, x: Any) -> Array:
        x = np.asarray(x, dtype=float)
        inside = (x >= self.support[0]) & (x <= self.support[1])
        values = np.zeros(x.shape)
        values[inside] = self._density(x[inside])
        return np.where(np.isnan(values), 0.0, values) / self.mass

    def cdf(self, x: Any) -> Array:
        panel, left, _ = self._split(x, from_left=True)
        return np.clip((self._below[panel] + left) / self.mass, 0, 1)

    def sf(self, x: Any) -> Array:
        panel, _, right = self._split(x, from_left=False)
        return np.clip((self._above[panel + 1] + right) / self.mass, 0, 1)

    def ppf(self, u: Any) -> Array:
        levels = np.asarray(u, dtype=float)
        panel = np.searchsorted(self._below, levels * self.mass) - 1
        panel = np.clip(panel, 0, len(self._masses) - 1)
        ends = (np.asarray(self._knots[panel + side]) for side in (0, 1))
        return bisect_floats(lambda x: self.cdf(x) >= levels, *ends)

    def features(self) -> Array:
        """The knots that have mass beside them; they crowd wherever the density is rough."""
        held = self._knots[1:][self._masses > 1e-30 * self.mass]
        return held[:: len(held) // 8192 + 1]

    def _split(self, x: Any, from_left: bool) -> tuple[Array, Array, Array]:
        """The panel of each x, and the panel's mass on either side of it."""
        shape = np.shape(x)
        x = np.clip(np.asarray(x, dtype=float).ravel(), self._knots[0], self._knots[-1])
        panel = np.minimum(np.searchsorted(self._knots, x, "right") - 1, len(self._masses) - 1)
        start, end, whole = self._knots[panel], self._knots[panel + 1], self._masses[panel]
        part = np.clip(self._gauss(start, x) if from_left else self._gauss(x, end), 0, whole)
        left, right = (part, whole - part) if from_left else (whole - part, part)
        for cap, (anchor, power) in self._caps.items():
            if (here := panel == cap).any():
                near = whole[here] * (np.abs(x[here] - anchor) / (end - start)[here]) ** power
                pair = (near, whole[here] - near)
                left[here], right[here] = pair if anchor == self._knots[cap] else pair[::-1]
        return panel.reshape(shape), left.reshape(shape), right.reshape(shape)

    def _ladders(self) -> Iterator[Array]:
        for start, end in itertools.pairwise(self._anchors):
            reach = (end - start) / 2
            for anchor, sign in ((start, 1), (end, -1)):
                if math.isfinite(anchor):
                    nearest = min(abs(anchor) * 2.0**-32, reach / 4096)
                    steps = _DISTANCES if math.isinf(reach) else _OCTAVES
                    yield np.r_[anchor, anchor + sign * steps[(steps >= nearest) & (steps < reach)]]
            if math.isfinite(reach):
                yield np.linspace(start, end, 513)[1:-1]

    def _gauss(self, start: Array, end: Array) -> Array:
        half = (end - start) / 2
        values = self._density((start + half)[:, None] + half[:, None] * _NODES)
        if self._forgiven:
            values = np.where(np.isfinite(values), np.maximum(values, 0), 0.0)
        with np.errstate(all="ignore"):
            return (values * _WEIGHTS).sum(axis=1) * half

    def _locate(self, knots: Array) -> Array:
        """Knots that surround the mass. Refuses a density that is negative or NaN near it."""
        start, width, self._forgiven = knots[:-1], np.diff(knots), False
        for fineness in (8, 64, 512, 4096):
            x = (start[:, None] + width[:, None] * (np.arange(fineness) + 0.5) / fineness).ravel()
            values, widths = self._density(x), np.repeat(width / fineness, fineness)
            positive = np.isfinite(values) & (values > 0)
            if positive.any() or (values < 0).any() or np.isnan(values).all():
                break
            usual = (width > 1e-6) & (width < 1e9)
            if usual.any():
                start, width = start[usual], width[usual]
        with np.errstate(over="ignore"):
            masses = np.where(positive, values * widths, 0.0)
            self._refuse_bad_values(x, values, masses)
        self._forgiven = True
        changes = np.flatnonzero(positive[1:] != positive[:-1])[:1000]
        peak = int(np.argmax(masses))
        return self._with(knots, np.r_[x[np.r_[changes, changes + 1, peak]], self._far_modes()])

    def _far_modes(self) -> Array:
        """Where the density comes to life, on a scale so fine that a unit normal at 1e5 shows."""
        if self._density.scalar_only:
            return np.empty(0)
        x = _FAR[(self.support[0] < _FAR) & (self.support[1] > _FAR)]
        values = self._density(x)
        alive = np.isfinite(values) & (values > 0)
        changes = np.flatnonzero(alive[1:] != alive[:-1])[:1000]
        return np.asarray(x[np.r_[changes, changes + 1]])

    def _with(self, knots: Array, extra: Array) -> Array:
        """Adds knots, except inside the caps."""
        extra = extra[(extra > self.support[0]) & (extra < self.support[1])]
        knots = np.unique(knots)
        place = np.searchsorted(knots, extra).clip(1, len(knots) - 1)
        capped = np.isin(knots[place], self._anchors) | np.isin(knots[place - 1], self._anchors)
        return np.union1d(knots, extra[~capped & (np.abs(extra) < 1e300)])

    def _refuse_bad_values(self, x: Array, values: Array, masses: Array) -> None:
        bad = ~np.isfinite(values) | (values < -1e-12 * np.nanmax(np.r_[0, values[masses > 0]]))
        if bad.any() and masses.any() and np.isfinite(masses.sum()):
            share = np.cumsum(masses) / masses.sum()
            first, last = x[np.searchsorted(share, [1e-15, 1 - 1e-12]).clip(0, len(x) - 1)]
            span = last - first
            # Formulas such as x**7 * exp(-x) overflow where nothing depends on them.
            remote = (x < first - span) | (x > last + span)
            touching = np.abs(x[:, None] - np.array(self._anchors)).min(axis=1) < 1e-9 * span
            bad &= np.isfinite(values) | ~(remote | touching)
        if bad.any():
            at = np.flatnonzero(bad)[np.argmin(np.abs(np.log(np.abs(x[bad]) + 1e-300)))]
            if values[at] == np.inf:
                raise self._not_integrable(x[at])
            raise InputError(
                f"pdf({x[at]:g}) = {values[at]:g}, but a density is never negative or NaN. "
                f"Correct it, or narrow support={self.support}."
            )
        if not masses.any():
            raise InputError(
                f"pdf has no mass that could be found on support={self.support}. Give a tighter "
                "support, or points=[...] near its peaks."
            )

    def _integrate(self, knots: Array) -> None:
        start, end = knots[:-1], knots[1:]
        at_anchor = np.isin(start, self._anchors) | np.isin(end, self._anchors)
        done = [(start[at_anchor], np.zeros(at_anchor.sum()))]
        start, end = start[~at_anchor], end[~at_anchor]
        whole, settled_mass, doubt = self._gauss(start, end), 0.0, 0.0
        while start.size:
            middle = start + (end - start) / 2
            left, right = self._gauss(start, middle), self._gauss(middle, end)
            total = settled_mass + (left + right).sum()
            if not np.isfinite(total):
                raise self._not_integrable(middle[np.argmax(left + right)])
            error = np.abs(left + right - whole)
            noise = 1e-10 + np.minimum(8 * np.spacing(np.abs(middle)) / (end - start), 1e-6)
            settled = error <= (noise + 4 * self.noise) * (left + right) + 1e-30 * total
            # A jump between a panel's end and its first node would fool both rules alike.
            settled &= ~self._hides_a_jump(start, end, left + right, 1e-13 * total)
            stuck = (end - start < 64 * np.spacing(np.abs(middle))) | (
                start.size > self.most_panels
            )
            doubt += error[stuck & ~settled].sum()
            if doubt > 1e-4 * total:
                raise self._not_integrable(middle[np.argmax(error)])
            stop = settled | stuck
            done += [(start[stop], left[stop]), (middle[stop], right[stop])]
            settled_mass += (left + right)[stop].sum()
            start, end = np.r_[start[~stop], middle[~stop]], np.r_[middle[~stop], end[~stop]]
            whole = np.r_[left[~stop], right[~stop]]
        starts, masses = (np.concatenate(column) for column in zip(*done, strict=True))
        # Halving a panel one float wide leaves an empty one with its neighbour's start.
        starts, panel = np.unique(starts, return_inverse=True)
        self._knots, self._masses = np.r_[starts, knots[-1]], np.bincount(panel, masses)
        self._close_ends()
        self._below = np.r_[0, np.cumsum(self._masses)]
        self._above = np.r_[np.cumsum(self._masses[::-1])[::-1], 0]
        self.mass = float(self._below[-1])
        self.accuracy = doubt / self.mass

    def _hides_a_jump(self, start: Array, end: Array, mass: Array, floor: float) -> Array:
        width = end - start
        values = self._density(start[:, None] + width[:, None] * np.linspace(0, 1, 5))
        with np.errstate(all="ignore"):
            boole = (values * np.array([7, 32, 12, 32, 7])).sum(axis=1) * width / 90
            return np.abs(boole - mass) > (1e-6 + 8 * self.noise) * mass + floor

    def _close_ends(self) -> None:
        total = self._masses.sum()
        self._caps: dict[int, tuple[float, float]] = {}
        for panel in np.flatnonzero(np.isin(self._knots, self._anchors)):
            anchor = self._knots[panel]
            for cap, far in ((panel, panel + 1), (panel - 1, panel - 1)):
                if 0 <= cap < len(self._masses):
                    self._close_cap(int(cap), anchor, self._knots[far] - anchor, total)
        for sign, end in zip((-1, 1), self.support, strict=True):
            if math.isinf(end):
                if self._masses[sign * self._knots[1:] > 1e250].sum() > 1e-6 * total:
                    raise self._not_integrable(end)
                # Squares overflow past 1e154, which would make 1/sqrt(1+x*x) look integrable.
                for distance in (1e30, 1e150):
                    near, beyond = self._octaves(0.0, sign * distance)
                    if beyond > 1e-9 * total and beyond > 0.985 * near:
                        raise self._not_integrable(end)

    def _close_cap(self, cap: int, anchor: float, width: float, total: float) -> None:
        near, far = self._octaves(anchor, width)
        if near > 0.9999 * far and near > 1e-12 * total:
            raise self._not_integrable(anchor)
        if anchor == 0:  # 1/x**2 overflows inside the cap, so look a little further out as well
            inner, outer = self._octaves(0.0, math.copysign(1e-30, width))
            if inner > 1.0001 * outer > 0 and self._density(width / 2) == np.inf:
                raise self._not_integrable(anchor)
        if 0 < near < 0.9999 * far:
            self._masses[cap] = near * near / (far - near)
            self._caps[cap] = (anchor, math.log2(far / near))

    def _octaves(self, anchor: float, width: float) -> Array:
        steps = anchor + width * np.array([1.0, 2.0, 4.0])
        return np.abs(self._gauss(steps[:-1], steps[1:]))

    def _not_integrable(self, where: float) -> InputError:
        return InputError(
            f"pdf is not integrable near {where:g}, or too sharp there to integrate. Narrow "
            f"support={self.support}, or mark an integrable pole with points=[...]."
        )
