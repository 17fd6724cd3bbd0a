"""One self-contained HTML file."""

import base64
import io
import math
import warnings
from pathlib import Path
from typing import Any

import jinja2

from rvaudit.engine.result import CaseResult, Result, SuiteResult, as_suite
from rvaudit.files import PathLike, write_atomically
from rvaudit.findings import format_p
from rvaudit.report import text
from rvaudit.report.badges import badge, effect_size
from rvaudit.report.figures import KINDS, draw_figures
from rvaudit.report.figures.style import styled
from rvaudit.report.tables import bias_rows

_URGENCY = {"unexpected": 0, "error": 1, "inconclusive": 2, "as expected": 3}


def write_html(result: Any, path: PathLike) -> Path:
    return write_atomically(path, render(result))


def render(result: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("rvaudit.report"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters.update(number=number, p=format_p)
    environment.globals.update(
        badge=badge, effect=effect_size, bias_rows=bias_rows, text=text, figures=_figures
    )
    suite = as_suite(result)
    cases = sorted(enumerate(suite.cases, 1), key=lambda pair: _URGENCY[pair[1].outcome])
    return environment.get_template("report.html").render(
        suite=suite,
        single=not isinstance(result, SuiteResult),
        cases=cases,
        matrices=_matrices(cases),
        headline=text.verdict_sentence(result),
    )


def number(value: float | None, digits: int = 3) -> str:
    if value is None:
        return ""
    return (
        f"{value:.{digits}g}".replace("-", "\N{MINUS SIGN}", value < 0)
        if math.isfinite(value)
        else str(value)
    )


def _matrices(cases: list[tuple[int, CaseResult]]) -> list[dict[str, Any]]:
    """One table for each suite, since suites use different generators."""
    matrices: dict[str, dict[str, Any]] = {}
    for index, case in cases:
        matrix = matrices.setdefault(case.suite, {"name": case.suite, "generators": {}, "rows": []})
        runs = {run.generator: run for run in case.runs}
        matrix["generators"] |= dict.fromkeys(runs)
        matrix["rows"].append((index, case, runs))
    return list(matrices.values())


def _figures(result: Result) -> list[dict[str, Any]]:
    figures = []
    for name, figure in draw_figures(result):
        svg = io.BytesIO()
        # A user's text may hold letters that matplotlib's font lacks; the browser has them.
        with styled(), warnings.catch_warnings(action="ignore"):
            figure.savefig(
                svg, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"])
            )
        compact = b" ".join(svg.getvalue().split())
        figures.append({"kind": KINDS[name], "data": base64.b64encode(compact).decode()})
    return figures
