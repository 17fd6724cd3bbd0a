import numpy as np
import pytest
from scipy import stats

from rvaudit.errors import InputError
from rvaudit.samplers import BallRejection


@pytest.mark.parametrize(
    ("d", "trials"), [(1, 1), (2, 4 / np.pi), (3, 6 / np.pi), (6, 384 / np.pi**3)]
)
def test_law_and_cost(d, trials):
    sampler, rng = BallRejection(d), np.random.default_rng(0)
    points = sampler(rng, 20_000)
    assert (points.shape, sampler(rng, 0).shape) == ((20_000, d), (0, d))
    assert stats.kstest(np.linalg.norm(points, axis=1) ** d, "uniform").pvalue > 1e-6
    projection = stats.beta((d + 1) / 2, (d + 1) / 2, -1, 2)
    for along in (points[:, -1], points.sum(axis=1) / np.sqrt(d)):
        assert stats.kstest(along, projection.cdf).pvalue > 1e-6
    assert sampler.expected_trials == pytest.approx(trials)
    assert stats.binomtest(len(sampler._accepted(rng, 50_000)), 50_000, 1 / trials).pvalue > 1e-6


def test_twenty_dimensions_take_forty_million_trials():
    assert BallRejection(20).expected_trials == pytest.approx(4.06e7, rel=1e-3)


@pytest.mark.parametrize(("d", "n"), [(20, 1), (15, 10**6), (1000, 1)])
def test_refuses_what_cannot_finish(d, n):
    with pytest.raises(InputError, match=f"dimension={d} .* too low to finish"):
        BallRejection(d)(np.random.default_rng(0), n)


@pytest.mark.parametrize("d", [0, 2.5])
def test_bad_dimension(d):
    with pytest.raises(InputError, match=f"dimension={d}"):
        BallRejection(d)
