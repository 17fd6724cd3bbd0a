import os
import shlex

import pytest

import rvaudit
from rvaudit import audit, load
from rvaudit.adapters import from_uniforms
from rvaudit.cli import main


def square(u):
    return u * u


def test_a_python_call_says_what_to_put_in_and_then_replays():
    sampler = lambda rng, n: rng.random(n) ** 2  # noqa: E731
    line = sampler.__code__.co_firstlineno
    source = lambda seed: rvaudit.make_rng("sfc64", seed)  # noqa: E731
    result = audit(sampler, "uniform()", n=1000, generators=source)
    assert f"for sampler, put the lambda of test_replay.py, line {line};" in result.replay
    assert "for generator_1, put your generator <lambda>" in result.replay
    names = {"rvaudit": rvaudit, "sampler": sampler, "generator_1": source}
    assert eval(result.replay, names) == result


def test_an_adapted_function_is_not_named_as_if_it_were_the_sampler():
    replay = audit(from_uniforms(square), "uniform()", n=1000).replay
    assert replay.startswith("rvaudit.audit(sampler, ") and "audited (square)" in replay


def test_a_timeout_is_stated_where_it_decided():
    assert ", timeout=30)  # " in audit(lambda rng, n: os._exit(1), "norm()", timeout=30).replay


SUITE = """
import numpy as np, time, rvaudit
suite = rvaudit.Suite()
draw = lambda seed, n: np.random.default_rng(seed // 2).random(n)
suite.add_seeding("seeding", draw, "uniform()", seeds=64)
suite.add_estimator("estimator", lambda rng, n: rng.random(n).mean(), 0.6, seeds=256)
suite.add("slow", lambda rng, n: time.sleep(5), "uniform()")
"""


@pytest.mark.parametrize("case", ["seeding", "estimator", "slow"])
def test_a_case_replays_alone_under_other_project_defaults(case, folder, monkeypatch):
    monkeypatch.setattr("rvaudit.report.html.write_html", lambda *_: "")
    (folder / "kinds.py").write_text(SUITE)
    assert main(["run", "kinds.py", "--case", case, "--timeout", "0.5"]) == 1
    first = load("reports/results.json")
    (folder / "pyproject.toml").write_text('[tool.rvaudit]\nn = 77\nseed = 5\neffort = "deep"')
    assert main(shlex.split(first.cases[0].result.replay)[1:]) == 1
    assert load("reports/results.json") == first
