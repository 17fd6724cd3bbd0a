"""What each command of the command line does. Each returns the exit status."""

from argparse import Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any

from rvaudit.analysis import check_envelope
from rvaudit.api import subject_for
from rvaudit.engine.result import as_suite
from rvaudit.engine.runner import run_subject
from rvaudit.engine.settings import Settings
from rvaudit.engine.suite_runner import PlannedCase, run_suites
from rvaudit.errors import InputError, unknown_name
from rvaudit.inputs.python_code import load_object
from rvaudit.inputs.suite_files import describe_suites, find_suites
from rvaudit.report.terminal import progress_bar


def run_command(arguments: Namespace) -> int:
    suites = find_suites(arguments.suites or ["quick"])
    names = [case.name for suite in suites for case in suite.cases]
    for name in arguments.case or []:
        if name not in names:
            raise unknown_name("case", name, names, "Give its name as the report shows it.")

    def chosen(planned: PlannedCase) -> bool:
        return planned.case.name in (arguments.case or names)

    with progress_bar("Auditing") as progress:
        result = run_suites(suites, _options(arguments), chosen, progress)
    return _deliver(result, arguments.out or "reports")


def check_command(arguments: Namespace) -> int:
    if ":" not in arguments.source:
        raise InputError(
            f"Cannot find {arguments.source!r}. Give module:function or file.py:function."
        )
    subject = subject_for(load_object(arguments.source), _law(arguments.target), arguments.source)
    with progress_bar("Auditing") as progress:
        result = run_subject(subject, _options(arguments) | {"progress": progress})
    return _deliver(result, arguments.out)


def envelope_command(arguments: Namespace) -> int:
    report = check_envelope(_law(arguments.target), _law(arguments.proposal), arguments.constant)
    print(report)
    return 0 if report.valid else 1


def list_command(arguments: Namespace) -> int:
    from rvaudit.checks import describe_checks
    from rvaudit.generators import describe_generators
    from rvaudit.samplers import describe_samplers

    sections = {
        "Suites": describe_suites(),
        "Samplers": describe_samplers(),
        "Generators": describe_generators(),
        "Checks": describe_checks(),
    }
    for title, entries in sections.items():
        width = max(map(len, entries))
        print(
            title,
            *(f"  {name:<{width}}  {line.rstrip('.')}" for name, line in entries.items()),
            "",
            sep="\n",
        )
    return 0


def exit_status(result: Any) -> int:
    outcomes = {case.outcome for case in as_suite(result).cases}
    if "unexpected" in outcomes:
        return 1
    if "error" in outcomes:
        return 2
    return 0 if result.passed else 3


def _law(spec: str | None) -> Any:
    """A spec as it is, or the object that `module:name` or `file.py:name` points to."""
    return (
        load_object(spec) if spec and ":" in spec and "(" not in spec.rpartition(":")[2] else spec
    )


def _options(arguments: Namespace) -> dict[str, Any]:
    given = {field.name: getattr(arguments, field.name, None) for field in fields(Settings)}
    return {name: value for name, value in given.items() if value is not None}


def _deliver(result: Any, out: str | None) -> int:
    print(result, flush=True)
    if out:
        result.to_json(Path(out) / "results.json")
        print(f"Report: {result.to_html(Path(out) / 'index.html')}")
    return exit_status(result)
