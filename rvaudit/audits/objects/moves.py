"""Metropolis proposals for a bare log density, learnt from draws that are not themselves tested.

Any symmetric proposal gives a valid test. Learning only makes the steps long, which gives power.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from rvaudit.base.arrays import Array

LogDensity = Callable[[Array], Array]
#: A fitted dependence is kept if it explains this many times the variance of one draw, and
#: lowers the entropy by this much.
_SIGNIFICANT, _LEAST_GAIN = 25, 0.02
_FEWEST_TO_FIT, _TUNING_DRAWS = 64, 256
_LEAST_ACCEPTED, _SHORTEST_STEP = 0.25, 1e-10
#: All the moves that carry coordinates along cost as much as this many that carry every one.
_FULL_CARRIES = 6


class Frame:
    """The centre and spread of each coordinate. Points have the shape (d, n), here and below."""

    def __init__(self, z: Array) -> None:
        levels = [0.001, 0.02, 0.16, 0.5, 0.84, 0.98, 0.999]
        self.quantiles = np.quantile(z, levels, axis=1).T
        self.centre = self.quantiles[:, 3]
        self.spread = (self.quantiles[:, 4] - self.quantiles[:, 2]) / 2
        self.varies = self.spread > 0
        self.spread = np.where(self.varies, self.spread, np.where(z.std(1) > 0, z.std(1), 1))
        self.positive = z.min(axis=1) > 0

    def standardised(self, z: Array) -> Array:
        return np.asarray((z - self.centre[:, None]) / self.spread[:, None])

    def basis(self, j: int, values: Array) -> Array:
        """Functions of coordinate j. A positive one may be the scale of the others."""
        first, last = self.quantiles[j, [0, -1]]
        low = first / 4 if self.positive[j] else first - self.spread[j]
        values = values.clip(low, last + self.spread[j])
        t = (values - self.centre[j]) / self.spread[j]
        logged = self.positive[j] and last > 8 * first
        return np.array([np.ones(len(t)), t, t * t, np.log(values) if logged else t * t * t])


@dataclass(frozen=True)
class Dependence:
    """The means and log deviations of the `followers`, as functions of the `driver`."""

    driver: int
    followers: Array
    mean: Array
    log_deviation: Array
    #: For each follower, by how much knowing the driver lowers its entropy.
    gains: Array

    @staticmethod
    def fitted(frame: Frame, z: Array, driver: int) -> "Dependence":
        """Means and deviations are fitted in turn, each given the other."""
        basis, x = frame.basis(driver, z[driver]), frame.standardised(z)
        outer = (basis[:, None] * basis).reshape(16, -1).T
        solver, residuals = np.linalg.pinv(basis), x
        for _ in range(3):
            deviations = np.exp(np.log(np.abs(residuals) + 1e-9) @ solver @ basis)
            weights = 1 / (deviations**2 + residuals**2 / 16)
            gram = np.linalg.pinv((weights @ outer).reshape(-1, 4, 4), hermitian=True)
            mean = np.einsum("dij,dj->di", gram, (weights * x) @ basis.T)
            residuals = x - mean @ basis
        logs = np.log(np.abs(residuals) + 1e-9)
        log_deviation = logs @ solver
        scaling = (log_deviation @ basis).var(axis=1) * len(x.T) > _SIGNIFICANT * logs.var(axis=1)
        log_deviation[~scaling] = logs[~scaling].mean(axis=1, keepdims=True) * np.eye(1, 4)
        level = (weights * x).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
        explained = (weights * (mean @ basis - level) ** 2).sum(axis=1)
        shifting = explained > _SIGNIFICANT * (weights * residuals**2).mean(axis=1)
        mean[~shifting] = level[~shifting] * np.eye(1, 4)
        plain = np.log(np.abs(x) + 1e-9)
        gains = _entropy(plain, plain) - _entropy(logs, logs - log_deviation @ basis)
        useful = (scaling | shifting) & (gains > _LEAST_GAIN)
        kept = np.flatnonzero(useful & (np.arange(len(z)) != driver))
        mean = mean * frame.spread[:, None] + frame.centre[:, None] * np.eye(1, 4)
        # The mean logarithm of a standard normal's size is -0.635.
        log_deviation += (np.log(frame.spread)[:, None] + 0.635) * np.eye(1, 4)
        return Dependence(driver, kept, mean[kept], log_deviation[kept], gains[kept])


def _entropy(logs: Array, unexplained: Array) -> Array:
    """Roughly, and up to a constant, that of numbers whose sizes have these logarithms."""
    return np.asarray(logs.mean(axis=1) + np.log(unexplained.std(axis=1)))


@dataclass
class Move:
    """Shifts one coordinate by t times a size that does not depend on it. -t undoes t."""

    frame: Frame
    coordinate: int
    words: str
    step: float = field(default=2.0, kw_only=True)

    def apply(self, z: Array, t: Array) -> tuple[Array, Array | float]:
        """The new points, and the logarithm of the map's Jacobian."""
        moved = z.copy()
        moved[self.coordinate] += t * self.size(z)
        return moved, 0.0

    def size(self, z: Array) -> Array | float:
        return float(self.frame.spread[self.coordinate])

    def propose(self, z: Array, rng: np.random.Generator) -> tuple[Array, Array, Array | float]:
        """The sizes of the steps keep away from 0, since a short step shows nothing."""
        u = rng.uniform(-1, 1, z.shape[1])
        t = u + np.copysign(0.5, u)
        return t, *self.apply(z, self.step * t)

    def tune(self, z: Array, log_density: LogDensity, rng: np.random.Generator) -> None:
        before = log_density(z)
        while self.step > _SHORTEST_STEP:
            _, moved, jacobian = self.propose(z, rng)
            accepted = np.nan_to_num(np.exp(log_density(moved) - before + jacobian)).clip(0, 1)
            if accepted.mean() >= _LEAST_ACCEPTED:
                return
            self.step *= 0.7 if accepted.mean() > 0.05 else 0.25
        self.step = 2.0


