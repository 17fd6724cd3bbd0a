"""A density f by the ratio of uniforms.

If (U, V) is uniform on the region 0 < u <= sqrt(f(v / u + shift)), then V / U + shift follows f.
The region lies in the box with u_max = sup sqrt(f), and v_min and v_max the extremes of
(x - shift) sqrt(f), so points come from that box by rejection. The box is finite only if f is
bounded and its tails fall at least as fast as 1 / x**2. For a density of mass Z the acceptance
is Z / (2 u_max (v_max - v_min)); it is usually near its best with the shift at the mode.
"""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from rvaudit.base.arguments import real_number
from rvaudit.errors import InputError, SamplerError
from rvaudit.samplers.accept_loop import collect
from rvaudit.samplers.base import Sampler
from rvaudit.samplers.density_scan import UserDensity, maximum

Box = tuple[float, float, float]
_MARGIN = 1e-7  # widens a found box, to cover rounding in the density
_FAR = 1e30  # in widths of the peak: a side of the box that still grows out there has no bound


class RatioOfUniforms(Sampler):
    """A bounded density by the ratio of uniforms.

    Parameters
    ----------
    density
        A continuous SciPy distribution, or a density function that need not be normalised.
    box
        (u_max, v_min, v_max). By default the smallest is found. A given box is used as it is:
        if it is too small, `induced` is the law that the draws then follow.
    shift
        The draws are v / u + shift. By default the mode, or 0 with a given box.
    support
        The range (low, high) of a density function. By default, the whole line.

    Examples
    --------
    >>> round(RatioOfUniforms(lambda x: np.exp(-x * x / 2)).acceptance, 5)
    0.73057
    """

    def __init__(
        self,
        density: Any,
        box: Box | None = None,
        *,
        shift: float | None = None,
        support: tuple[float, float] | None = None,
    ) -> None:
        self.shift = 0.0 if shift is None else real_number("shift", shift)
        self._density = UserDensity("density", density, support, log=False, hint=self.shift)
        self._box_given = box is not None
        if box is None and shift is None:
            self.shift = self._density.scan.mode
        self.box = self._smallest_box() if box is None else _checked_box(box)

    @cached_property
    def target(self) -> Any:
        density = self._density
        if density.law:
            return density.given
        from rvaudit.targets import Target

        return Target.from_density(density.given, density.support, points=self._hints())

    def _hints(self) -> list[float]:
        low, high = self._density.support
        return [self.shift] * (low < self.shift < high)

    @cached_property
    def induced(self) -> Any:
        """The law of the draws if the given box is too small, else None."""
        report = self._box_report if self._box_given else None
        return None if report is None or report.valid else report.induced

    @property
    def acceptance(self) -> float:
        """The chance that a point of the box is kept."""
        if self.induced is not None:
            return float(self._box_report.acceptance)
        u_max, v_min, v_max = self.box
        mass = 1.0 if self._density.law else float(self.target.mass)
        return mass / (2 * u_max * (v_max - v_min))

    @cached_property
    def _box_report(self) -> Any:
        from rvaudit.analysis.ratio_box import check_ratio_box

        return check_ratio_box(self.target, *self.box, shift=self.shift)

    def _smallest_box(self) -> Box:
        scan = self._density.scan
        u_max = math.exp(maximum(self._density.log, scan.x, scan.h)[1] / 2) * (1 + _MARGIN)
        return u_max, 0.0 - self._reach(-1), self._reach(1)

    @np.errstate(divide="ignore")
    def _reach(self, sign: int) -> float:
        """The supremum of |x - shift| sqrt(f) on one side of the shift."""

        def log_reach(x: np.ndarray) -> np.ndarray:
            return np.log(np.maximum(sign * (x - self.shift), 0)) + self._density.log(x) / 2

        scan = self._density.scan
        logs, near = log_reach(scan.x), np.abs(scan.x - scan.mode) < _FAR * scan.width
        top = maximum(log_reach, scan.x[near], logs[near])[1]
        # Subnormal densities are too coarsely rounded to show a trend.
        if np.any(logs[~near & (scan.h > -700)] > top + _MARGIN):
            raise self._density.refusal(
                "has a tail too heavy for any box",
                "Give a density that falls at least as fast as 1/x^2, or use Rejection.",
            )
        return math.exp(top) * (1 + _MARGIN)

    def _draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        remedy = "Put the shift near the mode, and leave the box out or make it tighter."
        return collect(self, partial(self._accepted, rng), n, remedy=remedy)

    def _accepted(self, rng: np.random.Generator, size: int) -> np.ndarray:
        u_max, v_min, v_max = self.box
        u = (1 - rng.random(size)) * u_max  # never 0
        x = (rng.random(size) * (v_max - v_min) + v_min) / u + self.shift
        low, high = self._density.support
        if low > -math.inf or high < math.inf:
            inside = np.flatnonzero((x >= low) & (x <= high))
            u, x = u.take(inside), x.take(inside)
        if not x.size:
            return x
        with np.errstate(invalid="ignore"):
            height = np.sqrt(self._density.raw(x, log=False))
        height = self._density.without_nan(x, height, 0.0)
        if not self._box_given:
            self._check_found_box(x, height)
        return x.compress(u <= height)

    def _check_found_box(self, x: np.ndarray, height: np.ndarray) -> None:
        """Each density call gives a point of the region's edge, and so tests the search."""
        u_max, v_min, v_max = (side * (1 + 1e-5) for side in self.box)
        v = (x - self.shift) * height
        if height.max() > u_max or v.min() < v_min or v.max() > v_max:
            where = x[(height > u_max) | (v < v_min) | (v > v_max)][0]
            raise SamplerError(
                f"{self!r} met a spike at x={where:.6g} that the search for its box missed, so "
                "the draws would be biased. Give the box."
            )

    def __repr__(self) -> str:
        box = ", ".join(f"{side:g}" for side in self.box)
        return f"RatioOfUniforms({self._density.name}, box=({box}), shift={self.shift:g})"


def _checked_box(box: Any) -> Box:
    try:
        u_max, v_min, v_max = map(float, box)
        if 0 < u_max < math.inf and v_min <= 0 <= v_max and 0 < v_max - v_min < math.inf:
            return u_max, v_min, v_max
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"box={box!r} is not a box. Give finite (u_max, v_min, v_max) with u_max > 0 and "
        "v_min <= 0 <= v_max, or leave it out."
    )
