"""P-values and intervals that hold far into their tails. docs/checks.md gives each null law."""

import math
from typing import Any

import numpy as np
from scipy import special

from rvaudit.base.arrays import Array
from rvaudit.checks.kernels import group_cuts
from rvaudit.records.findings import Estimate

#: The smallest expected count for which the deviance is taken to follow chi-square.
LEAST_EXPECTED = 32
#: Covers the steps of a count's law, which the smooth chi-square tail runs beneath.
LATTICE_FACTOR = 4


def at_least(count: Any, n: Any, p: Any) -> Array:
    """P(Binomial(n, p) >= count). Counts may be fractional, as they are after deflation."""
    safe = np.clip(count, 1e-300, n)
    return np.where(np.asarray(count) <= 0, 1.0, special.betainc(safe, n - safe + 1, p))


def at_most(count: Any, n: Any, p: Any) -> Array:
    """P(Binomial(n, p) <= count)."""
    rest = np.maximum(n - np.asarray(count), 1e-300)
    return np.where(np.asarray(count) >= n, 1.0, special.betaincc(count + 1, rest, p))


def two_sided(count: Any, n: Any, least: Any, most: Any) -> Array:
    """The exact binomial test of a probability known to lie between `least` and `most`."""
    return np.minimum(1, 2 * np.minimum(at_most(count, n, least), at_least(count, n, most)))


def poisson_bound(count: Any, mean: Any) -> Array:
    """Chernoff's bound on the tail beyond `count`, on whichever side of the mean that lies.

    It holds for any sum of independent or negatively associated events with that mean.
    """
    return np.asarray(np.exp(-special.kl_div(count, mean)))


def poisson_interval(count: float, alpha: float) -> tuple[float, float]:
    low = special.gammaincinv(count, alpha / 2) if count else 0.0
    return float(low), float(special.gammainccinv(count + 1, alpha / 2))


def count_estimate(quantity: str, count: float, due: float, alpha: float) -> Estimate:
    return Estimate(quantity, count, *poisson_interval(count, alpha), due)


def share_interval(count: float, n: float, alpha: float) -> tuple[float, float]:
    """The Clopper-Pearson interval."""
    low = special.betaincinv(count, n - count + 1, alpha / 2) if count > 0 else 0.0
    high = special.betainccinv(count + 1, n - count, alpha / 2) if count < n else 1.0
    return float(low), float(high)


def normal_margin(alpha: float) -> float:
    return float(-special.ndtri(alpha / 2))


def dkw_margin(n: float, alpha: float) -> float:
    """The empirical CDF strays further than this with probability at most alpha."""
    return math.sqrt(math.log(2 / alpha) / (2 * n))


def deviance(observed: Array, expected: Array) -> float:
    """The G statistic, in a form whose terms are each at least zero."""
    return float(2 * special.kl_div(observed, expected).sum())


def fit_p_value(statistic: float, expected: Array) -> float:
    """The upper tail of G for a multinomial, with Williams's correction."""
    freedom = len(expected) - 1
    williams = 1 + ((1 / expected).sum() - 1 / expected.sum()) / (6 * freedom)
    return min(1.0, LATTICE_FACTOR * float(special.chdtrc(freedom, statistic / williams)))


def too_close_p_value(observed: Array, expected: Array, freedom: int, pad: float = 0.5) -> float:
    """The lower tail of Pearson's statistic.

    `pad` keeps an exact hit from counting as a miracle.
    """
    statistic = ((np.abs(observed - expected) + pad) ** 2 / expected).sum()
    return min(1.0, LATTICE_FACTOR * float(special.chdtr(freedom, statistic)))


def dispersion(observed: Array, expected: Array, quantity: str, alpha: float) -> Estimate:
    """Pearson's statistic over its degrees of freedom: 1 for independent draws."""
    freedom = int(np.prod([size - 1 for size in observed.shape]))
    statistic = float(((observed - expected) ** 2 / expected).sum())
    low, high = statistic / special.chdtri(freedom, [alpha / 2, 1 - max(alpha / 2, 1e-15)])
    return Estimate(f"{quantity} over chance", statistic / freedom, low, high, 1.0)


def expected_if_independent(table: Array, stacked: int = 0) -> Array:
    """The first `stacked` axes count separate tables, here and below."""
    axes = range(stacked, table.ndim)
    expected = total = table.sum(axis=tuple(axes), keepdims=True)
    for axis in axes:
        others = tuple(other for other in axes if other != axis)
        expected = expected * (table.sum(axis=others, keepdims=True) / total)
    return np.asarray(expected)


def independence_p_value(table: Array, stacked: int = 0) -> Any:
    """The G test of mutual independence, given the margins."""
    expected, shape = expected_if_independent(table, stacked), table.shape[stacked:]
    axes = tuple(range(stacked, table.ndim))
    freedom = math.prod(shape) - 1 - sum(size - 1 for size in shape)
    williams = 1 + (1 / expected).sum(axis=axes) / (6 * freedom)
    statistic = 2 * special.kl_div(table, expected).sum(axis=axes) / williams
    return np.minimum(1.0, LATTICE_FACTOR * special.chdtrc(freedom, statistic))


def coarsen(table: Array, classes: int, stacked: int = 0) -> Array | None:
    """Merges neighbours along every axis until no cell is rare. None if nothing is left to test.

    Stacked tables are merged alike, so their margins must have the same law.
    """
    axes = range(stacked, table.ndim)
    fewest, together = table.sum(axis=tuple(axes)).min(), table.sum(axis=tuple(range(stacked)))
    if fewest < 4 * LEAST_EXPECTED:
        return None
    least, total = (LEAST_EXPECTED / fewest) ** (1 / len(axes)), together.sum()
    for axis in range(len(axes)):
        margin = together.sum(axis=tuple(other for other in range(len(axes)) if other != axis))
        starts = group_cuts(margin / total, classes, least)[:-1]
        if len(starts) < 2:
            return None
        table = np.add.reduceat(table, starts, axis=stacked + axis)
    return table


def chernoff_p_value(shift: float, n: float, scores: Array, masses: Array) -> float:
    """Bounds P(|mean of n scores| strays at least as far as `shift`), for centred scores."""
    scores, masses = scores[masses > 0] * math.copysign(1, shift), masses[masses > 0]
    shift, variance = abs(shift), float((masses * scores**2).sum())
    if shift == 0 or variance == 0:
        return 1.0
    # Every tilt gives a valid bound; a few Newton steps come close to the best.
    top, best = float(scores.max()), 0.0
    tilt = shift / (variance + top * shift)
    for _ in range(4):
        weights = masses * np.exp(tilt * (scores - top))
        total = weights.sum()
        if not total > 0:
            break
        best = max(best, tilt * (shift - top) - math.log(total / masses.sum()))
        mean = (weights * scores).sum() / total
        spread = (weights * (scores - mean) ** 2).sum() / total
        tilt = float(np.clip(tilt + (shift - mean) / max(spread, 1e-300), tilt / 2, tilt * 4))
    return min(1.0, 2 * math.exp(-n * best))


def freedman_p_value(total: Any, variance: Any, largest_step: Any) -> Array:
    """Bounds the two-sided tail of a martingale with bounded steps."""
    size = np.abs(total)
    return np.minimum(
        1, 2 * np.exp(-(size**2) / (2 * (variance + largest_step * size / 3) + 1e-300))
    )
