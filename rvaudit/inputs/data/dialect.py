"""Lines to rows of cells, without the comments."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from rvaudit.inputs.data.lines import Line, is_comment, is_tagged
from rvaudit.inputs.data.request import Request, shown
from rvaudit.inputs.data.separators import split
from rvaudit.inputs.data.tables import Row, numeric_columns
from rvaudit.inputs.data.tokens import is_value

_HASH_IN_A_WORD = re.compile(r"\s*#[^\s#]")


def labelled_columns(lines: list[Line], separator: str) -> list[bool] | None:
    """Which columns hold numbers, if the first holds labels."""
    if all(is_value(split(line, separator, n)[0]) for n, line in lines[-3:] if line.strip()):
        return None
    numeric = numeric_columns([(n, split(line, separator, n)) for n, line in lines[-200:]])
    return numeric if len(numeric) > 1 and not numeric[0] else None


@dataclass
class Dialect:
    separator: str
    request: Request
    #: Which columns hold numbers, if the first holds labels.
    labelled: list[bool] | None = None
    noted: bool = False

    def rows(self, lines: Iterable[Line]) -> Iterator[Row]:
        for number, line in self.kept(lines):
            cells = split(line, self.separator, number)
            if len(cells) == 1 or "".join(cells).strip():
                yield number, cells

    def kept(self, lines: Iterable[Line]) -> Iterator[Line]:
        return (line for line in lines if not (is_comment(line[1]) and self._skips(*line)))

    def _skips(self, number: int, line: str) -> bool:
        if self.request.comments == "none":
            return False
        if not self._has_the_shape_of_a_row(number, line):
            return True
        if is_tagged(line):
            self.request.note("Labels that start with #, as colours do, were read as labels.")
            return False
        if not self.noted:
            self.noted = True
            self.request.note(
                f"Line {number}, {shown(line)}, and any others that start with # were skipped as "
                "comments. Give --comments none if they are rows."
            )
        return True

    def _has_the_shape_of_a_row(self, number: int, line: str) -> bool:
        if not self.labelled or not _HASH_IN_A_WORD.match(line):
            return False
        cells = split(line, self.separator, number)
        return len(cells) == len(self.labelled) and all(
            is_value(cell) or not cell.strip()
            for cell, numeric in zip(cells, self.labelled, strict=True)
            if numeric
        )
