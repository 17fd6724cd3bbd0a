"""Where a table's data begins, what its columns are called, and which hold the draws."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from rvaudit.errors import InputError
from rvaudit.inputs.data import limits
from rvaudit.inputs.data.numbers import Numbers
from rvaudit.inputs.data.request import Request, shown
from rvaudit.inputs.data.tokens import canonical, is_value

#: A line number and its cells.
Row = tuple[int, list[str]]
HEAD_ROWS = 2 * limits.LINES_ABOVE_DATA + 100
_DAMAGED = re.compile(
    r"[+-]?[.,]?\d[\d.,+-]*(?:\S{1,2}[\d.,+-]*)?|\S{1,3}[.,]\d{2,}|(?:\S+ |\W)-?\d+[.,]\d+"
)
_SUMMARY = re.compile(r"(?:grand )?(?:total|sum|summe|mean|average|median|std|sd|count):?", re.I)


@dataclass
class Table:
    first_line: int
    names: list[str] | None
    numeric: list[bool]
    counted: bool  # The first column numbers the rows.


def find_table(head: list[Row], request: Request, spaced: bool = False) -> Table:
    """The layout shown by the first rows that are not blank."""
    numeric = numeric_columns(head)
    if not (width := len(numeric)):
        seen = f"; line {head[-1][0]} has {shown(' '.join(head[-1][1]))}" if head else ""
        raise InputError(
            f"no numbers were found{seen}. Give a file of draws, or say how to read this one "
            "with --format or --encoding. If its rows start with #, give --comments none."
        )
    stated = int(request.first_line == "header" and len(head) > 1)
    start = _first_data_row(head, stated, numeric)
    if start > limits.LINES_ABOVE_DATA:
        raise InputError(
            f"over {limits.LINES_ABOVE_DATA:,} lines come before the data. Start them with #."
        )
    numbered = start == stated and len(head[0][1]) == width
    numbered = numbered and bool(stated or _has_numbered_header(head, request))
    start = 1 if numbered else max(_with_empty_rows(head, start, numeric), stated)
    counted = counts([cells[0] for _, cells in head[start:]])
    if numbered:
        names: list[str] | None = [cell.strip() for cell in head[0][1]]
    else:
        names = _names(head[start - 1], numeric, counted, spaced, request) if start else None
    for line, cells in head[: start - bool(names)][:5]:
        request.note(f"Line {line} was skipped as a title: {shown(' '.join(cells).strip())}.")
    if start - bool(names) > 5:
        request.note(f"So were the other lines above line {head[start - bool(names)][0]}.")
    return Table(head[start][0], names, numeric, counted and len(head) - start >= 5)


def numeric_columns(head: list[Row]) -> list[bool]:
    """For each column of the commonest rows with values, whether it holds numbers."""
    with_values = [cells for _, cells in head if any(map(is_value, cells))]
    widths = Counter(map(len, reversed(with_values)))
    width = max(widths, key=widths.__getitem__, default=0)
    body = [cells for cells in with_values if len(cells) == width][-200:]
    return [_mostly_values(column) for column in zip(*body, strict=True)]


def add_rows(rows: Iterable[Row], width: int, chosen: list[int], numbers: Numbers) -> None:
    lines: list[int] = []
    tokens: list[str] = []
    for line, cells in rows:
        if len(cells) < width or "".join(cells[width:]).strip():
            first = not (lines or numbers.values.size)
            raise InputError(
                f"line {line} has {len(cells)} cells where the table has {width}: "
                f"{shown(' '.join(cells))}. Mend it, start it with # if it is a footer, or give "
                "--decimal ',' if commas mark decimals."
                + " If it holds the count, give --first-line header."
                * first
            )
        lines.append(line)
        tokens += [cells[j] for j in chosen]
    numbers.add(tokens, lambda i: f"line {lines[i // len(chosen)]}")


def refuse_summary(last: Row, head: list[Row]) -> None:
    """A last row labelled Total is no draw, unless other rows have that label too."""
    line, cells = last
    label = cells[0].strip()
    if _SUMMARY.fullmatch(label) and not any(n != line and row[0] == cells[0] for n, row in head):
        raise InputError(
            f"line {line} has {shown(' '.join(cells))}, which may be a footer. Start it with #, "
            "or remove it or its label."
        )


def _first_data_row(head: list[Row], earliest: int, numeric: list[bool]) -> int:
    """In a single column an empty cell is a missing draw, unless the header is still to come."""
    found = (at for at in range(earliest, len(head)) if _is_data(head[at][1], numeric))
    start = next(found, earliest)
    while len(numeric) == 1 and start > earliest and not "".join(head[start - 1][1]).strip():
        start -= 1
    return start


def _with_empty_rows(head: list[Row], start: int, numeric: list[bool]) -> int:
    """Moves the start up over rows that have a label and no value: those are missing draws."""
    first = start
    while first and len(cells := head[first - 1][1]) == len(numeric) and any(numeric):
        if any(cell.strip() for cell, usable in zip(cells, numeric, strict=True) if usable):
            return first
        first -= 1
    if first < start:
        raise InputError(
            f"line {head[first][0]} has {shown(' '.join(head[first][1]))}, which may be a title "
            "or a row whose value is missing. Start it with #, or put a header above the data."
        )
    return start


def _mostly_values(column: Iterable[str]) -> bool:
    filled = [cell for cell in column if cell.strip()]
    return bool(filled) and 2 * sum(map(is_value, filled)) >= len(filled)


def _is_data(cells: list[str], numeric: list[bool]) -> bool:
    if len(cells) == len(numeric):
        cells = [cell for cell, usable in zip(cells, numeric, strict=True) if usable]
    filled = [cell for cell in cells if cell.strip()]
    return all(map(is_value, filled)) and bool(filled)


def counts(cells: list[str]) -> bool:
    """Whether the cells run 0, 1, 2 or 1, 2, 3."""
    first = [float(canonical(cell.strip(" [],")) or "nan") for cell in cells[:20]]
    return any(first == [i + base for i in range(len(first))] for base in (0, 1))


def _has_numbered_header(head: list[Row], request: Request) -> bool:
    """pandas names its columns 0, 1, ... unless told otherwise."""
    line, cells = head[0]
    numbers = [str(j) for j in range(len(cells))]
    if len(head) > 1 and len(cells) > 1 and cells == ["", *numbers[:-1]]:
        return True
    if cells != numbers or len(head) < 2 or request.first_line:
        return False
    if "0" in request.columns:
        return True
    below = [cell for _, row in head[1:] for cell in row]
    if len(below) < 5 or any(cell.strip().lstrip("+-").isdecimal() for cell in below):
        return False
    if len(cells) == 1 and not (request.columns or request.expected):
        raise InputError(
            f"line {line} has '0', which may be a draw or the header that pandas writes. Give "
            "--first-line header to skip it, or --first-line draw to keep it."
        )
    if len(cells) > 1:
        request.note(f"Line {line} was taken as a header that numbers the columns from 0.")
    return len(cells) > 1


def _names(
    row: Row, numeric: list[bool], counted: bool, spaced: bool, request: Request
) -> list[str] | None:
    """The last row above the data as a header, or None if it is a title."""
    line, cells = row[0], [cell.strip() for cell in row[1]]
    if len(numeric) == 1:
        cells = [" ".join(cells)]
    elif len(cells) == len(numeric) - 1 and (counted or not numeric[0] or not spaced):
        cells = ["", *cells] if counted or not numeric[0] else [*cells, ""]
    if len(cells) != len(numeric):
        return None
    for cell, usable in zip(cells, numeric, strict=True):
        named = request.first_line == "header" or set(cells) & set(request.columns)
        if usable and not named and _DAMAGED.fullmatch(cell[:100]):
            raise InputError(
                f"line {line} has {shown(' '.join(cells))}, which may be a header or damaged "
                "data. Mend it, or give --first-line header if it is a header."
            )
    request.note(f"Line {line} was taken as the header: {shown(' '.join(cells).strip())}.")
    return cells
