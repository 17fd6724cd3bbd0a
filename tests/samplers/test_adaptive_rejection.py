import math

import numpy as np
import pytest
from scipy import stats

import rvaudit
from rvaudit.errors import InputError
from rvaudit.samplers import AdaptiveRejection

pytestmark = pytest.mark.filterwarnings("error")


def wall(x):
    return -(abs(x) ** 1000)


def bell(x):
    return -x * x / 2


@pytest.mark.parametrize("derivative", [None, lambda x: 2 / x - 1])
def test_passes_its_audit(derivative):
    sampler = AdaptiveRejection(lambda x: 2 * np.log(x) - x - 5000, derivative, support=(0, np.inf))
    rvaudit.assert_distribution(sampler, sampler.target, n=2**17)


@pytest.mark.parametrize(
    ("log_density", "options", "law"),
    [
        (lambda x: 0, {"support": (2, 5)}, stats.uniform(2, 3)),
        (lambda x: -x, {"support": (0, np.inf), "derivative": lambda x: -1}, stats.expon()),
        (lambda x: -abs(x), {"derivative": lambda x: -np.sign(x)}, stats.laplace()),
        (lambda x: np.where(x > 3, -x, -np.inf), {}, stats.expon(3)),
        (lambda x: np.log(np.exp(bell(x))), {}, stats.norm()),
        (lambda x: np.log(1 - x * x) / 2, {"support": (-1, 1)}, stats.semicircular()),
        (lambda x: x - math.exp(x), {}, stats.gumbel_l()),
        (lambda x: bell((x - 1e9) * 10), {}, stats.norm(1e9, 0.1)),
        (lambda x: bell(x / 1e100), {}, stats.norm(0, 1e100)),
        # SciPy's gennorm(1000).cdf underflows to a constant on (-0.47, 0.47).
        (wall, {}, rvaudit.Target.from_density(lambda x: np.exp(wall(x)), (-2, 2))),
        (bell, {"support": (40, np.inf)}, stats.truncnorm(40, np.inf)),
        (stats.beta(1, 1e6), {}, stats.beta(1, 1e6)),
        (stats.logistic(), {}, stats.logistic()),
        (stats.Normal(), {}, stats.norm()),
    ],
)
def test_awkward_densities(log_density, options, law):
    draws = AdaptiveRejection(log_density, **options)(np.random.default_rng(0), 30_000)
    with np.errstate(all="ignore"):
        assert stats.kstest(draws, law.cdf).pvalue > 1e-6


def test_refines_within_a_call_and_carries_nothing_over():
    calls = []
    sampler = AdaptiveRejection(lambda x: calls.append(len(x)) or bell(x), lambda x: -x)
    calls.clear()
    first = sampler(np.random.default_rng(0), 100_000)
    assert sum(calls) < 1000
    assert np.array_equal(first, sampler(np.random.default_rng(0), 100_000))
    assert sampler(np.random.default_rng(0), 0).shape == (0,)


@pytest.mark.parametrize(
    "log_density",
    [
        stats.t(3),
        stats.t(1000),
        stats.lognorm(0.1),
        lambda x: np.logaddexp(bell(x), bell(x - 2.2)),
        lambda x: np.logaddexp(bell(x), bell(x - 1e6) - 10),
        lambda x: np.log(np.exp(bell(x)) + 0.01 * np.exp(bell(x - 5000))),
    ],
)
def test_refuses_what_is_not_log_concave(log_density):
    with pytest.raises(InputError, match="not log-concave"):
        AdaptiveRejection(log_density)


@pytest.mark.parametrize(
    ("log_density", "options", "message"),
    [
        (bell, {"derivative": lambda x: -2 * x}, "not its slope"),
        (bell, {"derivative": 3}, "derivative=3"),
        (bell, {"support": (1, 0)}, "support="),
        (lambda x: -x, {}, "does not decay"),
        (lambda x: 0, {}, "does not decay"),
        (lambda x: -(np.sqrt(x) ** 2), {}, "NaN at"),
        (lambda x: -np.inf, {}, "wherever"),
        (stats.gamma(0.5), {}, "pole"),
        (stats.poisson(3), {}, "continuous"),
        (stats.norm(), {"support": (0, 1)}, "own support"),
    ],
)
def test_bad_input(log_density, options, message):
    with pytest.raises(InputError, match=message):
        AdaptiveRejection(log_density, **options)
