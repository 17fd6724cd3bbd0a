"""Each statistic and p-value against SciPy or an exact law."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from rvaudit import audit_sample
from rvaudit.checks import pvalues
from rvaudit.checks.kernels import find_cuts, group_cuts
from rvaudit.checks.serial import LAGS, _lag_sums


def findings(result, check):
    return [finding for finding in result.runs[0].findings if finding.check == check]


def test_ks_is_within_a_cell_of_scipys_and_its_p_value_is_no_smaller():
    draws = np.random.default_rng(1).normal(0.02, 1, 200_000)
    (ours,) = findings(audit_sample(draws, stats.norm()), "ks")
    exact = stats.kstest(draws, stats.norm().cdf)
    assert exact.statistic - 5e-4 < ours.statistic <= exact.statistic
    assert exact.pvalue <= ours.p_value < exact.pvalue**0.8


def test_chi_square_is_scipys_likelihood_ratio():
    draws = np.random.default_rng(2).choice(4, 50_000, p=[0.26, 0.24, 0.25, 0.25])
    (ours,) = findings(audit_sample(draws, stats.randint(0, 4)), "chi-square")
    exact = stats.power_divergence(np.bincount(draws), lambda_=0)
    assert ours.statistic == pytest.approx(exact.statistic, rel=1e-5)
    assert ours.p_value == pytest.approx(pvalues.LATTICE_FACTOR * exact.pvalue, rel=1e-2)


def test_independence_is_scipys_contingency_test():
    table = np.array([[5100, 4900, 5000], [4800, 5200, 5000]])
    exact = stats.chi2_contingency(table, lambda_=0).pvalue
    assert pvalues.independence_p_value(table) == pytest.approx(
        pvalues.LATTICE_FACTOR * exact, 1e-2
    )


def test_clipped_moments_are_the_samples_own_where_nothing_is_clipped():
    draws = np.random.default_rng(3).binomial(5, 0.4, 20_000)
    ours = [one.effect for one in findings(audit_sample(draws, stats.binom(5, 0.4)), "moments")]
    seen = [draws.mean(), draws.var(), stats.skew(draws), stats.kurtosis(draws, fisher=False)]
    np.testing.assert_allclose([one.value for one in ours], seen)
    true = np.array(stats.binom(5, 0.4).stats("mvsk")) + np.array([0, 0, 0, 3])
    np.testing.assert_allclose([one.expected for one in ours], true)


@pytest.mark.parametrize(
    ("count", "n", "p"), [(0, 10**9, 4e-8), (12, 10**8, 1e-10), (70, 100, 0.3)]
)
def test_binomial_tails_hold_far_out(count, n, p):
    with mpmath.workdps(60):
        p_exact = mpmath.mpf(p)
        terms = [
            mpmath.binomial(n, k) * p_exact**k * (1 - p_exact) ** (n - k) for k in range(count + 1)
        ]
        lower, upper = float(sum(terms)), float(1 - sum(terms[:-1]))
    assert pvalues.at_most(count, n, p) == pytest.approx(lower, rel=1e-6, abs=0)
    assert pvalues.at_least(count, n, p) == pytest.approx(upper, rel=1e-6, abs=0)


def test_the_share_interval_is_clopper_pearson():
    exact = stats.binomtest(7, 1000).proportion_ci(1 - 1e-4)
    assert pvalues.share_interval(7, 1000, 1e-4) == pytest.approx((exact.low, exact.high))


@given(st.floats(0.001, 0.5), st.integers(100, 10**6), st.floats(1, 8))
def test_chernoffs_bound_lies_above_the_exact_tail_but_not_far(p, n, z):
    count = min(int(np.ceil(n * p + z * np.sqrt(n * p * (1 - p)))), n - 1)
    bound = pvalues.chernoff_p_value(count / n - p, n, np.array([-p, 1 - p]), np.array([1 - p, p]))
    exact = stats.binom.sf(count - 1, n, p)
    assert exact <= bound <= 200 * exact


@pytest.mark.parametrize("size", [0, 1, 7, 10_001])
def test_lag_sums_are_those_of_numpy(size):
    classes = np.random.default_rng(size).integers(0, 64, size, np.uint8)
    table = np.arange(-60, 68, 2, dtype=np.int16).clip(-63, 63)
    scores = table[classes].astype(int)
    for lag, found in zip(LAGS, _lag_sums(classes, table, LAGS).T, strict=True):
        later = scores[lag or size - size // 2 :]
        earlier = scores[: len(later)]
        assert found.tolist() == [len(later), earlier.sum() + later.sum(), earlier @ later]


@given(st.lists(st.floats(allow_nan=False), max_size=80), st.lists(st.floats(allow_nan=False)))
def test_cuts_are_a_binary_searchs(values, bounds):
    values, bounds = np.sort(np.array(values, float)), np.r_[-np.inf, np.sort(bounds), np.inf]
    assert (find_cuts(values, bounds)[1:] == np.searchsorted(values, bounds[1:], "right")).all()


@given(st.lists(st.floats(1e-9, 1), min_size=1), st.integers(1, 50), st.floats(0, 0.9))
def test_groups_cover_every_cell_and_none_is_light(weights, groups, least):
    masses = np.array(weights) / sum(weights)
    cuts = group_cuts(masses, groups, least)
    assert (cuts[0], cuts[-1]) == (0, len(masses))
    assert np.add.reduceat(masses, cuts[:-1]).min() >= least * (1 - 1e-9)
