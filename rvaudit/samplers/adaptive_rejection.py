"""A log-concave density by adaptive rejection.

Tangents to the log density make a piecewise exponential envelope, and chords make a squeeze. A
proposal that the squeeze cannot settle costs a density call, and then becomes a knot, so both
close in and calls grow rare. Here the hull is refined between batches, which double in size.
Every proposal is judged by the hull that made it, so the draws are exact and independent.
Each call starts from the same hull: the same generator state gives the same draws.

The squeeze hides most of the density from the sampler, and a light envelope hides a distant
mode. So concavity is checked on a scan of the whole support first, and again at each call of
the density. The log density must be accurate to about 1e-6.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from rvaudit.base.arrays import ArrayFunction
from rvaudit.errors import InputError
from rvaudit.samplers.accept_loop import collect
from rvaudit.samplers.base import Sampler
from rvaudit.samplers.density_scan import UserDensity
from rvaudit.samplers.hull import Hull

_FIRST_BATCH = 256
_ENOUGH_KNOTS = 100  # more would cost more to place than they save
_FIRST_DEPTHS = (0.5, 2, 8)  # the first knots lie this far below the peak, in logarithms


class AdaptiveRejection(Sampler):
    """A log-concave density by adaptive rejection.

    Parameters
    ----------
    log_density
        The log of a density that need not be normalised, or a continuous SciPy distribution.
    derivative
        That of the log density. Without it, extended chords take the place of tangents.
    support
        The range (low, high) of a function. By default, the whole line.

    Examples
    --------
    >>> gamma = AdaptiveRejection(lambda x: 2 * np.log(x) - x, support=(0, np.inf))
    >>> round(float(gamma(np.random.default_rng(0), 10_000).mean()))
    3
    """

    def __init__(
        self,
        log_density: Any,
        derivative: Callable[..., Any] | None = None,
        *,
        support: tuple[float, float] | None = None,
    ) -> None:
        self._density = UserDensity("log_density", log_density, support, log=True)
        self._derivative = None if derivative is None else ArrayFunction(derivative, "derivative")
        scan = self._density.scan
        alive = np.flatnonzero(scan.h > -np.inf)
        low, high = scan.x.take([alive[0] - 1, alive[-1] + 1], mode="clip")
        self._ends = (
            float(low) if alive[0] else self._density.support[0],
            float(high) if alive[-1] + 1 < len(scan.x) else self._density.support[1],
        )
        self._check_concave(*scan.x[alive[[0, -1]]])
        knots = self._first_knots()
        self._first_hull = self._hull(knots, self._density.log(knots), self._slopes(knots))

    @cached_property
    def target(self) -> Any:
        density = self._density
        if density.law:
            return density.given
        from rvaudit.targets import Target

        return Target.from_density(
            lambda x: np.exp(density.log(np.asarray(x, dtype=float)) - density.scan.peak),
            density.support,
            points=[density.scan.mode],
            name=f"exp({density.name})",
        )

    def _draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        hull, limit = self._first_hull, _FIRST_BATCH

        def accepted_of(size: int) -> np.ndarray:
            nonlocal hull, limit
            batches = []
            while size:
                step = min(size, limit)
                values, hull = self._batch(rng, step, hull)
                batches.append(values)
                size, limit = size - step, limit + step
            return np.concatenate(batches)

        return collect(self, accepted_of, n)

    def _batch(self, rng: np.random.Generator, size: int, hull: Hull) -> tuple[np.ndarray, Hull]:
        """The draws kept out of `size` proposals, and the hull for the next batch."""
        x, upper, gap = hull.propose(rng, size)
        depth = -np.log(1 - rng.random(size))
        kept = depth >= gap
        unsettled = np.flatnonzero(~kept)
        if not unsettled.size:
            return x, hull
        points, upper, gap = x[unsettled], upper[unsettled], gap[unsettled]
        h = self._density.log(points)
        self._refuse(points[(h > upper + _slack(upper)) | (h < upper - gap - _slack(upper))])
        kept[unsettled] = depth[unsettled] >= upper - h
        return x.compress(kept), self._refined(hull, points, h)

    def _refined(self, hull: Hull, x: np.ndarray, h: np.ndarray) -> Hull:
        """Adds at most one knot to an interval, and none so near another that a chord is noise."""
        if len(hull.x) >= _ENOUGH_KNOTS:
            return hull
        interval = hull.x.searchsorted(x)
        below, above = (np.abs(x - hull.x.take(interval + i, mode="clip")) for i in (-1, 0))
        clear = np.minimum(below, above) > 1e-3 * self._density.scan.width
        usable = np.flatnonzero(clear & (h > -np.inf) & (x > hull.ends[0]) & (x < hull.ends[1]))
        places, first = np.unique(interval[usable], return_index=True)
        if not places.size:
            return hull
        x, h = x[usable[first]], h[usable[first]]
        added = self._slopes(x)
        slopes = (
            None if added is None or hull.slopes is None else np.insert(hull.slopes, places, added)
        )
        return self._hull(np.insert(hull.x, places, x), np.insert(hull.h, places, h), slopes)

    def _first_knots(self) -> np.ndarray:
        x, h, mode, peak, width = self._density.scan
        inner = (x > self._ends[0]) & (x < self._ends[1]) & (h > -np.inf)
        x, h = x[inner], h[inner]
        spans = [np.flatnonzero(h >= peak - depth)[[0, -1]] for depth in _FIRST_DEPTHS]
        beyond = x.take([spans[-1][0] - 1, spans[-1][1] + 1], mode="clip")  # tails must slope down
        knots = np.unique(np.r_[np.clip(mode, x[0], x[-1]), x[np.ravel(spans)], beyond])
        knots = knots[np.diff(knots, prepend=-np.inf) > 1e-6 * width]
        return np.unique(np.r_[knots, knots[:-1] + np.diff(knots) / 2])

    def _slopes(self, x: np.ndarray) -> np.ndarray | None:
        return None if self._derivative is None else self._derivative(x)

    def _hull(self, x: np.ndarray, h: np.ndarray, slopes: np.ndarray | None) -> Hull:
        if len(x) < 3:
            raise self._density.refusal("is too narrow for doubles to resolve", "Rescale it.")
        self._refuse(_dips(x, h, 1))
        if slopes is not None:
            step, rise, slack = np.diff(x), np.diff(h), _slack(np.minimum(h[:-1], h[1:]))
            fits = (slopes[:-1] * step >= rise - slack) & (slopes[1:] * step <= rise + slack)
            self._refuse(x[:-1][~fits])
        hull = Hull(x, h, slopes, self._ends)
        if not hull.integrable:
            raise self._density.refusal("has no finite envelope", "Give its range as support.")
        return hull

    def _check_concave(self, first: float, last: float) -> None:
        """Looks for dips between the `first` and `last` points at which the density is positive."""
        x, h, _, _, width = self._density.scan
        # Rounding spoils formulas such as log(1 - x * x) at an end, and logs of subnormals.
        clear = (x > first + 1e-6 * width) & (x < last - 1e-6 * width) & ~((h > -746) & (h < -700))
        x, h = x[clear], h[clear]
        self._refuse(x[h == -np.inf], blame_derivative=False)
        for stride in (1, 16, 256):  # a gentle bend shows only over a long chord
            self._refuse(_dips(x, h, stride), blame_derivative=False)

    def _refuse(self, points: np.ndarray, blame_derivative: bool = True) -> None:
        if not points.size:
            return
        where = points[np.abs(points - self._density.scan.mode).argmin()]
        doubt = ", or derivative is not its slope" * (blame_derivative and bool(self._derivative))
        raise InputError(
            f"log_density={self._density.name} is not log-concave near x={where:.6g}{doubt}. "
            "Adaptive rejection needs a concave, accurately computed log density; otherwise use "
            "RatioOfUniforms or Rejection."
        )

    def __repr__(self) -> str:
        return f"AdaptiveRejection({self._density.name})"


def _slack(h: np.ndarray) -> np.ndarray:
    """How far rounding may move a log density."""
    return 1e-6 + 1e-12 * np.abs(h)


@np.errstate(over="ignore")
def _dips(x: np.ndarray, h: np.ndarray, stride: int) -> np.ndarray:
    """The points that lie below the chord between their neighbours `stride` places away."""
    left, middle, right = slice(-2 * stride), slice(stride, -stride), slice(2 * stride, None)
    span = x[right] - x[left]
    chord = h[left] * ((x[right] - x[middle]) / span) + h[right] * ((x[middle] - x[left]) / span)
    return x[middle][h[middle] < chord - _slack(chord)]
