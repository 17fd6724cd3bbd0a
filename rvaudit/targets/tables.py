"""Discrete targets given by their probabilities."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from rvaudit.base.arrays import Array, ArrayFunction
from rvaudit.errors import InputError
from rvaudit.targets.base import Support, Target, checked_support
from rvaudit.targets.far_tail import FarTail

MAX_TERMS = 2**21
_FEWEST_TERMS = 2**15
#: Exact factorials grow slow beyond this.
_SCALAR_REACH = 2**14
_NEGLIGIBLE = 1e-25


class Summed(Target):
    """Running sums of weights from each end, so that both tails keep their precision."""

    discrete = has_density = True

    def _tabulate(self, values: Array, weights: Array, rest: tuple[float, float] = (0, 0)) -> None:
        self.mass = total = float(weights.sum() + sum(rest))
        self._values, self._masses = values, weights / total
        self._below = np.cumsum(np.r_[rest[0] / total, self._masses])
        self._above = np.cumsum(np.r_[rest[1] / total, self._masses[::-1]])[::-1]

    def _rank(self, x: Any) -> Array:
        return np.asarray(np.searchsorted(self._values, x, side="right"))

    def cdf(self, x: Any) -> Array:
        return np.minimum(self._below[self._rank(x)], 1.0)

    def sf(self, x: Any) -> Array:
        return np.minimum(self._above[self._rank(x)], 1.0)

    def pdf(self, x: Any) -> Array:
        index = self._rank(x) - 1
        return np.where(self._values[index] == x, self._masses[index], 0.0)

    def _summed_moments(self) -> tuple[float, float, float]:
        mean = self._masses @ self._values
        variance, fourth = (self._masses @ (self._values - mean) ** k for k in (2, 4))
        return float(mean), float(variance), float(fourth / variance**2 - 3) if variance else 0.0

    def table(self) -> tuple[Array, Array] | None:
        whole = self._below[0] == self._above[-1] == 0
        return (self._values, self._masses) if whole else None


class TableTarget(Summed):
    """Finitely many values, which need not be integers."""

    def __init__(self, values: Array, weights: Array, name: str) -> None:
        self.name = name
        distinct, index = np.unique(values[weights > 0], return_inverse=True)
        self._tabulate(distinct, np.bincount(index, weights[weights > 0]))
        self.support = (float(distinct[0]), float(distinct[-1]))
        self._padded = np.r_[-np.inf, distinct, np.inf]

    def floor(self, x: Any) -> Array:
        return self._padded[self._rank(x)]

    def successor(self, x: Any) -> Array:
        return self._padded[1:][self._rank(x)]

    def ppf(self, u: Any) -> Array:
        return self._values[np.searchsorted(self._below[1:], u).clip(0, len(self._values) - 1)]

    def atoms(self, low: float, high: float, most: int) -> Array | None:
        return self._values if len(self._values) <= most else None

    def count_atoms(self, bounds: Array) -> Array:
        return np.diff(self._rank(bounds))

    def moments(self) -> tuple[float, float, float]:
        return self._summed_moments()


class SummedTarget(Summed):
    """A mass function on the integers, summed from one end and integrated once it is smooth.

    Where a tail can be neither, a `normalised` law still knows it as a whole.
    """

    def __init__(
        self,
        pmf: Callable[..., Any],
        support: Support,
        name: str,
        offset: float = 0.0,
        normalised: bool = False,
    ) -> None:
        self.name, self.support, self.lattice_offset = name, support, offset
        self._function = ArrayFunction(pmf, "pmf", integers=True)
        self._start = next((end for end in support if math.isfinite(end)), 0.0)
        values, weights = self._sum_terms()
        if not (weights.any() or normalised):
            raise InputError(
                f"pmf is 0 from {values[0]:g} to {values[-1]:g}. Give a support that starts "
                "near the mass."
            )
        open_sides = [side for side in (0, 1) if values[-side] != support[side]]
        self._tails: dict[int, FarTail | None] = {}
        if not _has_died_out(values, weights, self._start):
            self._tails = {side: self._far_tail(values, weights, side) for side in open_sides}
        rest = [tail.weight if (tail := self._tails.get(side)) else 0.0 for side in (0, 1)]
        unknown = None in self._tails.values()
        if (
            normalised
            and len(open_sides) == 1
            and (unknown or abs(weights.sum() + sum(rest) - 1) > 1e-6)
        ):
            self._tails, rest[open_sides[0]] = {open_sides[0]: None}, max(1 - weights.sum(), 0.0)
        elif unknown:
            raise InputError(
                f"pmf has not died out by {values[-1]:g}, and cannot be summed beyond. Give a "
                "support closer to the mass, or use Target.from_cdf(discrete=True)."
            )
        self._tabulate(values, weights, (rest[0], rest[1]))

    def _sum_terms(self) -> tuple[Array, Array]:
        start, (low, high) = self._start, self.support
        values = weights = np.empty(0)
        scouted: tuple[Array, Array] | None = None
        for reach in 2 ** np.arange(6, MAX_TERMS.bit_length()):
            wider = np.arange(max(start - reach, low), min(start + reach, high) + 0.5)
            if spent := _has_died_out(values, weights, start):
                distances, terms = scouted = scouted or self._scout()
                spent = not (terms[distances > reach / 2] > _NEGLIGIBLE * weights.sum()).any()
            found = self._function(wider)
            if spent and not np.isfinite(found).all():
                break  # factorials overflow long after the terms have stopped mattering
            values, weights = wider, _checked_weights(found, wider)
            if (values[0], values[-1]) == self.support or (
                spent and (self._function.scalar_only or abs(weights.sum() - 1) < 1e-9)
            ):
                break
            if (
                reach >= _FEWEST_TERMS
                and high - low > MAX_TERMS
                and weights[-1] < weights[-2]
                and _is_smooth(weights[-4096:])
            ):
                break
        return values, weights

    def _scout(self) -> tuple[Array, Array]:
        """Distances and terms at the square numbers, in case of a further mode."""
        reach = _SCALAR_REACH if self._function.scalar_only else MAX_TERMS
        squares = np.arange(math.isqrt(reach) + 1.0) ** 2
        values = self._start + np.r_[-squares, squares]
        values = values[(values >= self.support[0]) & (values <= self.support[1])]
        return np.abs(values - self._start), np.nan_to_num(self._function(values), posinf=0)

    def _far_tail(self, values: Array, weights: Array, side: int) -> FarTail | None:
        if not _is_smooth(weights[-64:] if side else weights[:64]):
            return None
        sign, start = 2 * side - 1, self._start
        tail = FarTail(
            lambda distance: self._function(start + sign * distance),
            abs(values[-side] - start),
            abs(self.support[side] - start),
        )
        return tail if tail.settled else None

    def pdf(self, x: Any) -> Array:
        x = np.asarray(x, dtype=float)
        low, high = (
            self.support[side] if side in self._tails else self._values[-side] for side in (0, 1)
        )
        if not self._function.scalar_only:
            low, high = self.support
        possible = (self.floor(x) == x) & (x >= low) & (x <= high)
        masses = np.zeros(x.shape)
        masses[possible] = self._function(x[possible]) / self.mass
        return np.nan_to_num(masses, posinf=0)

    def cdf(self, x: Any) -> Array:
        return self._with_tails(np.asarray(x, dtype=float), super().cdf(x), 0)

    def sf(self, x: Any) -> Array:
        return self._with_tails(np.asarray(x, dtype=float), super().sf(x), 1)

    def _with_tails(self, x: Array, tabled: Array, wanted_side: int) -> Array:
        for side, tail in self._tails.items():
            last = self.floor(x) + (1 - side)  # the outermost value that is not in the tail
            far = last > self._values[-1] if side else last < self._values[0]
            past = tail.past(np.abs(last - self._start)) / self.mass if tail else np.nan
            past = np.where(last >= self.support[1] if side else last <= self.support[0], 0.0, past)
            tabled = np.where(far, past if side == wanted_side else 1 - past, tabled)
        return tabled


class IntegerRange(Target):
    """Uniform on the integers from `low` up to, but not including, `high`."""

    discrete = has_density = smooth = True

    def __init__(self, low: int, high: int, name: str) -> None:
        self.name, self.size = name, high - low
        self.shift = low if abs(low) > max(2**52, 2 * self.size) else 0
        self.support = (float(low - self.shift), float(high - 1 - self.shift))

    def cdf(self, x: Any) -> Array:
        return np.clip((self.floor(x) - self.support[0] + 1) / float(self.size), 0, 1)

    def sf(self, x: Any) -> Array:
        return np.clip((self.support[1] - self.floor(x)) / float(self.size), 0, 1)

    def pdf(self, x: Any) -> Array:
        return (np.clip(self.floor(x), *self.support) == x) / float(self.size)

    def moments(self) -> tuple[float, float, float]:
        square = float(self.size) ** 2
        return sum(self.support) / 2, (square - 1) / 12, -1.2 * (square + 1) / max(square - 1, 1)


def discrete_target(pmf: Any, values: Any, support: Support | None, name: str) -> Target:
    if callable(pmf) and values is None:
        low, high = checked_support((0, math.inf) if support is None else support)
        return SummedTarget(pmf, (float(np.ceil(low)), float(np.floor(high))), name)
    if isinstance(pmf, Mapping):
        pmf, values = list(pmf.values()), list(pmf)
    elif callable(pmf):
        if isinstance(values, tuple) and math.inf in np.abs(values):
            raise InputError(f"values={values} lists the values. For a range, use support=.")
        pmf = ArrayFunction(pmf, "pmf", integers=True)(values)
    try:
        weights = np.asarray(pmf, dtype=float)
        first = 0 if support is None else support[0]
        atoms = np.asarray(first + np.arange(weights.size) if values is None else values, float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"pmf and values must hold numbers ({error}). Number the categories 0, 1, 2, ..."
        ) from None
    if weights.ndim != 1 or atoms.shape != weights.shape or not np.isfinite(atoms).all():
        raise InputError(
            f"pmf has shape {weights.shape} and values has shape {atoms.shape}. Give one finite "
            "value for each probability, in flat sequences."
        )
    if not _checked_weights(weights, atoms).any():
        raise InputError(f"pmf={pmf!r} has no mass. Give at least one positive probability.")
    return TableTarget(atoms, weights, name)


def _checked_weights(weights: Array, values: Array) -> Array:
    wrong = np.flatnonzero(~np.isfinite(weights) | (weights < 0))
    if wrong.size:
        raise InputError(
            f"pmf is {weights[wrong[0]]:g} at {values[wrong[0]]:g}. Probabilities must be finite "
            "and not negative."
        )
    return weights


def _has_died_out(values: Array, weights: Array, start: float) -> bool:
    if not weights.any():
        return False
    distance = np.abs(values - start)
    return bool(weights[distance > 0.9 * distance.max()].sum() < _NEGLIGIBLE * weights.sum())


def _is_smooth(weights: Array) -> bool:
    return bool((np.abs(np.diff(weights, 2)) < 1e-5 * weights[1:-1]).all())
