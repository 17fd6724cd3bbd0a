import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from rvaudit import InputError, Target
from rvaudit.targets import as_target

INF = math.inf
LEVELS = np.array([1e-9, 1e-4, 0.1, 0.5, 0.9])
DENSITIES = {
    "normal": (lambda x: np.exp(-x * x / 2), (-INF, INF), stats.norm()),
    "far and narrow": (lambda x: np.exp(-((x - 1e6) ** 2) / 2), (-INF, INF), stats.norm(1e6)),
    "tiny": (lambda x: np.exp(-x * 1e12), (0, INF), stats.expon(0, 1e-12)),
    "heavy": (lambda x: 1 / (1 + x * x), (-INF, INF), stats.cauchy()),
    "very heavy": (lambda x: x**-1.2, (1, INF), stats.pareto(0.2)),
    "overflowing": (lambda x: x**7 * np.exp(-x), (0, INF), stats.gamma(8)),
    "poles": (lambda x: (x * (1 - x)) ** -0.5, (0, 1), stats.beta(0.5, 0.5)),
    "scalar only": (lambda x: math.exp(-x) if x > 0 else 0.0, (-INF, INF), stats.expon()),
    "jumps": (lambda x: (x > 0.3137) & (x < 2.3137), (-5, 5), stats.uniform(0.3137, 2)),
}


@pytest.mark.parametrize("name", DENSITIES)
def test_a_density_integrates_to_the_known_law_in_both_tails(name):
    density, support, law = DENSITIES[name]
    target = Target.from_density(density, support)
    low, high = law.ppf(LEVELS), law.isf(LEVELS[1:])
    np.testing.assert_allclose(target.cdf(low), law.cdf(low), rtol=1e-5, atol=1e-12)
    np.testing.assert_allclose(target.sf(high), law.sf(high), rtol=1e-5, atol=1e-12)
    np.testing.assert_allclose(law.cdf(target.ppf([0.2, 0.7])), [0.2, 0.7], rtol=1e-6)


@pytest.mark.parametrize(
    ("density", "support", "words"),
    [
        (lambda x: x, (-1, 1), "never negative"),
        (lambda x: np.sqrt(x), (-1, 1), "NaN"),
        (lambda x: 1 / x, (0, 1), "not integrable"),
        (lambda x: x**-2.0, (0, 1), "not integrable"),
        (lambda x: 1 / (1 - x), (0, 1), "not integrable"),
        (lambda x: 1 / np.abs(x - 0.3), (0, 1), "not integrable"),
        (lambda x: 1 / x, (1, INF), "not integrable"),
        (lambda x: 1 + 0 * x, (-INF, INF), "not integrable"),
        (lambda x: np.exp(x), (0, INF), "not integrable"),
        (lambda x: 0 * x, (0, 1), "no mass"),
        (lambda x: x, (1, 0), "not an interval"),
        (3, (0, 1), "not callable"),
    ],
)
def test_a_bad_density_is_refused(density, support, words):
    with pytest.raises(InputError, match=words):
        Target.from_density(density, support)


@pytest.mark.parametrize(
    ("target", "law"),
    [
        (Target.from_pmf(stats.poisson(4).pmf), stats.poisson(4)),
        (Target.from_pmf(lambda k: 4**k / math.gamma(k + 1)), stats.poisson(4)),
        (Target.from_pmf(lambda k: k**-2.5, support=(1, INF)), stats.zipf(2.5)),
        (Target.from_pmf([1, 3, 3, 1]), stats.binom(3, 0.5)),
        (Target.from_pmf({3: 1, 2: 1, 4: 1}), stats.randint(2, 5)),
        (Target.from_cdf(stats.geom(0.3).cdf, discrete=True), stats.geom(0.3)),
        (Target.from_quantile(lambda u: -np.log1p(-u)), stats.expon()),
        (stats.Binomial(n=10, p=0.3), stats.binom(10, 0.3)),
        (2 * stats.Normal() + 1, stats.norm(1, 2)),
        (stats.randint(2, 5), stats.randint(2, 5)),
        (stats.logser(0.6, loc=1), stats.logser(0.6, loc=1)),
        ("gamma(a=2, scale=3)", stats.gamma(2, scale=3)),
        (stats.norm, stats.norm()),
    ],
)
def test_every_form_of_target_has_its_laws_cdf(target, law):
    x = np.array([-1, 0, 1, 2, 2.5, 3, 7, 12])
    np.testing.assert_allclose(as_target(target).cdf(x), law.cdf(x), atol=1e-9)
    np.testing.assert_allclose(as_target(target).sf(x), 1 - law.cdf(x), atol=1e-9)


