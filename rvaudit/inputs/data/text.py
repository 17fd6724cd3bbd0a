"""Text as a table of columns, or as one series of values in reading order."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, repeat
from typing import NamedTuple

from rvaudit.errors import InputError
from rvaudit.inputs.data import limits
from rvaudit.inputs.data.draws import Draws
from rvaudit.inputs.data.numbers import Numbers
from rvaudit.inputs.data.request import Request
from rvaudit.inputs.data.separators import SPACES, find_separator, split
from rvaudit.inputs.data.tables import HEAD_ROWS, Row, Table, add_rows, find_table, refuse_summary
from rvaudit.inputs.data.tokens import is_value

_COMMENT = re.compile(r"\s*#(?!N/A|NV\b|(?:NUM|DIV/0|VALUE|REF|NULL)!|NAME\?)")
_DECLARED = re.compile(r'"?sep=([^"\w])"?[,;\s]*', re.IGNORECASE)
_JSON = re.compile(r'\s*(?:\{\s*(?:"|$)|\[+\s*(?:$|\{|-?\d[\d.eE+-]*\s*,\s*[-\d]))')
_R_INDEX = re.compile(r"^ *\[\d+\]", re.MULTILINE)


class _Block(NamedTuple):
    line: int
    text: str
    whole: bool  # False for a piece of a line that goes on in the next block.


def read_text(chunks: Iterable[str], request: Request) -> Draws:
    blocks = _blocks(chunks)
    first, head = _head(blocks)
    for number, line in head[:20]:
        if _JSON.match(line):
            raise InputError(
                f"line {number} looks like JSON. Remove what comes before it, or give "
                "--format json."
            )
    if head and (declared := _DECLARED.fullmatch(head[0][1])):
        separator, head = declared[1], head[1:]
    else:
        separator = find_separator(head, request)
    rows = list(_rows(head, separator))
    table = find_table(rows, request, spaced=separator == SPACES)
    body = _from_line(table.first_line, chain(first, blocks))
    numbers = Numbers(request, request.width)
    if _is_series(table, rows, separator, request):
        for block in body:
            _add_series(block, separator, numbers)
    else:
        chosen, last = request.choose(table.names, table.numeric), first[0]
        for block in body:
            _add_table(block, separator, len(table.numeric), chosen, numbers)
            last = block if block.text.strip() else last
        for row in _rows(_lines(last)[-1:], separator):
            refuse_summary(row, rows)
    return numbers.finish()


def _blocks(chunks: Iterable[str]) -> Iterator[_Block]:
    line, text = 1, ""
    for chunk in chunks:
        text += chunk
        cut = text.rfind("\n")
        whole = cut >= 0
        if not whole and len(text) > limits.LINE_CHARACTERS:
            # Commas come last, as they may be decimal marks.
            cut = next((at for mark in ";\t, " if (at := _cut_at(text, mark)) > 0), -1)
            if cut < 0 or _COMMENT.match(text):
                raise _too_long(line)
        if cut >= 0:
            yield _Block(line, _without_r_indices(text[:cut]), whole)
            line, text = line + text.count("\n"), text[cut + 1 :]
    if text:
        yield _Block(line, _without_r_indices(text), True)


def _cut_at(text: str, mark: str) -> int:
    if mark == "," and " " in text.replace(", ", ",")[-1000:].strip():
        return -1
    return text.rfind(mark, -2 * limits.TOKEN_CHARACTERS, -1)


def _without_r_indices(text: str) -> str:
    return _R_INDEX.sub("", text) if "[" in text else text


def _too_long(line: int) -> InputError:
    return InputError(
        f"line {line} is longer than {limits.LINE_CHARACTERS:,} characters, which only a plain "
        "series of values may be. Write a row a line, or give the --format of raw binary."
    )


def _head(blocks: Iterator[_Block]) -> tuple[list[_Block], list[tuple[int, str]]]:
    """The first blocks that hold anything, and their first lines."""
    first: list[_Block] = []
    head: list[tuple[int, str]] = []
    for block in blocks:
        if lines := _lines(block):
            first.append(block)
            head += lines
        if len(head) >= HEAD_ROWS or not block.whole or len(first) >= 8:
            break
    return first, head[:HEAD_ROWS]


def _lines(block: _Block) -> list[tuple[int, str]]:
    return [
        (number, line)
        for number, line in enumerate(block.text.split("\n"), block.line)
        if line.strip(" \t,;") and not _COMMENT.match(line)
    ]


def _rows(lines: list[tuple[int, str]], separator: str) -> Iterator[Row]:
    for number, line in lines:
        cells = split(line, separator, number)
        if len(cells) == 1 or "".join(cells).strip():
            yield number, cells


def _from_line(start: int, blocks: Iterable[_Block]) -> Iterator[_Block]:
    for line, text, whole in blocks:
        if line >= start:
            yield _Block(line, text, whole)
        elif text.count("\n") >= start - line:
            yield _Block(start, text.split("\n", start - line)[-1], whole)


def _is_series(table: Table, rows: list[Row], separator: str, request: Request) -> bool:
    data = [cells for line, cells in rows if line >= table.first_line]
    if (
        request.columns
        or request.width
        or table.names
        or (table.counted and len(table.numeric) > 1)
    ):
        return False
    if separator == SPACES and all(table.numeric):
        if len(table.numeric) > 1 and len(data) > 1:
            request.note("The values of each line were read in order, as one sample.")
        return True
    return len(data) == 1 and all(is_value(cell) or not cell.strip() for cell in data[0])


def _add_series(block: _Block, separator: str, numbers: Numbers) -> None:
    def cells() -> Iterator[Row]:
        for number, line in _lines(block):
            ended = line.rstrip().removesuffix(separator) if block.whole else line
            yield number, split(ended, separator, number)

    def locate(i: int) -> str:
        return f"line {[number for number, row in cells() for _ in row][i]}"

    if separator == SPACES and not any(mark in block.text for mark in '#",;'):
        numbers.add(block.text.split(), locate)
    else:
        numbers.add([cell for _, row in cells() for cell in row], locate)


def _add_table(
    block: _Block, separator: str, width: int, chosen: list[int], numbers: Numbers
) -> None:
    if not block.whole:
        raise _too_long(block.line)
    if cells := _regular_cells(block.text, separator, width):
        tokens = [""] * (len(cells) // width * len(chosen))
        for k, j in enumerate(chosen):
            tokens[k :: len(chosen)] = cells[j::width]
        if all(map(str.strip, tokens)):
            numbers.add(tokens, lambda i: f"line {block.line + i // len(chosen)}")
            return
    add_rows(_rows(_lines(block), separator), width, chosen, numbers)


def _regular_cells(text: str, separator: str, width: int) -> list[str] | None:
    """All cells at once, if every line is a full row and the quotes hide no separator."""
    if "#" in text or '""' in text:
        return None
    if '"' in text:
        parts = text.split('"')
        quoted = "".join(parts[1::2])
        if separator in quoted or "\n" in quoted:
            return None
        text = "".join(parts)
    lines = text.split("\n")
    if separator == SPACES:
        return text.split() if set(map(len, map(str.split, lines))) == {width} else None
    if set(map(str.count, lines, repeat(separator))) != {width - 1}:
        return None
    return text.replace("\n", separator).split(separator)
