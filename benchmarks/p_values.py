"""Are the approximate p-values valid far out? Each row gives P(p <= level) / level, in the least
favourable setting that its check allows. At most 1 is valid. Usage: p_values.py [SIMULATIONS]
"""

import sys

import numpy as np
from scipy import optimize, special, stats

from rvaudit.checks import pvalues

LEAST = pvalues.LEAST_EXPECTED
BATCH = 100_000


def critical(p_value_of, level):
    return optimize.brentq(lambda statistic: p_value_of(statistic) - level, 0, 1e6)


def exact_two_bins(level, n):
    counts, expected = np.arange(min(n, 400) + 1), np.array([LEAST, n - LEAST])
    p = [
        pvalues.fit_p_value(pvalues.deviance(np.array([k, n - k]), expected), expected)
        for k in counts
    ]
    return stats.binom.pmf(counts, n, LEAST / n)[np.array(p) <= level].sum()


def exact_many_bins(level, bins):
    """G over independent Poisson counts, by convolution; a free total adds one degree."""
    step, size, counts = 0.002, 2**22, np.arange(200)
    place = 2 * special.kl_div(counts, LEAST) / step
    low, weights = place.astype(int), stats.poisson.pmf(counts, LEAST)
    one = np.bincount(low, weights * (low + 1 - place), size) + np.bincount(
        low + 1, weights * (place - low), size
    )
    law = np.fft.irfft(np.fft.rfft(one) ** bins)
    expected = np.r_[np.full(bins, float(LEAST)), 1e12]
    return law[int(critical(lambda g: pvalues.fit_p_value(g, expected), level) / step) :].sum()


def exact_ties(level, draws=2048, values=2**18):
    law = np.r_[1.0, np.zeros(199)]
    for drawn in range(draws):
        repeat = (drawn - np.arange(len(law))).clip(0) / values
        law = law * (1 - repeat) + np.r_[0, (law * repeat)[:-1]]
    due = draws * (draws - 1) / 2 / values
    return law[1:][special.gammainc(np.arange(1, len(law)), due) <= level].sum()


def tables(rng, shape):
    cells = int(np.prod(shape))
    return rng.multinomial(LEAST * cells, np.full(cells, 1 / cells), BATCH).reshape(BATCH, *shape)


def extremes_of(scores):
    """Only the most extreme of a batch can reach the level, so only they get a p-value."""
    return np.argpartition(-scores, 40)[:40]


def fit(rng, bins):
    counts, expected = tables(rng, (bins,)), np.full(bins, float(LEAST))
    statistics = 2 * special.kl_div(counts, expected).sum(axis=1)
    return [pvalues.fit_p_value(g, expected) for g in statistics[extremes_of(statistics)]]


def too_close(rng, bins):
    counts, expected = tables(rng, (bins,)), np.full(bins, float(LEAST))
    closest = extremes_of(-((np.abs(counts - expected) + 0.5) ** 2).sum(axis=1))
    return [pvalues.too_close_p_value(row, expected, bins - 1) for row in counts[closest]]


def independence(rng, shape):
    counts = tables(rng, shape)
    axes = set(range(1, counts.ndim))
    scores = special.xlogy(counts, counts).sum(axis=tuple(axes))
    for axis in axes:
        margin = counts.sum(axis=tuple(axes - {axis}))
        scores -= special.xlogy(margin, margin).sum(axis=1)
    return [pvalues.independence_p_value(table) for table in counts[extremes_of(scores)]]


def lag_one(rng, share):
    """Freedman's bound with the sample's own mean and variance, on 100 two-valued draws."""
    x = (rng.random((BATCH, 100), np.float32) < share).astype(np.float32)
    x -= x.mean(axis=1, keepdims=True)
    variance, step = (x * x).mean(axis=1).astype(float), (x * x).max(axis=1)
    return pvalues.freedman_p_value((x[:, 1:] * x[:, :-1]).sum(axis=1), 99 * variance**2, step)


def birthday(rng, points):
    cells = points**3 // 32
    p = []
    for _ in range(20):
        days = np.sort(rng.integers(0, cells, (BATCH // 20, points), np.int32))
        repeats = (np.diff(np.sort(np.diff(days))) == 0).sum(axis=1)
        p.append(special.gammainc(repeats[repeats > 0], points**3 / (4 * cells)))
    return np.concatenate(p)


EXACT = {
    "G, 2 equal bins": lambda level: exact_two_bins(level, 2 * LEAST),
    "G, a rare bin": lambda level: exact_two_bins(level, 10**6),
    "G, 128 bins": lambda level: exact_many_bins(level, 128),
    "G, 4,096 bins": lambda level: exact_many_bins(level, 4096),
    "ties": exact_ties,
}
SIMULATED = {
    "G, 4 bins": (fit, 4),
    "G, 16 bins": (fit, 16),
    "independence, 2 x 2": (independence, (2, 2)),
    "independence, 4 x 4": (independence, (4, 4)),
    "independence, 2 x 2 x 2": (independence, (2, 2, 2)),
    "too good, 16 bins": (too_close, 16),
    "lag 1, fair coin": (lag_one, 0.5),
    "lag 1, rare events": (lag_one, 0.05),
    "birthday, 1,024 points": (birthday, 1024),
}


def simulated(name, level, simulations):
    rng, (simulate, argument) = np.random.default_rng(0), SIMULATED[name]
    return sum(
        int((np.array(simulate(rng, argument)) <= level).sum()) for _ in range(simulations // BATCH)
    )


def main(simulations=10_000_000):
    for name, chance in EXACT.items():
        print(
            name,
            *(f"{chance(level) / level:.2f} at {level:g}" for level in (1e-6, 1e-9)),
            sep=" | ",
            flush=True,
        )
    for name in SIMULATED:
        print(
            f"{name} | {simulated(name, 1e-6, simulations)} seen, {simulations * 1e-6:g} allowed",
            flush=True,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