@given(st.floats(1e-12, 1 - 1e-6), st.floats(-1e6, 1e6), st.floats(1e-3, 1e3))
def test_the_generic_quantile_inverts_the_cdf(u, loc, scale):
    law = stats.logistic(loc, scale)
    assert Target.from_cdf(law.cdf).ppf(u) == pytest.approx(law.ppf(u), abs=1e-6 * scale)


@pytest.mark.parametrize(
    ("target", "words"),
    [
        ("gama(2)", "Did you mean 'gamma'"),
        ("normal()", "Did you mean 'norm'"),
        ("gamma()", "It takes: a, loc, scale"),
        ("gamma(a=-1)", "invalid parameters"),
        (stats.norm(0, -1), "invalid parameters"),
        (stats.norm(np.nan), "invalid parameters"),
        (stats.randint(3, 3), "invalid parameters"),
        (stats.Normal(sigma=-1), "invalid parameters"),
        (stats.norm([0, 1]), "array parameters"),
        (42, "not a distribution"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_target_is_refused(target, words):
    with pytest.raises(InputError, match=words):
        as_target(target)


def test_bad_tables_and_quantiles_are_refused():
    with pytest.raises(InputError, match=r"-0\.1 at 1"):
        Target.from_pmf([0.5, -0.1])
    with pytest.raises(InputError, match="one finite value for each"):
        Target.from_pmf([0.5, 0.5], [1])
    with pytest.raises(InputError, match="cannot be summed"):
        Target.from_pmf(lambda k: 1 / k, support=(1, INF))
    with pytest.raises(InputError, match="never decreases"):
        Target.from_quantile(lambda u: -np.log(u))


def poisson_term(k, mean):
    return math.exp(k * math.log(mean) - mean - math.lgamma(k + 1))


@pytest.mark.parametrize(
    "pmf",
    [
        lambda k: stats.poisson.pmf(k, 3) + stats.poisson.pmf(k, 3000),
        lambda k: (poisson_term(k, 3) + poisson_term(k, 3000)) / 2,
    ],
)
def test_a_mode_beyond_an_empty_stretch_is_kept(pmf):
    k = np.array([3, 1000, 3000])
    expected = (stats.poisson.cdf(k, 3) + stats.poisson.cdf(k, 3000)) / 2
    np.testing.assert_allclose(Target.from_pmf(pmf).cdf(k), expected, rtol=1e-9)


def test_a_support_given_in_place_of_values_is_refused():
    with pytest.raises(InputError, match="use support="):
        Target.from_pmf(lambda k: 0.5**k, (0, np.inf))


@pytest.mark.parametrize(
    "law", [stats.gamma(2, 1, 3), stats.uniform(2, 5), stats.truncnorm(-1, 2), stats.vonmises(3)]
)
@pytest.mark.parametrize("x", [1.7, [[1.5, 1.9], [1.1, 1.2]], [-9, 1.5, np.inf, np.nan], []])
def test_a_scipy_law_gives_scipys_own_numbers(law, x):
    for name in ("cdf", "sf", "pdf"):
        with np.errstate(invalid="ignore"):
            np.testing.assert_array_equal(getattr(as_target(law), name)(x), getattr(law, name)(x))
