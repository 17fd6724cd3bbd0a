import numpy as np
import pytest

from rvaudit import InputError, Suite


def uniform(rng, n):
    return rng.random(n)


def test_outcomes_follow_expectations_and_a_broken_case_stops_no_other():
    suite = Suite(n=20_000, alpha=7e-6)
    suite.add("raises", lambda rng, n: 1 / 0, "uniform()")
    suite.add("bad target", uniform, "uniform(0, -1)")
    suite.add("right", uniform, "uniform()")
    suite.add("caught", uniform, "beta(2, 2)", expect="fail")
    suite.add("missed", uniform, "uniform()", expect="fail")
    suite.add("wrong", uniform, "beta(2, 2)")
    suite.add("noted", uniform, "uniform()", expect={"pcg64": "pass", "grid(bits=4)": None})
    run = suite.run()
    good, bad = "as expected", "unexpected"
    assert [case.outcome for case in run.cases] == ["error", "error", good, good, bad, bad, good]
    assert run.cases[2].result.settings["alpha"] == pytest.approx(1e-6)
    assert run.cases[6].result.verdict == "fail"
    assert not run.passed
    assert "went unnoticed" in str(run) and "1 planted or known fault caught" in str(run)
    assert set(run.table.case) == {case.name for case in run.cases[2:]}


def test_mistakes_in_a_suite_are_named():
    suite = Suite(n=1000)
    with pytest.raises(InputError, match="No case"):
        suite.run()
    suite.add("typo", uniform, "uniform()", expect="fial")
    suite.add("stray", uniform, "uniform()", generators="pcg64", expect={"randu": "fail"})
    with pytest.raises(InputError, match="its own name"):
        suite.add("typo", uniform, "uniform()")
    typo, stray = suite.run().cases
    assert "Did you mean 'fail'" in typo.error
    assert "does not run" in stray.error


def test_a_sweep_adds_every_combination_under_the_one_alpha():
    suite = Suite(n=20_000)
    suite.sweep(
        "gamma",
        lambda a, scale: lambda rng, n: rng.gamma(a, 1, n),
        {"a": [0.5, -1], "scale": [1, 2]},
        lambda a, scale: f"gamma({a}, scale={scale})",
        expect=lambda a, scale: "pass" if scale == 1 else "fail",
    )
    cases = suite.run().cases
    assert [case.outcome for case in cases] == ["as expected"] * 2 + ["error"] * 2
    assert cases[1].name == "gamma(a=0.5, scale=2)"
    assert cases[0].result.settings["alpha"] == 1e-6 / 4


def test_a_suite_holds_audits_of_generators_seeding_and_estimators():
    suite = Suite(n=2**14)
    suite.add_generator("randu", "randu", expect="fail")
    suite.add_seeding(
        "halved",
        lambda seed, n: np.random.default_rng(seed // 2).random(n),
        "uniform()",
        expect="fail",
    )
    suite.add_estimator("mean", lambda rng, n: rng.random(n).mean(), 0.5, seeds=32)
    assert suite.run().passed
