"""Samplers with a planted fault, and the cause that a diagnosis should name. Tests share them."""

import functools

import numpy as np
from scipy import signal, special, stats

from rvaudit.samplers import Rejection


def on_grid(rng, n, bits):
    return rng.integers(1, 2**bits, n) / 2**bits


def autoregressive(rng, n, rho):
    noise = rng.standard_normal(n) * np.r_[1, np.full(n - 1, np.sqrt(1 - rho**2))]
    return signal.lfilter([1], [1, -rho], noise)


def shared_scale(rng, n):
    """Normal margins and no correlation, but neighbours share their size."""
    size = np.repeat(np.abs(rng.standard_normal(n // 2 + 1)), 2)[:n]
    size = np.where(rng.random(n) < 0.2, size, np.abs(rng.standard_normal(n)))
    return size * rng.choice([-1, 1], n)


def antithetic(rng, n):
    u = rng.random((n + 1) // 2)
    return -np.log(np.r_[1 - u, u][:n])


def replaced(draws, rng, share, value):
    return np.where(rng.random(len(draws)) < share, value, draws)


def holed(rng, n, start, mass):
    u = rng.random(n) * (1 - mass)
    return special.ndtri(u + mass * (u > start))


def by_rejection(target, proposal, constant):
    """As a user would write it, so that the audit sees nothing but the draws."""

    def sampler(rng, n):
        kept = np.empty(0)
        while len(kept) < n:
            x = proposal.rvs(n, random_state=rng)
            kept = np.r_[kept, x[rng.random(n) * constant * proposal.pdf(x) < target.pdf(x)]]
        return kept[:n]

    return sampler


def own_randu(rng, n):
    powers = np.cumprod(np.full(n, 65539, np.uint64))
    return powers * np.uint64(2 * rng.integers(2**30) + 1) % 2**31 / 2**31


@functools.cache
def pool():
    return np.random.default_rng(1).standard_normal(10**6)


WEIGHTS = np.array([0.05, 0.3, 0.1, 0.2, 0.02, 0.33])
NORMAL, EXPONENTIAL = stats.norm(), stats.expon()
RAMP = Rejection(stats.beta(2, 1), stats.uniform(), 1.9, on_violation="ignore")

# The faults that the default settings must catch in 19 runs of 20.
SUBTLE = {
    "exponential scale 0.5% high": (lambda r, n: r.exponential(1.005, n), EXPONENTIAL, "scale"),
    "top 1e-5 of a tail missing": (
        lambda r, n: -np.log1p(-r.random(n) * (1 - 1e-5)),
        EXPONENTIAL,
        "tail cut",
    ),
    "2x by rejection, M = 1.9": (lambda r, n: RAMP(r, n), stats.beta(2, 1), "envelope"),
    "sum of 12 uniforms": (lambda r, n: r.random((12, n)).sum(axis=0) - 6, NORMAL, "other law"),
    "24-bit grid": (lambda r, n: special.ndtri(on_grid(r, n, 24)), NORMAL, "grid"),
    "lag-1 correlation 0.01": (lambda r, n: autoregressive(r, n, 0.01), NORMAL, "dependence"),
    "sorted output": (lambda r, n: np.sort(r.standard_normal(n)), NORMAL, "dependence"),
}
FAULTS = SUBTLE | {
    "rate for scale": (lambda r, n: r.gamma(2, 1 / 3, n), stats.gamma(2, scale=3), "scale"),
    "variance for standard deviation": (lambda r, n: r.normal(5, 4, n), stats.norm(5, 2), "scale"),
    "mean off by 0.01": (lambda r, n: r.normal(0.01, 1, n), NORMAL, "location"),
    "Cauchy scale 2% low": (lambda r, n: 0.98 * r.standard_cauchy(n), stats.cauchy(), "scale"),
    "location and scale": (
        lambda r, n: r.logistic(3, 2, n),
        stats.logistic(),
        "location and scale",
    ),
    "geometric from 0": (lambda r, n: r.geometric(0.3, n) - 1, stats.geom(0.3), "location"),
    "die without a six": (lambda r, n: r.integers(1, 6, n), stats.randint(1, 7), "location"),
    "Gumbel minimum for maximum": (lambda r, n: -r.gumbel(size=n), stats.gumbel_r(), "sign"),
    "beta's shapes swapped": (lambda r, n: r.beta(5, 2, n), stats.beta(2, 5), "parameter"),
    "t with one degree too few": (lambda r, n: r.standard_t(4, n), stats.t(5), "parameter"),
    "Poisson mean 1% high": (lambda r, n: r.poisson(10.1, n), stats.poisson(10), "parameter"),
    "normal clipped at 4": (lambda r, n: r.standard_normal(n).clip(-4, 4), NORMAL, "tail cut"),
    "Poisson table ends at 11": (
        lambda r, n: r.poisson(3, n).clip(0, 11),
        stats.poisson(3),
        "tail cut",
    ),
    "16-bit grid": (lambda r, n: -np.log(on_grid(r, n, 16)), EXPONENTIAL, "grid"),
    "computed in float32": (
        lambda r, n: r.standard_normal(n, np.float32).astype(float),
        NORMAL,
        "grid",
    ),
    "a byte modulo 100": (
        lambda r, n: r.integers(0, 256, n) % 100,
        stats.randint(0, 100),
        "modulo bias",
    ),
    "32 bits modulo 3e9": (
        lambda r, n: r.integers(0, 2**32, n) % 3_000_000_000,
        stats.randint(0, 3_000_000_000),
        "modulo bias",
    ),
    "a double scaled to 3 x 2^51": (
        lambda r, n: (r.random(n) * (3 * 2**51)).astype(np.int64),
        stats.randint(0, 3 * 2**51),
        "modulo bias",
    ),
    "neighbours share their size": (shared_scale, NORMAL, "dependence"),
    "undeclared antithetic pairs": (antithetic, EXPONENTIAL, "dependence"),
    "stratified uniforms": (
        lambda r, n: (r.permutation(n) + r.random(n)) / n,
        stats.uniform(),
        "dependence",
    ),
    "reseeds itself": (lambda r, n: np.random.default_rng(7).standard_normal(n), NORMAL, "seeding"),
    "one NaN in 100,000": (
        lambda r, n: replaced(r.standard_normal(n), r, 1e-5, np.nan),
        NORMAL,
        "invalid values",
    ),
    "one negative in 100,000": (
        lambda r, n: replaced(r.exponential(size=n), r, 1e-5, -1),
        EXPONENTIAL,
        "invalid values",
    ),
    "falls back to 0 once in 2,000": (
        lambda r, n: replaced(r.standard_normal(n), r, 5e-4, 0),
        NORMAL,
        "atom",
    ),
    "a hole of mass 1e-4": (lambda r, n: holed(r, n, 0.7, 1e-4), NORMAL, "missing values"),
    "t(30) for a normal": (lambda r, n: r.standard_t(30, n), NORMAL, "other law"),
    "beta(2, 5) under a flat hat, M 15% short": (
        by_rejection(stats.beta(2, 5), stats.uniform(), 2.4576 / 1.15),
        stats.beta(2, 5),
        "envelope",
    ),
    "normal under a Laplace, M 20% short": (
        by_rejection(NORMAL, stats.laplace(), 1.3155 / 1.2),
        NORMAL,
        "envelope",
    ),
    "never gives 371": (
        lambda r, n: (k := r.integers(0, 999, n)) + (k >= 371),
        stats.randint(0, 1000),
        "missing values",
    ),
    "Poisson mean 745 for 1000": (lambda r, n: r.poisson(745, n), stats.poisson(1000), "parameter"),
    "99% of the draws are 29": (
        lambda r, n: replaced(r.poisson(4, n), r, 0.99, 29),
        stats.poisson(4),
        "atom",
    ),
    "resampled from a million normals": (lambda r, n: r.choice(pool(), n), NORMAL, "repeats"),
    "exponentials for a Laplace": (lambda r, n: r.exponential(size=n), stats.laplace(), "fold"),
    "a die by rounding": (
        lambda r, n: np.round(1 + 5 * r.random(n)),
        stats.randint(1, 7),
        "rounding",
    ),
    "Poisson(220) as uint8": (
        lambda r, n: r.poisson(220, n).astype(np.uint8),
        stats.poisson(220),
        "overflow",
    ),
    "weights raised to 1.25": (
        lambda r, n: r.choice(len(WEIGHTS), n, p=WEIGHTS**1.25 / (WEIGHTS**1.25).sum()),
        stats.rv_discrete(values=(range(len(WEIGHTS)), WEIGHTS))(),
        "temperature",
    ),
    "a logistic for a normal": (lambda r, n: r.logistic(0, 0.5513, n), NORMAL, "other law"),
    "RANDU inside the sampler": (own_randu, stats.uniform(), "lattice"),
    "a bump of 0.3% at 1": (
        lambda r, n: replaced(r.standard_normal(n), r, 0.003, r.normal(1, 0.1, n)),
        NORMAL,
        "unknown",
    ),
}
