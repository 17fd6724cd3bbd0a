"""Lines to rows of cells, without the comments."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from rvaudit.inputs.data.lines import Line, has_hash_in_a_word, is_comment, is_tagged
from rvaudit.inputs.data.request import Request, shown
from rvaudit.inputs.data.separators import split
from rvaudit.inputs.data.tables import Row, numeric_columns
from rvaudit.inputs.data.tokens import is_value

#: Rows are seldom commented out in more places than this, so near the top of a file.
_MOST_COMMENTED_OUT = 2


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
    #: Whether any word may follow the # of a label, as in a hashtag or a channel's name.
    hashed_labels: bool = False

    def learn_labels(self, head: list[Line]) -> None:
        """Such labels turn up all through a table, and never without their #."""
        hashed = [is_comment(line) and self._has_the_shape_of_a_row(n, line) for n, line in head]
        if any(hashed):
            labels = [split(line, self.separator, n)[0].strip() for n, line in head if line.strip()]
            uncommented = {label[1:] for label in labels if label.startswith("#")} & set(labels)
            places = sum(this and not last for last, this in pairwise([False, *hashed]))
            self.hashed_labels = places > _MOST_COMMENTED_OUT and not uncommented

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
        if self.hashed_labels or is_tagged(line):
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
        if not self.labelled or not has_hash_in_a_word(line):
            return False
        cells = split(line, self.separator, number)
        return len(cells) == len(self.labelled) and all(
            is_value(cell) or not cell.strip()
            for cell, numeric in zip(cells, self.labelled, strict=True)
            if numeric
        )
