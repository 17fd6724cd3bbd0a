"""Correct samplers that trip naive tests, each with its law. Tests share them."""

import numpy as np
from scipy import special, stats

from rvaudit import Target


def zero_inflated(rng, n):
    return rng.exponential(size=n) * (rng.random(n) > 0.3)


def light_atom(rng, n):
    return np.where(rng.random(n) < 0.004, 0.25, rng.standard_normal(n))


def overflowing(rng, n):
    return rng.standard_cauchy(n).astype(np.float16)


def by_inversion(weights):
    levels = np.cumsum(weights) / np.sum(weights)
    return lambda r, n: np.searchsorted(levels, r.random(n)), Target.from_pmf(weights)


def vectors(law, dtype=float):
    return lambda r, n: law.rvs(n, random_state=r).astype(dtype), law


CORRELATED = 0.6 ** np.abs(np.subtract.outer(range(4), range(4)))
CORRECT = {
    "normal": (lambda r, n: r.standard_normal(n), stats.norm()),
    "uniform": (lambda r, n: r.random(n), stats.uniform()),
    "exponential": (lambda r, n: r.exponential(size=n), stats.expon()),
    "gamma(0.001)": (lambda r, n: r.gamma(1e-3, size=n), stats.gamma(1e-3)),
    "beta(0.01, 0.01)": (lambda r, n: r.beta(0.01, 0.01, n), stats.beta(0.01, 0.01)),
    "32-bit uniform": (lambda r, n: r.integers(0, 2**32, n) / 2**32, stats.uniform()),
    "Cauchy": (lambda r, n: r.standard_cauchy(n), stats.cauchy()),
    "lognormal(0, 3)": (lambda r, n: r.lognormal(0, 3, n), stats.lognorm(3)),
    "Pareto(0.1)": (lambda r, n: r.pareto(0.1, n), stats.lomax(0.1)),
    "t(2)": (lambda r, n: r.standard_t(2, n), stats.t(2)),
    "float32 normal": (lambda r, n: r.standard_normal(n, np.float32), stats.norm()),
    "float32 uniform": (lambda r, n: r.random(n, np.float32), stats.uniform()),
    "float32 normal(1e6, 1)": (
        lambda r, n: r.normal(1e6, 1, n).astype(np.float32),
        stats.norm(1e6),
    ),
    "float32 gamma(0.01)": (
        lambda r, n: r.gamma(0.01, size=n).astype(np.float32),
        stats.gamma(0.01),
    ),
    "float16 normal": (lambda r, n: r.standard_normal(n).astype(np.float16), stats.norm()),
    "float16 Cauchy, overflowing": (overflowing, stats.cauchy()),
    "Poisson(10)": (lambda r, n: r.poisson(10, n), stats.poisson(10)),
    "Poisson(1e6) as floats": (lambda r, n: r.poisson(1e6, n).astype(float), stats.poisson(1e6)),
    "fair coin": (lambda r, n: r.random(n) < 0.5, stats.bernoulli(0.5)),
    "Bernoulli(0.001)": (lambda r, n: r.random(n) < 1e-3, stats.bernoulli(1e-3)),
    "geometric(1e-9)": (lambda r, n: r.geometric(1e-9, n), stats.geom(1e-9)),
    "1,000 integers": (lambda r, n: r.integers(0, 1000, n), stats.randint(0, 1000)),
    "64-bit integers": (lambda r, n: r.integers(0, 2**64, n, np.uint64), stats.randint(0, 2**64)),
    "zero-inflated": (zero_inflated, Target.from_cdf(lambda x: 1 - 0.7 * np.exp(-x), (0, np.inf))),
    "normal with a light atom": (
        light_atom,
        Target.from_cdf(lambda x: 0.996 * special.ndtr(x) + 0.004 * (x >= 0.25)),
    ),
    "float32 gamma(1e4)": (lambda r, n: r.standard_gamma(1e4, n, "f4"), stats.gamma(1e4)),
    "10 million integers": (lambda r, n: r.integers(0, 10**7, n), stats.randint(0, 10**7)),
    "tenths by arithmetic": (
        lambda r, n: r.integers(0, 30, n) * 0.1 - 1.4,
        Target.from_pmf(np.ones(30), (np.arange(30) - 14) / 10),
    ),
    "reseeds from 31 bits": (
        lambda r, n: np.random.default_rng(r.integers(2**31)).random(n),
        stats.uniform(),
    ),
    "table of 100,000, alternating": by_inversion(np.tile([1.0, 3.0], 50_000)),
    "table of 50,000, shuffled Zipf": by_inversion(
        np.random.default_rng(0).permutation(1 / np.arange(1, 50_001))
    ),
    "6 independent normals": vectors(stats.multivariate_normal(np.zeros(6))),
    "4 correlated normals, float32": vectors(stats.multivariate_normal(cov=CORRELATED), "f4"),
    "Dirichlet(0.001, 1, 100)": vectors(stats.dirichlet([0.001, 1, 100])),
}
