"""The records of an audit or a suite, with their ways out: text, tables, HTML and JSON."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, cast

from rvaudit.base.files import PathLike, write_atomically
from rvaudit.records.outcomes import AuditRecord, CaseRecord, Record, SuiteRecord
from rvaudit.results.encoding import document_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class _Shown:
    """The ways out of a result. Each imports its writer late, since those are heavy."""

    @property
    def _record(self) -> Record:
        return cast(Record, self)

    @property
    def table(self) -> "pd.DataFrame":
        """One row for each finding."""
        from rvaudit.report.tables import findings_frame

        return findings_frame(self._record)

    @property
    def bias(self) -> "pd.DataFrame":
        """Measured minus expected, with its interval at confidence 1 - alpha."""
        from rvaudit.report.tables import bias_frame

        return bias_frame(self._record)

    def to_json(self, path: PathLike) -> Path:
        return write_atomically(path, json.dumps(document_of(self._record), allow_nan=False) + "\n")

    def to_html(self, path: PathLike) -> Path:
        from rvaudit.report.html import write_html

        return write_html(self._record, path)

    def to_csv(self, path: PathLike, table: str = "findings") -> Path:
        """Writes "findings" (as in `.table`) or "bias", safe to open as a spreadsheet."""
        from rvaudit.report.tables import csv_text

        return write_atomically(path, csv_text(self._record, table))

    def _repr_html_(self) -> str:
        from rvaudit.report.html import notebook_html

        return notebook_html(self._record)

    def __repr__(self) -> str:
        from rvaudit.report.text import summary

        return summary(self._record)


@dataclass(frozen=True, repr=False)
class Result(_Shown, AuditRecord):
    """What one audit found: a verdict, and for each generator its findings, bias and cause."""

    def figures(self) -> "dict[str, Figure]":
        """The report's figures for this result, by kind."""
        from rvaudit.report.figures import draw, plan_figures

        return {name: draw(name, runs) for name, runs in plan_figures(self)}


@dataclass(frozen=True)
class CaseResult(CaseRecord):
    result: Result | None = None


@dataclass(frozen=True, repr=False)
class SuiteResult(_Shown, SuiteRecord):
    """What a suite found, case by case."""

    cases: list[CaseResult]

    def figures(self) -> "dict[str, Figure]":
        """Bias against M for each sweep of envelopes. Each case's result has its own figures."""
        from rvaudit.report.figures import draw, plan_sweeps

        return {name: draw("constant", runs) for name, runs in plan_sweeps(self).items()}
