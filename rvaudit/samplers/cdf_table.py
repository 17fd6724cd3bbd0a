"""What the samplers that search a CDF share: a table of brackets, made once, and bisection.

Brackets are halved in the order of the floats rather than by length, so any bracket closes within
64 steps, whatever the law's scale. The search is apart from the targets' own, which judge it.
"""

import sys
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rvaudit.base.arrays import ArrayFunction
from rvaudit.errors import InputError
from rvaudit.samplers.base import InversionSampler
from rvaudit.targets.base import REAL_LINE, Support, Target, checked_support
from rvaudit.targets.resolve import as_target

_TAILS = 2.0 ** -np.arange(11, 53.1, 0.5)
_LEVELS = np.unique(np.r_[np.arange(1, 2048) / 2048, _TAILS, 1 - _TAILS])
_CDF_ROUNDING = 1e-12
_BLOCK = 2**14  # keeps a search's arrays in the cache


@dataclass
class Brackets:
    """For each level u, points with F(low) < u <= F(high), and F at both."""

    u: np.ndarray
    low: np.ndarray
    high: np.ndarray
    below: np.ndarray
    above: np.ndarray

    def take(self, which: np.ndarray) -> "Brackets":
        return Brackets(*(column[which] for column in vars(self).values()))

    def middle(self) -> np.ndarray:
        """The float that has as many floats on each side; `low` once none lies between."""
        low, high = (_float_order(end.view(np.int64)) for end in (self.low, self.high))
        return _float_order((low & high) + ((low ^ high) >> 1)).view(float)

    def closed(self) -> np.ndarray:
        return np.nextafter(self.low, self.high) >= self.high

    def narrow(self, x: np.ndarray, level: np.ndarray) -> None:
        """Replaces one end by x, where the CDF is `level`."""
        reached = level >= self.u
        self.low, self.below = np.where(reached, self.low, x), np.where(reached, self.below, level)
        self.high, self.above = (
            np.where(reached, x, self.high),
            np.where(reached, level, self.above),
        )

    def interpolate(self) -> np.ndarray:
        share = (self.u - self.below) / (self.above - self.below)
        with np.errstate(over="ignore"):
            x = np.minimum(self.low + share * (self.high - self.low), self.high)
        return np.where(self.closed(), self.high, x)


