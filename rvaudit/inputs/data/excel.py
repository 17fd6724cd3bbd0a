"""One sheet of an .xlsx workbook."""

import warnings
from collections.abc import Iterator
from contextlib import closing
from itertools import chain, islice
from typing import Any

from rvaudit.errors import InputError, unknown_name
from rvaudit.inputs.data.decoding import plain
from rvaudit.inputs.data.draws import Draws
from rvaudit.inputs.data.extras import reading_with
from rvaudit.inputs.data.numbers import Numbers
from rvaudit.inputs.data.request import Request
from rvaudit.inputs.data.streams import Stream
from rvaudit.inputs.data.tables import HEAD_ROWS, Row, add_rows, find_table, refuse_summary


def read_excel(stream: Stream, request: Request) -> Draws:
    with (
        reading_with("openpyxl", "excel", ".xlsx") as openpyxl,
        stream.seekable_copy() as copy,
        warnings.catch_warnings(action="ignore"),  # They concern styles, which are not read.
        closing(openpyxl.load_workbook(copy, read_only=True, data_only=True)) as book,
    ):
        rows = _rows(_sheet(book, request))
        head = list(islice(rows, HEAD_ROWS))
        width = max((len(cells) for _, cells in head), default=0)
        table = find_table([_padded(row, width) for row in head], request)
        chosen = request.choose(table.names, table.numeric)
        body = (_padded(row, width) for row in chain(head, rows) if row[0] >= table.first_line)
        numbers = Numbers(request, request.width)
        while batch := list(islice(body, 4096)):
            add_rows(batch, width, chosen, numbers)
            last = batch[-1]
        refuse_summary(last, head)
        return numbers.finish()


def _sheet(book: Any, request: Request) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if request.sheet is not None:
        if request.sheet not in sheets:
            raise unknown_name("--sheet", request.sheet, sheets)
        return sheets[request.sheet]
    filled = [name for name, sheet in sheets.items() if next(_rows(sheet), None)]
    if len(filled) > 1:
        raise InputError(f"it has the sheets {', '.join(filled)}. Choose one with --sheet.")
    return sheets[filled[0]] if filled else book.worksheets[0]


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some writers state too small a range, which would drop rows.
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = ["" if value is None else plain(str(value)).strip() for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells


def _padded(row: Row, width: int) -> Row:
    return row[0], row[1] + [""] * (width - len(row[1]))
