"""Discrete targets given by their probabilities."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from rvaudit.arrays import Array, ArrayFunction
from rvaudit.errors import InputError
from rvaudit.targets.base import Support, Target, checked_support

MAX_TERMS = 2**21


class _Summed(Target):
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


class TableTarget(_Summed):
    """Finitely many values, which need not be integers."""

    def __init__(self, values: Array, weights: Array, name: str) -> None:
        self.name = name
        distinct, index = np.unique(values[weights > 0], return_inverse=True)
        self._tabulate(distinct, np.bincount(index, weights[weights > 0]))
        self.support = (float(distinct[0]), float(distinct[-1]))

    def floor(self, x: Any) -> Array:
        return np.r_[-np.inf, self._values][self._rank(x)]

    def successor(self, x: Any) -> Array:
        return np.r_[self._values, np.inf][self._rank(x)]

    def atoms(self, low: float, high: float, most: int) -> Array | None:
        return self._values if len(self._values) <= most else None

    def moments(self) -> tuple[float, float, float]:
        mean = self._masses @ self._values
        variance, fourth = (self._masses @ (self._values - mean) ** k for k in (2, 4))
        return float(mean), float(variance), float(fourth / variance**2 - 3) if variance else 0.0


class SummedTarget(_Summed):
    """A mass function on the integers. A tail too long to sum is known only as a whole."""

    def __init__(
        self, pmf: Callable[..., Any], support: Support, name: str, offset: float = 0.0
    ) -> None:
        self.name, self.support, self.lattice_offset = name, support, offset
        self._function = function = ArrayFunction(pmf, "pmf")
        start = next((end for end in support if math.isfinite(end)), 0.0)
        values = weights = np.empty(0)
        for reach in 2 ** np.arange(6, MAX_TERMS.bit_length()):
            wider = np.arange(max(start - reach, support[0]), min(start + reach, support[1]) + 0.5)
            found = function(wider)
            if not np.isfinite(found).all() and _has_died_out(values, weights, start):
                break  # factorials overflow long after the terms have stopped mattering
            values, weights = wider, _checked_weights(found, wider)
            whole = (values[0], values[-1]) == support
            if whole or (_has_died_out(values, weights, start) and abs(weights.sum() - 1) < 1e-9):
                break
        if not weights.any():
            raise InputError(
                f"pmf is 0 from {values[0]:g} to {values[-1]:g}. Give a support that starts "
                "near the mass."
            )
        self._rest = self._remainders(values, weights, start)
        self._tabulate(values, weights, self._rest)

    def _remainders(self, values: Array, weights: Array, start: float) -> tuple[float, float]:
        """The mass beyond each end, by continuing the ratio of the last two octaves."""
        rest = [0.0, 0.0]
        for side, end in enumerate((values[0], values[-1])):
            share = (values - start) / ((end - start) or 1.0)
            last, before = (
                weights[share > 0.5].sum(),
                weights[(share > 0.25) & (share <= 0.5)].sum(),
            )
            if end == self.support[side] or last == 0:
                continue
            if last < 0.999 * before and not math.isfinite(self.support[side]):
                rest[side] = last * last / (before - last)
            elif weights.sum() < 1 and math.isfinite(self.support[side]):
                rest[side] = 1 - weights.sum()
            else:
                raise InputError(
                    f"pmf has not begun to die out by {end:g}, so it cannot be summed. Give a "
                    "support closer to the mass, or use Target.from_cdf(discrete=True)."
                )
        missing = 1 - weights.sum()
        if missing > 1e-9 and abs(missing - sum(rest)) < 0.01 * missing:  # normalised: exact
            return missing * rest[0] / sum(rest), missing * rest[1] / sum(rest)
        return rest[0], rest[1]

    def pdf(self, x: Any) -> Array:
        x = np.asarray(x, dtype=float)
        possible = (self.floor(x) == x) & (x >= self.support[0]) & (x <= self.support[1])
        masses = np.zeros(x.shape)
        masses[possible] = self._function(x[possible]) / self.mass
        return np.nan_to_num(masses, posinf=0)

    def _unknown_outside(self, x: Any, values: Array) -> Array:
        before = (x < self._values[0] - 1) & (x >= self.support[0]) & (self._rest[0] > 1e-30)
        after = (x >= self._values[-1] + 1) & (x < self.support[1]) & (self._rest[1] > 1e-30)
        return np.where(before | after, np.nan, values)

    def cdf(self, x: Any) -> Array:
        return self._unknown_outside(np.asarray(x), super().cdf(x))

    def sf(self, x: Any) -> Array:
        return self._unknown_outside(np.asarray(x), super().sf(x))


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
        pmf = ArrayFunction(pmf, "pmf")(values)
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
    return bool(weights[distance > 0.9 * distance.max()].sum() < 1e-25 * weights.sum())
