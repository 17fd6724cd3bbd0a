"""The Poisson law: by inversion of a table up to a mean of 10,000, then by transformed rejection.

The table comes from p(k) / p(k - 1) = mean / k, in logarithms since exp(-mean) underflows. The
rejection is Hormann's PTRS, with two changes for huge means. It works with the offset from the
mean, as floats skip integers beyond 2**53. And it takes ln p(k) from Stirling's series, as the
terms of k ln(mean) - mean - ln(k!) cancel to no digits at all by a mean of 1e15.
"""

import math
from typing import Any

import numpy as np
from scipy import stats

from rvaudit.base.arguments import real_number
from rvaudit.errors import InputError
from rvaudit.samplers.base import Sampler
from rvaudit.samplers.discrete_table import DiscreteTable
from rvaudit.samplers.series import log1p_remainder

_LARGEST_TABLE_MEAN = 1e4
_LARGEST_MEAN = 9e18  # the draws must fit int64
_REACH = 40  # standard deviations, beyond which lies less than 1e-300


class Poisson(Sampler):
    """Poisson law, for means from 0 to 9e18.

    Examples
    --------
    >>> import rvaudit
    >>> sampler = Poisson(1e6)
    >>> rvaudit.audit(sampler, n=10_000).verdict
    'pass'
    """

    def __init__(self, mean: float) -> None:
        self.mean = real_number("mean", mean)
        if not 0 <= self.mean <= _LARGEST_MEAN:
            raise InputError(f"mean={mean!r} is out of range. Give a number from 0 to 9e18.")
        self._table = _table(self.mean) if self.mean <= _LARGEST_TABLE_MEAN else None

    @property
    def target(self) -> Any:
        return stats.poisson(self.mean)

    def _draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        if self._table is not None:
            return self._table(rng, n)
        draws, kept = np.empty(n, dtype=np.int64), 0
        while kept < n:
            u, v = rng.random((n - kept, 2)).T
            offsets, chance = self._propose(u - 0.5)
            offsets = offsets[v < chance]
            draws[kept : kept + len(offsets)] = offsets
            kept += len(offsets)
        return draws + int(self.mean)

    def _propose(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For u in [-1/2, 1/2): offsets from the mean's whole part, and the chance to keep each."""
        b = 0.931 + 2.53 * math.sqrt(self.mean)
        a = -0.059 + 0.02483 * b
        hat_area = 1.1239 + 1.1328 / (b - 3.4)
        margin, fraction = 0.5 - np.abs(u), self.mean % 1
        with np.errstate(all="ignore"):
            offsets = np.floor((2 * a / margin + b) * u + fraction + 0.43)
            slope = a / margin**2 + b
            chance = _mass(offsets - fraction, self.mean) * slope / hat_area
        # The hat's tails reach infinity. Out there the mass is nil, and its formula fails.
        return offsets, np.where(np.abs(offsets) < _REACH * math.sqrt(self.mean), chance, 0)

    def __repr__(self) -> str:
        return self._describe(mean=self.mean)


def _table(mean: float) -> DiscreteTable:
    reach = 10 * math.sqrt(mean) + 30  # leaves out less than 1e-21
    states = np.arange(max(0, int(mean - reach)), int(mean + reach))
    with np.errstate(divide="ignore"):
        logs = np.r_[0, np.cumsum(np.log(mean / states[1:]))]
    weights = np.exp(logs - logs.max())
    return DiscreteTable(weights / weights.sum(), states)


def _mass(excess: np.ndarray, mean: float) -> np.ndarray:
    """p(k) at k = mean + excess, for k in the thousands or more and near the mean."""
    k, t = mean + excess, excess / mean
    # (1 + t) ln(1 + t) - t, with its leading terms cancelled by hand
    deviance = (1 + t) * log1p_remainder(t) + t * t * (1 / 2 - t * (1 / 6 - t / 3))
    return np.exp(-mean * deviance - 1 / (12 * k)) / np.sqrt(2 * np.pi * k)
