import math

import numpy as np
import pytest
from scipy import special, stats

from rvaudit import Target, check_quantile


@pytest.mark.parametrize(
    ("quantile", "law"),
    [
        (special.ndtri, stats.norm()),
        (lambda u: -math.log(1 - u), stats.expon()),
        (lambda u: np.tan(np.pi * (u - 0.5)), stats.cauchy()),
        (lambda u: 1e9 + special.ndtri(u), stats.norm(1e9)),
        (lambda u: special.ndtri(u).astype(np.float32), stats.norm()),
        (stats.beta(0.01, 0.5).ppf, stats.beta(0.01, 0.5)),
        (stats.poisson(4).ppf, stats.poisson(4)),
        *((stats.t(df).ppf, stats.t(df)) for df in (3, 5, 10)),
        (lambda u: np.floor(6 * u) + 1, stats.randint(1, 7)),
        (lambda u: np.searchsorted([0.2, 0.2], u, "right"), Target.from_pmf([0.2, 0, 0.8])),
        (lambda u: 2 * u + (u > 0.5), Target.from_density(lambda x: abs(x - 1.5) > 0.5, (0, 3))),
        (lambda u: np.maximum(2 * u - 1, 0), Target.from_cdf(lambda x: (1 + x) / 2, (0, 1))),
    ],
)
def test_a_right_quantile_function_is_valid(quantile, law):
    report = check_quantile(quantile, law)
    assert report.valid and report.max_u_error < 1e-10, report


def test_the_u_error_and_its_place_match_the_closed_form():
    report = check_quantile(lambda u: u + 1e-4 * np.sin(np.pi * u), stats.uniform())
    assert not report.valid
    assert (report.max_u_error, report.where) == pytest.approx((1e-4, 0.5), rel=1e-4)
    assert check_quantile(lambda u: u + 1e-4 * np.sin(np.pi * u), "uniform()", tolerance=2e-4).valid


def test_a_clipped_tail_is_invalid_though_its_u_error_is_tiny():
    report = check_quantile(lambda u: special.ndtri(np.clip(u, 1e-12, 1 - 1e-12)), stats.norm())
    assert not report.valid and report.max_u_error < 2e-12 and report.upper_tail_error > 1


def test_cancellation_below_the_uniforms_step_is_reported_but_valid():
    report = check_quantile(lambda u: -np.log(1 - u), stats.expon())
    assert report.valid and report.lower_tail_error == pytest.approx(1) and report.notes


def test_falls_flats_jumps_and_ends_are_named():
    assert not check_quantile(lambda u: -np.log(u), stats.expon()).monotone
    stuck = check_quantile(lambda u: np.where((u > 0.3) & (u < 0.4), 0.3, u), stats.uniform())
    np.testing.assert_allclose([*stuck.flats, *stuck.jumps], [(0.3, 0.4)] * 2, atol=1e-4)
    assert "At u = 0" in check_quantile(lambda u: u * u / u, stats.uniform()).problems[0]
    assert not check_quantile(lambda u: stats.poisson(4).ppf(u) + 1, stats.poisson(4)).valid
    assert not check_quantile(lambda u: u * np.nan, stats.uniform()).valid


def test_an_error_of_the_reference_cdf_is_not_blamed_on_the_quantile():
    assert check_quantile(stats.cauchy().ppf, stats.t(1)).valid
    assert not check_quantile(lambda u: stats.cauchy().ppf(u) + 1e-8, stats.t(1)).valid


def test_doubles_get_no_allowance_for_happening_to_fit_in_float32():
    law = stats.norm(1e7, 3)
    assert not check_quantile(lambda u: np.round(law.ppf(u)), law).valid
