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


def law_of_ties(draws, values):
    law = np.r_[1.0, np.zeros(199)]
    for drawn in range(draws):
        repeat = (drawn - np.arange(len(law))).clip(0) / values
        law = law * (1 - repeat) + np.r_[0, (law * repeat)[:-1]]
    return law


def exact_ties(level, draws=2048, values=2**18):
    law, due = law_of_ties(draws, values), draws * (draws - 1) / 2 / values
    return law[1:][special.gammainc(np.arange(1, len(law)), due) <= level].sum()


def exact_two_sided_ties(level):
    law, counts = law_of_ties(4096, 2**17), np.arange(200)
    return law[2 * pvalues.poisson_bound(counts, law @ counts) <= level].sum()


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


def equal_neighbours(rng, values):
    """Against the rate of ties in the same 100 draws, which is itself an estimate."""
    x = rng.integers(0, values, (BATCH, 100), np.int16)
    seen = (x[:, 1:] == x[:, :-1]).sum(axis=1)
    copies = np.bincount((x + values * np.arange(BATCH)[:, None]).ravel(), minlength=BATCH * values)
    due = (copies * (copies - 1)).reshape(BATCH, values).sum(axis=1) / 100
    return 2 * pvalues.poisson_bound(seen / 2, due / 2)


def near_twins(rng, twins):
    """Pairs at random places among few draws, where one pair's places constrain the others'."""
    places = rng.permuted(np.tile(np.arange(2 * twins, dtype=np.int8), (BATCH, 1)), axis=1)
    near = (np.abs(places[:, ::2] - places[:, 1::2]) <= 4).sum(axis=1)
    size = 2 * twins
    return 2 * pvalues.poisson_bound(
        near, twins * (1 - (size - 4) * (size - 5) / size / (size - 1))
    )


def same_counts(rng, bins):
    first, second = tables(rng, (bins,)), tables(rng, (bins,))
    statistics = ((np.abs(first - second) + 0.5) ** 2 / (first + second)).sum(axis=1)
    return pvalues.LATTICE_FACTOR * special.chdtr(bins - 1, statistics)


EXACT = {
    "G, 2 equal bins": lambda level: exact_two_bins(level, 2 * LEAST),
    "G, a rare bin": lambda level: exact_two_bins(level, 10**6),
    "G, 128 bins": lambda level: exact_many_bins(level, 128),
    "G, 4,096 bins": lambda level: exact_many_bins(level, 4096),
    "ties": exact_ties,
    "too few or too many ties": exact_two_sided_ties,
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
    "equal neighbours, 2 values": (equal_neighbours, 2),
    "equal neighbours, 50 values": (equal_neighbours, 50),
    "near twins": (near_twins, 32),
    "same counts, 16 classes": (same_counts, 16),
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
