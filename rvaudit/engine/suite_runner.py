"""Runs the cases of one or more suites."""

import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from rvaudit.engine.replay import as_flags
from rvaudit.engine.result import CaseResult, SuiteResult
from rvaudit.engine.runner import run_subject, split_options, versions
from rvaudit.engine.settings import Settings
from rvaudit.errors import InputError, RvauditError, unknown_name
from rvaudit.generators import resolve_generator
from rvaudit.suite import Case, Suite

_VERDICTS = ("pass", "fail", "inconclusive")


@dataclass(frozen=True)
class PlannedCase:
    suite: str
    case: Case
    options: dict[str, Any]
    replay: str


def plan_cases(suites: Sequence[Suite], overrides: dict[str, Any]) -> list[PlannedCase]:
    """Every case with its final options. Alpha is divided among all of them."""
    record = Settings(**{"seeds": 1} | split_options(overrides)[0]).record()
    flags = as_flags({name: record[name] for name in overrides if name in record})
    count = sum(len(suite.cases) for suite in suites)
    planned = []
    for suite in suites:
        for case in suite.cases:
            alpha = overrides.get("alpha", suite.alpha) / count
            command = (
                f"rvaudit run {shlex.quote(suite.source)} --case {shlex.quote(case.name)} {flags}"
            )
            options = case.options | overrides | {"alpha": alpha}
            planned.append(
                PlannedCase(suite.name, case, options, command.strip() * bool(suite.source))
            )
    return planned


def run_suites(
    suites: Sequence[Suite],
    overrides: dict[str, Any],
    chosen: Callable[[PlannedCase], bool] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> SuiteResult:
    planned = list(filter(chosen, plan_cases(suites, overrides)))
    name = ", ".join(suite.name for suite in suites)
    if not planned:
        raise InputError(f"No case of {name} is left to run. Add a case, or select others.")
    results: list[CaseResult] = []
    for case in planned:
        if progress:
            progress(len(results), len(planned))
        results.append(run_case(case))
    alpha = overrides.get("alpha", max(suite.alpha for suite in suites))
    return SuiteResult(name, alpha, results, versions())


def run_case(planned: PlannedCase) -> CaseResult:
    case = planned.case
    blank = CaseResult(planned.suite, case.name, about=case.about)
    try:
        stated = _expectations(case)
        result = run_subject(case.build(), planned.options)
    except RvauditError as error:
        return replace(blank, error=str(error))
    except Exception as error:  # a user's target or check can raise anything
        return replace(blank, error=f"{type(error).__name__}: {error}")
    verdicts = {run.generator: stated.get(run.generator, stated.get("")) for run in result.runs}
    expected = {generator: verdict for generator, verdict in verdicts.items() if verdict}
    return replace(
        blank, expected=expected, result=replace(result, replay=planned.replay or result.replay)
    )


def _expectations(case: Case) -> dict[str, str | None]:
    """Verdicts by generator. The empty name stands for every generator."""
    expect = case.expect
    if isinstance(expect, Mapping):
        stated = {resolve_generator(spec).name: verdict for spec, verdict in expect.items()}
        own = Settings(generators=case.options["generators"]).record()["generators"]
        if stray := [name for name in stated if name not in own]:
            raise InputError(
                f"expect names the generator {stray[0]!r}, which the case does not run. Add it "
                "to generators."
            )
    else:
        stated = {"": expect}
    for verdict in stated.values():
        if verdict is not None and verdict not in _VERDICTS:
            raise unknown_name("expectation", str(verdict), _VERDICTS)
    return stated
