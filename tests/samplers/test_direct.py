import mpmath
import numpy as np
import pytest
from scipy import stats

from rvaudit import samplers
from rvaudit.errors import InputError
from rvaudit.generators import make_rng
from rvaudit.samplers import BoxMuller, Cauchy, DiscreteTable, Exponential, Normal, PowerLaw

LEVELS = [2**-53, 1e-9, 0.1, 0.4, 0.75, 1 - 1e-9, 1 - 2**-53]
CONTINUOUS = [Exponential(3), Cauchy(1, 2), Normal(-1, 3), PowerLaw(2.5, 2, 90), PowerLaw(1, 2, 9)]


@pytest.mark.parametrize("sampler", [*CONTINUOUS, BoxMuller(), BoxMuller("cosine")], ids=repr)
def test_draws_follow_the_target_and_are_finite_at_zero(sampler):
    values = sampler(make_rng("pcg64", 0), 20_001)
    assert values.shape == (20_001,)
    assert stats.kstest(values, sampler.target.cdf).pvalue > 1e-6
    assert np.isfinite(sampler(make_rng("grid(bits=2)", 0), 100)).all()
    assert repr(eval(repr(sampler), vars(samplers))) == repr(sampler)


def power_law_case(alpha, low, high):
    def exact(u):
        s = 1 - mpmath.mpf(alpha)
        return ((1 - u) * mpmath.mpf(low) ** s + u * mpmath.mpf(high) ** s) ** (1 / s)

    return PowerLaw(alpha, low, high), exact


@pytest.mark.parametrize(
    ("sampler", "exact"),
    [
        (Exponential(2), lambda u: -mpmath.log(1 - u) / 2),
        (Cauchy(), lambda u: mpmath.tan(mpmath.pi * (u - 0.5))),
        (Normal(), lambda u: mpmath.sqrt(2) * mpmath.erfinv(2 * u - 1)),
        *[power_law_case(a, 0.5, 1e6) for a in (-400, 0, 1 - 1e-15, 1 + 1e-12, 2.5, 400)],
        power_law_case(1.0001, 1e-300, 1e300),
    ],
)
def test_quantiles_match_high_precision(sampler, exact):
    with mpmath.workdps(60):
        expected = [float(exact(mpmath.mpf(u))) for u in LEVELS]
    np.testing.assert_allclose(sampler.quantile(LEVELS), expected, rtol=1e-12)


def test_normal_reaches_no_further_than_its_grid():
    values = Normal()(make_rng("grid(bits=4)", 0), 2000)
    assert (values.min(), values.max()) == pytest.approx(stats.norm.ppf([1 / 16, 15 / 16]))


def test_box_muller_pairs_are_uncorrelated():
    pairs = BoxMuller()(make_rng("pcg64", 0), 40_000).reshape(-1, 2)
    assert stats.spearmanr(*(pairs**2).T).pvalue > 1e-6


def test_box_muller_shows_neaves_effect():
    assert BoxMuller("sine")(make_rng("lcg(a=131, c=0, m=2**35)", 1), 10**6).min() > -3.4


def test_table_skips_impossible_states():
    table = DiscreteTable([0, 0.25, 0, 0.75, 0], values=list("abcde"))
    assert table.quantile([0, 0.2499, 0.25, 1]).tolist() == list("bbdd")


def test_every_sampler_is_described():
    assert samplers.describe_samplers()["Cauchy"] == "Cauchy law by inversion"
    assert "Sampler" not in samplers.describe_samplers()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Exponential(0), "rate=0"),
        (lambda: Normal(scale=-1), "scale=-1"),
        (lambda: PowerLaw(2, 3, 1), "high=1"),
        (lambda: BoxMuller("tangent"), "output='tangent'"),
        (lambda: DiscreteTable([0.5, 0.6]), "sum to 1.1"),
        (lambda: DiscreteTable([-1, 2]), "none negative"),
        (lambda: DiscreteTable([1], [1, 2]), "one value for each"),
        (lambda: Cauchy().quantile(1.5), "u=1.5"),
        (lambda: Cauchy()(make_rng("pcg64", 0), -1), "n=-1"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(InputError, match=message):
        build()
