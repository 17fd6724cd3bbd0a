"""Results as rows and as pandas frames."""

import csv
import io
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from rvaudit.errors import unknown_name
from rvaudit.records.exploration import ExplorationRecord
from rvaudit.records.outcomes import Record, SuiteRecord, as_suite
from rvaudit.records.runs import Run
from rvaudit.records.tails import TailRecord
from rvaudit.report.exploration import point_rows
from rvaudit.report.tails import level_rows
from rvaudit.report.text import printable

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]
TABLES = ("findings", "bias")
FINDING_COLUMNS = (
    *("generator", "check", "status", "p_value", "statistic"),
    *("quantity", "estimate", "low", "high", "expected", "message"),
)
BIAS_COLUMNS = (
    *("generator", "quantity", "bias", "low", "high"),
    *("predicted", "measured", "expected"),
)


def finding_rows(run: Run) -> Iterator[Row]:
    for finding in run.findings:
        effect = finding.effect
        size = (
            (effect.quantity, effect.value, effect.low, effect.high, effect.expected)
            if effect
            else [None] * 5
        )
        values = (run.generator, finding.check, finding.status, finding.p_value, finding.statistic)
        yield dict(zip(FINDING_COLUMNS, (*values, *size, finding.message), strict=True))


def bias_rows(run: Run) -> Iterator[Row]:
    for one in run.bias:
        offsets = [
            None if x is None else x - one.expected
            for x in (one.value, one.low, one.high, one.predicted)
        ]
        values = (run.generator, one.quantity, *offsets, one.value, one.expected)
        yield dict(zip(BIAS_COLUMNS, values, strict=True))


def csv_text(result: Record, table: str) -> str:
    """With a byte-order mark, so that spreadsheets read it as UTF-8."""
    if table not in TABLES:
        raise unknown_name("table", table, TABLES)
    rows, columns = (table == "findings" and own_rows(result)) or all_rows(result, table)
    file = io.StringIO()
    csv.writer(file).writerows(
        [columns, *([_inert(row[column]) for column in columns] for row in rows)]
    )
    return "\N{BYTE ORDER MARK}" + file.getvalue()


def _inert(value: Any) -> Any:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    if not isinstance(value, str):
        return value
    return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)


def findings_frame(result: Record) -> "pd.DataFrame":
    if own := own_rows(result):
        import pandas as pd

        return pd.DataFrame(own[0], columns=list(own[1]))
    return _frame(*all_rows(result, "findings"))


def own_rows(result: Record) -> tuple[list[Row], tuple[str, ...]] | None:
    """A search has a table of its own in place of the findings."""
    if isinstance(result, TailRecord):
        return level_rows(result)
    return point_rows(result) if isinstance(result, ExplorationRecord) else None


def bias_frame(result: Record) -> "pd.DataFrame":
    return _frame(*all_rows(result, "bias"))


def all_rows(result: Record, table: str) -> tuple[list[Row], tuple[str, ...]]:
    rows_of, columns = (
        (bias_rows, BIAS_COLUMNS) if table == "bias" else (finding_rows, FINDING_COLUMNS)
    )
    rows = [
        {"suite": case.suite, "case": case.name, **row}
        for case in as_suite(result).cases
        for run in case.runs
        for row in rows_of(run)
    ]
    return rows, ("suite", "case", *columns) if isinstance(result, SuiteRecord) else columns


def _frame(rows: list[Row], columns: tuple[str, ...]) -> "pd.DataFrame":
    import pandas as pd

    words = {"suite", "case", "generator", "check", "status", "quantity", "message"}
    frame = pd.DataFrame(rows, columns=list(columns))
    return frame.astype({column: float for column in columns if column not in words})
