import numpy as np
import pytest
from scipy import stats

import rvaudit
from rvaudit.errors import InputError, SamplerError
from rvaudit.samplers import RatioOfUniforms

pytestmark = pytest.mark.filterwarnings("error")
REACH = np.sqrt(2 / np.e)


def bell(x):
    return np.exp(-x * x / 2)


def logistic(x):
    return np.exp(-x) / (1 + np.exp(-x)) ** 2  # NaN far to the left


@pytest.mark.parametrize(
    ("density", "support"), [(stats.norm(1e6, 3), None), (lambda x: x * (1 - x), (0, 1))]
)
def test_passes_its_audit(density, support):
    sampler = RatioOfUniforms(density, support=support)
    rvaudit.assert_distribution(sampler, sampler.target, n=2**17)


@pytest.mark.parametrize(
    ("density", "support", "box", "law"),
    [
        (bell, None, (1, -REACH, REACH), stats.norm()),
        (lambda x: 1 / (1 + x * x), None, (1, -1, 1), stats.cauchy()),
        (lambda x: np.exp(-x), (0, np.inf), (1, 0, 2 / np.e), stats.expon()),
        (lambda x: 1, (-1, 3), (1, -1, 3), stats.uniform(-1, 4)),
        (logistic, None, (0.5, -0.6627434, 0.6627434), stats.logistic()),  # Laplace's limit
    ],
)
def test_finds_the_smallest_box(density, support, box, law):
    sampler = RatioOfUniforms(density, shift=0, support=support)
    assert sampler.box == pytest.approx(box, rel=1e-6)
    assert stats.kstest(sampler(np.random.default_rng(0), 30_000), law.cdf).pvalue > 1e-6


@pytest.mark.parametrize("arguments", [(bell,), (stats.norm(5, 1e-3),), (bell, (1, -REACH, REACH))])
def test_acceptance_for_the_normal(arguments):
    sampler = RatioOfUniforms(*arguments)
    assert sampler.induced is None
    assert sampler.acceptance == pytest.approx(0.730571, abs=1e-6)
    kept = sampler._accepted(np.random.default_rng(0), 100_000)
    assert stats.binomtest(len(kept), 100_000, 0.730571).pvalue > 1e-6


def test_a_small_box_gives_the_induced_law():
    sampler = RatioOfUniforms(bell, (0.9, -0.6, 0.7), shift=0.1)
    assert rvaudit.audit(sampler, sampler.target, n=2**17).verdict == "fail"
    rvaudit.assert_distribution(sampler, sampler.induced, n=2**17)
    kept = sampler._accepted(np.random.default_rng(0), 100_000)
    assert stats.binomtest(len(kept), 100_000, sampler.acceptance).pvalue > 1e-6


@pytest.mark.parametrize(
    ("density", "options", "message"),
    [
        (bell, {"box": (1, -1e9, 1e9)}, "too low to finish"),
        (lambda x: bell(x) + (abs(x - 0.7) < 5e-5), {}, "spike"),
    ],
)
def test_stops_with_a_reason(density, options, message):
    with pytest.raises(SamplerError, match=message):
        RatioOfUniforms(density, **options)(np.random.default_rng(0), 10**6)


@pytest.mark.parametrize(
    ("density", "options", "message"),
    [
        (stats.t(0.9), {}, "too heavy"),
        (stats.beta(0.5, 2), {}, "pole"),
        (lambda x: 1 - x * x, {}, "negative"),
        (3, {}, "density=3"),
        (bell, {"box": (1, 1, 2)}, "box="),
        (bell, {"box": (1, 2)}, "box="),
        (bell, {"shift": np.inf}, "shift=inf"),
    ],
)
def test_bad_input(density, options, message):
    with pytest.raises(InputError, match=message):
        RatioOfUniforms(density, **options)
