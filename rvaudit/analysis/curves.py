"""Densities in log space, and the points at which to look at them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rvaudit.base.arrays import Array, ArrayFunction
from rvaudit.errors import InputError
from rvaudit.targets import Target, as_target
from rvaudit.targets.base import Support
from rvaudit.targets.survey import Surveyor

LogFunction = Callable[[Array], Array]
_CELLS = 2048
_DEPTH = 1e-30


@dataclass(frozen=True)
class Curve:
    """A density as the user wrote it, which is exp(`log_mass`) times that of `law`."""

    law: Target
    log: LogFunction
    log_mass: float


def is_function(density: Any) -> bool:
    return callable(density) and not hasattr(density, "cdf")


def curve_of(
    density: Any,
    role: str,
    like: Target | None = None,
    support: Support | None = None,
    log: bool = False,
    log_scale: float = 0.0,
) -> Curve:
    """From a law, or from a bare function that takes its kind and support from `like`.

    A log density is divided by exp(`log_scale`) before it is integrated, to bring it into range.
    """
    if is_function(density):
        discrete = bool(like and like.discrete)
        function = log_function(density, role, log, discrete)
        span = support or (like.support if like else (-math.inf, math.inf))
        scale = log_scale if log else 0.0
        scaled = (lambda x: np.exp(function(x) - scale)) if log else density
        scaled = ArrayFunction(scaled, role, discrete)
        name = getattr(density, "__name__", "")
        name = name if name.isidentifier() else f"the {role} density"
        build = Target.from_pmf if discrete else Target.from_density
        law = build(scaled, support=span, name=name)
        return Curve(law, within(law.support, function), scale + math.log(law.mass))
    law = as_target(density)
    if not (law.has_density or law.discrete):
        raise InputError(
            f"{role}={law} has no density. Give a SciPy distribution, a function or "
            "Target.from_density."
        )
    log_mass = math.log(law.mass)
    return Curve(law, lambda x: law.logpdf(x) + log_mass, log_mass)


def log_function(function: Any, role: str, log: bool, discrete: bool = False) -> LogFunction:
    """Negative values count as 0 here: a squeeze may have them, and a density is checked apart."""
    plain = ArrayFunction(function, role, discrete)
    return plain if log else np.errstate(all="ignore")(lambda x: np.log(np.maximum(plain(x), 0)))


def within(support: Support, function: LogFunction) -> LogFunction:
    def limited(x: Array) -> Array:
        inside = (x >= support[0]) & (x <= support[1])
        values = np.full(np.shape(x), -np.inf)
        values[inside] = function(x[inside])
        return values

    return limited


@np.errstate(all="ignore")
def landmarks(*laws: Target) -> Array:
    """Points along each law's own quantile scale, far into both tails."""
    points = [Surveyor(law, _DEPTH).run(min(_CELLS, law.max_cells)).x for law in laws]
    return np.unique(np.concatenate([*points, *(law.features() for law in laws)]))


def zoom(
    function: Callable[[Array], Array],
    x: Array,
    values: Array,
    snap: Callable[[Array], Array] | None = None,
    peaks: int = 24,
) -> tuple[Array, Array]:
    """Climbs the highest local maxima of `values`, all at once. Kinks and jumps do no harm."""
    heights = np.nan_to_num(values, nan=-np.inf, neginf=-np.inf, posinf=np.inf)
    padded = np.r_[-np.inf, heights, -np.inf]
    tops = np.flatnonzero((heights >= padded[:-2]) & (heights > padded[2:]))
    # A cusp between two points can rise about as far again as it falls to its neighbours.
    drop = heights[tops] - np.minimum(padded[tops], padded[tops + 2])
    promise = heights[tops] + np.where(np.isfinite(drop), drop, 0)
    tops = np.union1d(tops[np.argsort(-heights[tops])[:peaks]], tops[np.argsort(-promise)[:peaks]])
    best_x, best = x[tops], heights[tops]
    low, high = x[np.maximum(tops - 1, 0)], x[np.minimum(tops + 1, len(x) - 1)]
    rows = np.arange(len(tops))
    for _ in range(15 * bool(tops.size)):
        grid = np.linspace(low / 2, high / 2, 25, axis=1) * 2
        grid = snap(grid) if snap else grid
        found = function(grid.ravel()).reshape(grid.shape)
        at = np.argmax(np.where(np.isnan(found), -np.inf, found), axis=1)
        better = found[rows, at] > best
        best_x, best = (
            np.where(better, grid[rows, at], best_x),
            np.where(better, found[rows, at], best),
        )
        step = (high - low) / 24
        low, high = np.maximum(best_x - step, low), np.minimum(best_x + step + bool(snap), high)
    return best_x, best
