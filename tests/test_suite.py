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
