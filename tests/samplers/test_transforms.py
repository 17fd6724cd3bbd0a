import math

import mpmath
import numpy as np
import pytest
from scipy import special, stats

from rvaudit import Target, audit, make_rng, probe_edges
from rvaudit.errors import InputError
from rvaudit.samplers import Beta, BoxMuller, Gamma, Poisson, StudentT
from rvaudit.samplers.poisson import _mass
from rvaudit.samplers.series import log1p_remainder

N = 2**17
SAMPLERS = [
    BoxMuller(),
    Gamma(1e-3),
    Gamma(2.5, 3),
    Gamma(1e15),
    Beta(1e-4, 1e-3),
    Beta(8, 4),
    StudentT(0.1),
    StudentT(5, 1, 2),
    Poisson(1e-3),
    Poisson(1e4),
    Poisson(10_000.5),
    Poisson(1e15),
]


@pytest.mark.parametrize("sampler", SAMPLERS, ids=repr)
def test_draws_pass_the_audit_and_survive_edge_uniforms(sampler):
    result = audit(sampler, sampler.target, n=N, seeds=4)
    assert result.passed, result
    assert probe_edges(sampler, sampler.target).valid
    assert sampler(make_rng("pcg64", 0), 0).shape == (0,)


def test_box_muller_outputs_are_independent():
    pairs = special.ndtr(BoxMuller()(make_rng("pcg64", 0), N)).reshape(-1, 2)
    counts = np.histogram2d(*pairs.T, bins=16, range=[(0, 1)] * 2)[0]
    assert stats.chisquare(counts.ravel()).pvalue > 1e-6


def test_beta_of_vanishing_shapes_is_a_coin():
    draws = Beta(1e-200, 3e-200)(make_rng("pcg64", 0), N)
    assert set(draws) == {0, 1}
    assert stats.binomtest(int(draws.sum()), N, 0.25).pvalue > 1e-6


def test_a_large_scale_recovers_gamma_draws_that_would_underflow():
    draws = Gamma(1e-3, 1e300)(make_rng("pcg64", 0), N)
    chance = float(mpmath.gammainc(1e-3, 0, mpmath.mpf("1e-500"), regularized=True))
    assert stats.binomtest(int(np.sum(draws < 1e-200)), N, chance).pvalue > 1e-6


def test_student_t_is_right_beyond_the_reach_of_scipys_cdf():
    df = 0.01

    def sf(x):
        far = (math.sqrt(df) / np.abs(x)) ** df / (df * special.beta(df / 2, 0.5))
        return np.where(np.abs(x) < 1e100, stats.t.sf(x, df), np.where(x > 0, far, 1 - far))

    exact = mpmath.betainc(df / 2, 0.5, 0, df / mpmath.mpf("1e400"), regularized=True) / 2
    assert sf(1e200) == pytest.approx(float(exact))
    result = audit(StudentT(df), Target.from_cdf(lambda x: sf(-x), sf=sf), n=N)
    assert result.passed, result


def test_poisson_beyond_float_integers_is_normal_and_fills_every_residue():
    offsets = Poisson(1e18)(make_rng("pcg64", 0), N) - 10**18
    assert stats.kstest(offsets / 1e9, "norm").pvalue > 1e-6
    assert stats.chisquare(np.bincount(offsets % 256, minlength=256)).pvalue > 1e-6


def test_poisson_of_mean_zero():
    assert not Poisson(0)(make_rng("pcg64", 0), 100).any()


@pytest.mark.parametrize("mean", [10_000.001, 10_000.5, 10_000.999, 123_456.7, 1e9, 9e18])
def test_poisson_hat_covers_the_exact_mass(mean):
    ends = 0.5 - np.geomspace(2**-53, 1e-3, 1000)
    _, chance = Poisson(mean)._propose(np.r_[np.linspace(-0.5, 0.5, 100_001), ends, -ends])
    assert np.all((chance >= 0) & (chance <= 1))
    states = [int(mean) + int(z * math.sqrt(mean)) for z in (-8, -1, 0, 3, 8)]
    with mpmath.workdps(60):
        excess = np.array([float(k - mpmath.mpf(mean)) for k in states])
        logs = [k * mpmath.log(mean) - mean - mpmath.loggamma(k + 1) for k in states]
        expected = [float(mpmath.exp(log)) for log in logs]
    np.testing.assert_allclose(_mass(excess, mean), expected, rtol=1e-11)


@pytest.mark.parametrize("t", [-0.9, -0.0031, -1e-12, 0.0029, 0.0031, 5])
def test_log1p_remainder(t):
    with mpmath.workdps(90):
        x = mpmath.mpf(t)
        expected = float(mpmath.log1p(x) - x + x**2 / 2 - x**3 / 3)
    np.testing.assert_allclose(log1p_remainder(np.array(t)), expected, rtol=1e-7)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Gamma(0), "shape=0"),
        (lambda: Gamma(1, -1), "scale=-1"),
        (lambda: Beta(1, math.nan), "b=nan"),
        (lambda: StudentT(-2), "df=-2"),
        (lambda: Poisson(-1), "mean=-1"),
        (lambda: Poisson(1e19), "0 to 9e18"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(InputError, match=message):
        build()