@dataclass
class Guided(Move):
    """Takes its size from another coordinate, as the wide and narrow parts of a funnel need."""

    driver: int
    log_deviation: Array

    def size(self, z: Array) -> Array:
        return np.exp(self.log_deviation @ self.frame.basis(self.driver, z[self.driver]))


@dataclass
class Carrying(Move):
    """The coordinates that depend on this one keep their place within their laws given it."""

    dependence: Dependence

    def apply(self, z: Array, t: Array) -> tuple[Array, Array]:
        j, own, (moved, _) = self.coordinate, self.dependence, super().apply(z, t)
        before, after = self.frame.basis(j, z[j]), self.frame.basis(j, moved[j])
        stretch = own.log_deviation @ (after - before)
        offsets = z[own.followers] - own.mean @ before
        moved[own.followers] = own.mean @ after + offsets * np.exp(stretch)
        return moved, stretch.sum(axis=0)


@dataclass
class Dilation(Move):
    def apply(self, z: Array, t: Array) -> tuple[Array, Array]:
        centre, t = self.frame.centre[:, None], t / np.sqrt(2 * len(z))
        return centre + (z - centre) * np.exp(t), len(z) * t


@dataclass
class Transfer(Move):
    """For counts. What one coordinate gains, its partner loses, if it has one."""

    partner: int | None

    def apply(self, z: Array, t: Array) -> tuple[Array, float]:
        moved, shift = z.copy(), np.copysign(np.ceil(np.abs(t) * self.size(z) / 2), t)
        moved[self.coordinate] += shift
        if self.partner is not None:
            moved[self.partner] -= shift
        return moved, 0.0


def transfers(frame: Frame, names: list[str], summed_over: int) -> list[Move]:
    """Each count trades with the largest of its group, which is the likeliest to have some."""
    if not summed_over:
        return [Transfer(frame, j, name, None) for j, name in enumerate(names)]
    sizes = frame.quantiles.sum(axis=1).reshape(-1, summed_over)
    partners = np.repeat(sizes.argmax(axis=1) + np.arange(0, len(names), summed_over), summed_over)
    return [Transfer(frame, j, names[j], int(k)) for j, k in enumerate(partners) if j != k]


def learnt_moves(
    frame: Frame, z: Array, names: list[str], log_density: LogDensity, rng: np.random.Generator
) -> list[Move]:
    """One move for each coordinate alone, then some that carry others along, and a dilation."""
    d = len(z)
    fitting = z[:, : max(2**23 // d**2, 512)]
    drivers = np.flatnonzero(frame.varies & (z.shape[1] >= _FEWEST_TO_FIT))
    found = [Dependence.fitted(frame, fitting, int(j)) for j in drivers]
    found = [one for one in found if len(one.followers) and np.isfinite(one.mean).all()]
    found.sort(key=lambda one: -one.gains.sum())
    moves = [_alone(frame, j, f"{names[j]}, given the others,", found) for j in range(d)]
    carried = np.cumsum([len(one.followers) for one in found])
    moves += [
        Carrying(frame, one.driver, names[one.driver], one)
        for one, cost in zip(found, carried, strict=True)
        if cost <= _FULL_CARRIES * d
    ]
    moves.append(Dilation(frame, 0, "the draw as a whole"))
    for move in moves:
        move.tune(z[:, :_TUNING_DRAWS], log_density, rng)
    return moves


def _alone(frame: Frame, j: int, words: str, found: list[Dependence]) -> Move:
    guides = [(one, at) for one in found for at in np.flatnonzero(one.followers == j)]
    if not guides:
        return Move(frame, j, words)
    best, at = max(guides, key=lambda guide: guide[0].gains[guide[1]])
    return Guided(frame, j, words, best.driver, best.log_deviation[at])
