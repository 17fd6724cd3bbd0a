import numpy as np
import pytest
from scipy import stats

from rvaudit.errors import InputError, SamplerError
from rvaudit.samplers import Rejection
from rvaudit.samplers.rejection import EnvelopeWarning
from rvaudit.samplers.scipy_law import ScipyLaw

N = 30_000
UNIFORM = stats.uniform()
pytestmark = pytest.mark.filterwarnings("error")


def run(sampler, n=N):
    return sampler.sample(np.random.default_rng(0), n)


def assert_share(count, total, share):
    assert stats.binomtest(int(count), total, share).pvalue > 1e-6


@pytest.mark.parametrize(
    ("sampler", "law", "acceptance"),
    [
        (Rejection(stats.beta(2, 2), UNIFORM, 1.5), stats.beta(2, 2), 2 / 3),
        (Rejection(stats.halfnorm(), stats.expon(), 1.31549), stats.halfnorm(), 1 / 1.31549),
        (Rejection(stats.Uniform(a=0, b=1), stats.Uniform(a=0, b=2), 2), UNIFORM, 0.5),
        (Rejection(np.log, UNIFORM, 1, log=True), stats.beta(2, 1), 0.5),
        (Rejection(np.sqrt, stats.uniform(-1, 2), 2, support=(0, 1)), stats.beta(1.5, 1), 1 / 3),
        (Rejection(lambda x: x, UNIFORM, 1, acceptance_power=2), stats.beta(3, 1), 1 / 3),
    ],
)
def test_law_and_cost(sampler, law, acceptance):
    sample = run(sampler)
    assert stats.kstest(sample.values, law.cdf).pvalue > 1e-6
    assert sample.trials.sum() == sample.proposals == sample.density_calls
    assert_share(N, sample.proposals, acceptance)
    assert_share(np.sum(sample.trials == 1), N, acceptance)
    assert np.array_equal(sampler(np.random.default_rng(0), N), sample.values)
    assert run(sampler, 0).values.shape == (0,)


def test_squeeze_saves_calls_and_changes_no_draw():
    plain = run(Rejection(lambda x: 2 * x, UNIFORM, 2))
    squeezed = run(Rejection(lambda x: 2 * x, UNIFORM, 2, squeeze=lambda x: 4 * x - 2))
    assert np.array_equal(plain.values, squeezed.values)
    assert_share(squeezed.density_calls, squeezed.proposals, 3 / 4)


def test_discrete_target():
    values = run(Rejection(stats.binom(3, 0.5), stats.randint(0, 4), 1.5)).values
    assert stats.chisquare(np.bincount(values), N * np.array([1, 3, 3, 1]) / 8).pvalue > 1e-6


def test_vectors():
    disk = run(Rejection(lambda x: (x**2).sum(axis=1) < 1, stats.uniform([-1, -1], 2), 4))
    assert_share(N, disk.proposals, np.pi / 4)
    narrow, wide = (stats.multivariate_normal([0, 0], variance) for variance in (1, 2))
    values = run(Rejection(narrow, wide, 2)).values
    assert stats.kstest((values**2).sum(axis=1), stats.chi2(2).cdf).pvalue > 1e-6


def test_violations():
    with pytest.warns(EnvelopeWarning, match="at least 2"):
        sample = run(Rejection(lambda x: 2 * x, UNIFORM, 1))
    assert_share(sample.violations, sample.proposals, 1 / 2)
    assert_share(N, sample.proposals, 3 / 4)
    assert run(Rejection(lambda x: 2 * x, UNIFORM, 1, on_violation="ignore")).violations > 0


@pytest.mark.parametrize(
    ("sampler", "message"),
    [
        (Rejection(lambda x: 2 * x, UNIFORM, 1, on_violation="raise"), "above its envelope"),
        (Rejection(stats.uniform(5, 1), UNIFORM, 1), "in a row"),
        (Rejection(lambda x: x - 0.5, UNIFORM, 1), "returned -"),
        (Rejection(lambda x: x[:3, 0], stats.uniform([0, 0]), 1), "one value for each"),
    ],
)
def test_stops_with_a_reason(sampler, message):
    with pytest.raises(SamplerError, match=message):
        run(sampler)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"M": 0}, "M=0"),
        ({"target": 3}, "target=3"),
        ({"target": stats.norm(0, -1)}, "target=norm"),
        ({"target": stats.poisson(1)}, "both discrete"),
        ({"proposal": np.sin}, "proposal="),
        ({"support": (1, 0)}, "support="),
        ({"squeeze": 1}, "squeeze=1"),
        ({"on_violation": "stop"}, "on_violation='stop'"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        Rejection(**{"target": np.sin, "proposal": UNIFORM, "M": 1, **options})


@pytest.mark.parametrize(
    "law",
    [stats.uniform(-1, 2), stats.norm(1, scale=3), stats.expon(1, 2), stats.beta(1, 3, -1, 2)],
)
def test_closed_forms_match_scipy(law):
    x = np.linspace(-2, 2, 17)
    np.testing.assert_allclose(ScipyLaw("target", law).log_density(x), law.logpdf(x), atol=1e-13)
