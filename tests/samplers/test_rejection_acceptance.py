import numpy as np
import pytest
from scipy import stats

from rvaudit.errors import SamplerError
from rvaudit.samplers import Rejection

N = 30_000
UNIFORM = stats.uniform()


def kernel(x):
    return x**7 * (1 - x) ** 3


def laplace(x):
    return np.exp(-abs(x)) / (2 - 2 * np.exp(-3))


@pytest.mark.parametrize(
    ("target", "proposal", "M", "mass"),
    [
        (stats.beta(2, 2), UNIFORM, 1.5, 1),
        (stats.beta(2, 1), UNIFORM, 2, 1),
        (stats.triang(0.5), UNIFORM, 2, 1),
        (lambda x: np.sin(x) / 2, stats.uniform(0, np.pi), np.pi / 2, 1),
        (laplace, stats.uniform(-3, 6), 3.1571871, 1),
        (kernel, stats.beta(8, 4), 1 / 1320, 1 / 1320),
        (kernel, UNIFORM, kernel(0.7), 1 / 1320),
        (stats.halfnorm(), stats.expon(), 1.3154893, 1),
    ],
)
def test_acceptance_is_mass_over_the_best_constant(target, proposal, M, mass):
    sample = Rejection(target, proposal, M).sample(np.random.default_rng(0), N)
    assert sample.violations == 0
    assert stats.binomtest(N, sample.proposals, mass / M).pvalue > 1e-6
    with pytest.raises(SamplerError, match="above its envelope"):
        Rejection(target, proposal, 0.99 * M, on_violation="raise")(np.random.default_rng(0), N)


def test_gives_up_early_when_the_draws_cannot_be_finished():
    seen = []
    sampler = Rejection(lambda x: seen.append(len(x)) or np.ones_like(x), UNIFORM, 1e5)
    with pytest.raises(SamplerError, match="too low to finish n=1,000,000"):
        sampler(np.random.default_rng(0), 10**6)
    assert sum(seen) < 2e6
    assert len(sampler(np.random.default_rng(0), 3)) == 3


def test_max_proposals_sets_the_limit():
    with pytest.raises(SamplerError, match="raise max_proposals"):
        Rejection(UNIFORM, UNIFORM, 100, max_proposals=10_000)(np.random.default_rng(0), 1000)
