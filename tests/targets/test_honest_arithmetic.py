"""Correct samplers that rounding, or the reference's own numerics, could make look wrong."""

import numpy as np
import pytest
from scipy import stats

from rvaudit import Target, audit

TENTHS = Target.from_pmf(np.ones(30), (np.arange(30) - 14) / 10)
CENTS = Target.from_cdf(lambda x: np.clip((np.floor(100 * x) + 501) / 1000, 0, 1))
BELOW_ONE = np.nextafter(np.float32(1), np.float32(0))


def two_modes(far, share, width=1.0):
    def draw(g, n):
        return np.where(g.random(n) < share, g.normal(far, width, n), g.normal(size=n))

    def density(x):
        return (1 - share) * np.exp(-x * x / 2) + share / width * np.exp(
            -(((x - far) / width) ** 2) / 2
        )

    return draw, Target.from_density(density)


@pytest.mark.parametrize(
    ("sampler", "target"),
    [
        (lambda g, n: g.standard_gamma(1e4, n, dtype="f4"), stats.gamma(1e4)),
        (lambda g, n: g.standard_gamma(1e6, n, dtype="f4"), stats.gamma(1e6)),
        (
            lambda g, n: g.beta(11700, 0.009, n).astype("f4").clip(0, BELOW_ONE),
            stats.beta(11700, 0.009),
        ),
        (
            lambda g, n: np.exp(10 + g.standard_normal(n, "f4") / 100),
            stats.lognorm(0.01, scale=np.exp(10)),
        ),
        (lambda g, n: g.standard_normal(n, "f4") / 1000 + 20 + 273.15, stats.norm(293.15, 0.001)),
        (lambda g, n: (1 - (u := g.random(n, "f4"))) * 10_000 + u * 10_001, stats.uniform(1e4)),
        (lambda g, n: g.standard_gamma(0.5, n, "f4") + 1000.1, stats.gamma(0.5, 1000.1)),
        (lambda g, n: g.integers(0, 30, n) * 0.1 - 1.4, TENTHS),
        (lambda g, n: g.integers(0, 30, n).astype("f4") * 0.1 - 1.4, TENTHS),
        (lambda g, n: g.integers(0, 1000, n) * 0.01 - 5, CENTS),
        (lambda g, n: g.binomial(100, 1e-18, n), stats.binom(100, 1e-18)),
        two_modes(1e5, 0.5),
        two_modes(3.3e7, 1e-4),
        two_modes(0.3137, 1e-3, 1e-7),
    ],
)
def test_it_passes(sampler, target):
    result = audit(sampler, target, n=2**21)
    assert result.passed, result


@pytest.mark.parametrize(
    ("sampler", "target"),
    [
        (lambda g, n: g.normal(1e6 + 0.25, 1, n).astype("f4"), stats.norm(1e6)),
        (lambda g, n: g.standard_gamma(1.0003e4, n, dtype="f4"), stats.gamma(1e4)),
        (lambda g, n: g.integers(0, 30, n) * 0.1 - 1.4 + 1e-9, TENTHS),
        (lambda g, n: g.binomial(100, 1e-6, n), stats.binom(100, 1e-18)),
        (lambda g, n: g.normal(size=n), two_modes(1e5, 0.5)[1]),
    ],
)
def test_the_allowances_hide_no_fault(sampler, target):
    assert audit(sampler, target, n=2**20).verdict == "fail"


def test_a_pass_proves_something_or_says_that_it_does_not():
    alpha = [0.001, 1, 100]
    result = audit(lambda g, n: g.dirichlet(alpha, n), stats.dirichlet(alpha), n=2**16)
    assert result.passed and result.runs[0].proof.ks_bound < 0.02
    assert "next to nothing" in str(audit(stats.norm(), stats.norm(), n=16, seeds=1))
