import re
import shlex
import subprocess
import sys

from rvaudit import load
from rvaudit.cli import main

SUITE = """
import rvaudit
suite = rvaudit.Suite("mine", n=2**16)
suite.add("right", lambda rng, n: rng.random(n), "uniform()")
suite.add("wrong", lambda rng, n: rng.random(n) ** 1.2, "uniform()")
suite.add("planted", lambda rng, n: rng.random(n) ** 1.1, "uniform()", expect="fail")
"""
TEST = """
def too_wide(rng, n):
    return rng.normal(0, 1.2, n)

def test_it(assert_distribution):
    assert_distribution(too_wide, "norm()")
"""


def test_suites_and_the_fixture_under_xdist_with_replays_that_replay(pytester, capsys, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    pytester.makepyfile(suite_mine=SUITE, test_mine=TEST, suite_of_another_tool="raise SystemExit")
    flags = "-n 2 --rvaudit-seed random --rvaudit-effort quick --rvaudit-report out"
    ran = pytester.runpytest_subprocess(*flags.split())
    ran.assert_outcomes(passed=2, failed=2)
    output = ran.stdout.str()
    seed = int(re.search(r"rvaudit seed: (\d+)", output)[1])
    cases = {case.name: case.result for case in load("out/results.json").cases}
    assert {result.settings["seed"] for result in cases.values()} == {seed}
    assert [cases[name].settings["n"] for name in ("right", "planted", "test_it")] == [
        2**12,
        2**16,
        2**18,
    ]
    assert (pytester.path / "out" / "index.html").exists() and "Likely cause: wrong scale" in output
    for name in ("wrong", "test_it"):
        assert f"Replay: {cases[name].replay}" in output
        assert main(shlex.split(cases[name].replay)[1:]) == 1
    assert cases["wrong"].failures[0].message in capsys.readouterr().out


def test_a_suite_file_named_outright_is_collected_once_and_a_bad_seed_is_refused(pytester):
    path = pytester.makepyfile(suite_mine=SUITE)
    pytester.runpytest_subprocess(path, "-k", "right").assert_outcomes(passed=1, deselected=2)
    assert "is not a seed" in pytester.runpytest_subprocess("--rvaudit-seed=x").stderr.str()


def test_the_plugin_imports_nothing_heavy():
    code = "import sys, rvaudit.pytest_plugin; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
