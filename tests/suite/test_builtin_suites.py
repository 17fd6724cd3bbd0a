"""The fault gallery and the textbook claims. `rvaudit run all` runs the other suites."""

import math

import claims
import pytest

from rvaudit.suite.files import builtin_files, find_suites


@pytest.mark.parametrize("name", builtin_files())
def test_every_builtin_suite_loads_under_its_own_name(name):
    (suite,) = find_suites([name])
    assert suite.name == name and suite.cases


@pytest.mark.slow
def test_every_fault_is_caught_with_the_bias_that_was_predicted():
    run = find_suites(["faults"])[0].run()
    assert run.passed, run
    bias = run.bias.dropna()
    assert bias.case.nunique() >= 13
    assert ((bias.low - 1e-9 <= bias.predicted) & (bias.predicted <= bias.high + 1e-9)).all()


@pytest.mark.parametrize("generator", ["randu", "minstd", "ansi-c"])
def test_lcgs_fill_the_tail_under_plain_inversion(generator):
    tail = claims.tail_under(generator)
    assert tail["ks_p"] > 1e-4 and tail["beyond_1e-5"] > 0 and abs(tail["mass"] - 1) < 0.15


def test_the_other_claims():
    assert claims.tail_under("msvc")["beyond_1e-5"] == 0
    variance = 1 - math.pi**2 / 12
    assert claims.antithetic_savings() == pytest.approx((1 - variance, 1 - 2 * variance), abs=0.005)
    assert claims.ball_trials() == pytest.approx(4.06e7, rel=1e-3)
    assert claims.dithered_bits("dithered(bits=12, dither_bits=8)") == 20
    assert claims.pareto_reach() == pytest.approx({"cdf": 2**26.5, "survival": 2**26.5})
