"""Programs written against a release keep working.

`released_interface.json` lists each released name with its parameters, and each command with its
flags and their choices. A release adds to it; nothing is ever taken out.
"""

import dataclasses
import functools
import inspect
import json
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import rvaudit
from rvaudit.checks import Check, Outcome
from rvaudit.cli import build_parser, main

RELEASED = json.loads(Path(__file__).with_name("released_interface.json").read_text("utf-8"))


def member(owner, name):
    fields = dataclasses.fields(owner) if dataclasses.is_dataclass(owner) else ()
    if not hasattr(owner, name) and name in [field.name for field in fields]:
        return None
    return getattr(owner, name)


def broken_promises(released, function):
    now = inspect.signature(function).parameters
    kinds = {parameter.kind for parameter in now.values()}
    place, named = 0, set()
    for entry in released:
        name, _, default = entry.partition("=")
        if name.startswith("*"):
            place = None
            needed = (
                inspect.Parameter.VAR_KEYWORD
                if name.startswith("**")
                else inspect.Parameter.VAR_POSITIONAL
            )
            if name != "*" and needed not in kinds:
                yield f"{name} is gone"
            continue
        named.add(name)
        if name not in now:
            yield f"{name} is gone"
            continue
        if default not in ("", "...", repr(now[name].default)):
            yield f"the default of {name} has changed"
        if place is not None:
            if list(now).index(name) != place or now[name].kind is inspect.Parameter.KEYWORD_ONLY:
                yield f"{name} has moved"
            place += 1
    for name, parameter in now.items():
        optional = parameter.default is not parameter.empty or "VAR" in parameter.kind.name
        if name not in named and not optional:
            yield f"{name} is new and required"


def test_every_released_name_still_takes_its_parameters():
    broken = []
    for path, parameters in RELEASED["names"].items():
        found = functools.reduce(member, path.split("."), rvaudit)
        if parameters is not None:
            broken += [f"{path}: {text}" for text in broken_promises(parameters, found)]
    assert not broken


@pytest.mark.parametrize(
    "changed",
    [
        lambda b, a, c=1: None,
        lambda a, *, b, c=1: None,
        lambda a, b, c=2: None,
        lambda a, b: None,
        lambda a, b, *, c=1, d: None,
    ],
)
def test_a_break_would_be_noticed(changed):
    assert list(broken_promises(["a", "b", "*", "c=1"], changed))


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_every_released_flag_is_still_taken(command):
    (commands,) = build_parser()._subparsers._group_actions
    now = commands.choices[command]._option_string_actions
    for flag, choices in RELEASED["flags"][command].items():
        assert set(choices) <= set(now[flag].choices or ())


def test_the_pytest_flags_are_still_taken(pytestconfig):
    for flag in ("seed", "effort", "timeout", "report"):
        pytestconfig.getoption(f"--rvaudit-{flag}")
    assert pytestconfig.getini("rvaudit_files") == ["suite_*.py", "*_suite.py"]


def test_the_entry_points_stay_where_they_were():
    points = {point.value for point in metadata.distribution("rvaudit").entry_points}
    assert points == {"rvaudit.cli:main", "rvaudit.pytest_plugin"}


@pytest.mark.parametrize(
    ("flags", "status"),
    [
        ("--target norm()", 0),
        ("--target norm(1)", 1),
        ("--target nothing()", 2),
        ("--target norm() --tolerance 1e-4", 3),
    ],
)
def test_the_exit_statuses(flags, status, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("draws.npy", np.random.default_rng(0).normal(size=2000))
    assert main(["check", "draws.npy", *flags.split()]) == status


def test_a_users_check_may_keep_dict_tallies_and_facts():
    class Positive(Check):
        name = "positive"

        def tally(self, block):
            return {"count": int((block.values > 0).sum())}

        def judge(self, tally, pooled):
            return [Outcome(0.0, f"{tally['count']} positive", facts={"beyond_doubt": True})]

    # The CDF of this law leaves [0, 1], which excuses any failure that is not beyond doubt.
    law = stats.vonmises(1, loc=2)
    result = rvaudit.audit(law, law, n=4096, checks=[Positive])
    assert "positive" in {finding.check for finding in result.failures}