class CdfSearch(InversionSampler):
    """Inverts a CDF function or a law by search.

    U = 0, whose quantile may be -inf, draws the median.
    """

    def __init__(self, cdf: Any, support: Support | None) -> None:
        if callable(cdf) and not hasattr(cdf, "cdf"):
            self.support = checked_support(REAL_LINE if support is None else support)
            self._target = Target.from_cdf(cdf, self.support)
        else:
            self._target = _law(cdf, support)
            self.support = self._target.support
        self._function = ArrayFunction(self._target.cdf, "cdf")
        self._tabulate()

    @property
    def target(self) -> Any:
        return self._target

    @abstractmethod
    def _solve(self, brackets: Brackets) -> np.ndarray: ...

    def _uniforms(self, rng: np.random.Generator, n: int) -> np.ndarray:
        u = rng.random(n)
        return np.where(u == 0, 0.5, u)

    def _quantile(self, u: np.ndarray) -> np.ndarray:
        blocks = np.array_split(u.ravel(), u.size // _BLOCK + 1)
        x = np.concatenate([self._solve(self._bracket(block)) for block in blocks]).reshape(u.shape)
        x = np.where(u == 0, self.support[0], np.where(u == 1, self.support[1], x))
        return np.clip(x, *self.support) + 0.0  # an atom at zero is found as -0.0

    def _bracket(self, u: np.ndarray) -> Brackets:
        knots, levels = self._knots, self._levels
        u = np.clip(u, np.nextafter(levels[0], 1), levels[-1])
        cell = np.searchsorted(levels, u)
        return Brackets(u, knots[cell - 1], knots[cell], levels[cell - 1], levels[cell])

    def _bisect(
        self, brackets: Brackets, enough: Callable[[Brackets], Any] = lambda _: False
    ) -> np.ndarray:
        """Halves each bracket until it is narrow `enough` or closed, then interpolates."""
        result, places = np.empty(len(brackets.u)), np.arange(len(brackets.u))
        while places.size:
            x = brackets.middle()
            done = (x.view(np.int64) == brackets.low.view(np.int64)) | enough(brackets)
            if done.any():
                result[places[done]] = brackets.take(done).interpolate()
                brackets, places, x = brackets.take(~done), places[~done], x[~done]
            brackets.narrow(x, self._cdf(x))
        return result

    def _cdf(self, x: np.ndarray) -> np.ndarray:
        levels = self._function(x)
        wrong = np.flatnonzero(~(np.abs(levels - 0.5) <= 0.5 + _CDF_ROUNDING))
        if wrong.size:
            raise InputError(
                f"cdf({x[wrong[0]]:g}) = {levels[wrong[0]]:g} is not a probability. Give a CDF, "
                "and its range as support if the formula holds only there."
            )
        return levels

    def _tabulate(self) -> None:
        """Tabulates the ends first, and from that the quantiles of the body and both tails."""
        # A point below the support brackets an atom at its lower end.
        first, last = np.nextafter(self.support[0], -np.inf), self.support[1]
        start = min(max(0.0, first), last)
        self._set_knots(np.r_[self._walk(start, first, 0), self._walk(start, last, 1)])
        quantiles = self._bisect(self._bracket(_LEVELS))
        # With the float before each quantile, a jump is a closed bracket and needs no search.
        before = np.nextafter(quantiles, -np.inf)
        jumps = self._cdf(quantiles) - self._cdf(before) > _CDF_ROUNDING
        self._set_knots(np.r_[self._knots, quantiles, before[jumps]])

    def _walk(self, start: float, end: float, goal: int) -> list[float]:
        """Ever longer steps until the CDF is `goal`, as formulas often fail much further out."""
        end = float(np.clip(end, -sys.float_info.max, sys.float_info.max))
        points, step = [float(start)], max(1.0, abs(float(start)))
        close = 2.0**-53 if goal else 1e-300
        while (gap := abs(self._cdf(np.array(points[-1:]))[0] - goal)) > close and points[
            -1
        ] != end:
            x = min(points[0] + step, end) if goal else max(points[0] - step, end)
            if gap <= _CDF_ROUNDING and np.isnan(self._function(x)):
                break
            points.append(x)
            step *= 2.0 ** (1 + len(points) // 8)
        if gap > _CDF_ROUNDING:
            raise InputError(
                f"cdf({points[-1]:g}) is still {gap:.3g} from {goal}. Give a CDF that rises "
                "from 0 to 1 within the range of floats."
            )
        return points

    def _set_knots(self, points: np.ndarray) -> None:
        self._knots = np.unique(points)
        levels = self._cdf(self._knots)
        self._levels = np.maximum.accumulate(levels)
        falls = np.flatnonzero(self._levels - levels > _CDF_ROUNDING)
        if falls.size:
            raise InputError(
                f"cdf falls to {levels[falls[0]]:g} at x={self._knots[falls[0]]:g}. Give a "
                "function that never decreases."
            )


def _law(law: Any, support: Support | None) -> Target:
    if not isinstance(law, str) and not hasattr(law, "cdf"):
        raise InputError(f"cdf={law!r:.200} cannot be used. Give a function or a distribution.")
    if support is not None:
        raise InputError(
            f"support={support!r} was given with a law, which has its own. Leave it out; to "
            "truncate the law, use scipy.stats.truncate."
        )
    target = as_target(law)
    if target.shift:
        raise InputError(f"cdf={target} lies where floats skip integers. Shift it towards 0.")
    return target


def _float_order(bits: np.ndarray) -> np.ndarray:
    """Maps the bits of floats to integers in the same order, and back."""
    return bits ^ ((bits >> 63) & np.iinfo(np.int64).max)
