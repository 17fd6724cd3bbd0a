"""Quoted cells that span lines."""

import csv
from collections.abc import Callable, Iterator

_SEPARATORS = ",;\t| "


def folded(text: str, is_comment: Callable[[str], object], final: bool) -> tuple[str, str | None]:
    """The text with each record on one line, and the start of a record that is still open.

    Blank lines take the place of those that were joined, so that line numbers hold.
    """
    if '"' not in text or "\n" not in "".join((text + "\n").split('"')[1::2]):
        return text, None
    lines, at = text.split("\n"), 0
    while at < len(lines):
        count = 1
        if lines[at].count('"') % 2 and not is_comment(lines[at]):
            count = _lines_in_record(lines, at) or int(final)
            if not count:
                return "\n".join(lines[:at]), "\n".join(lines[at:])
            lines[at : at + count] = [" ".join(lines[at : at + count]), *[""] * (count - 1)]
        at += count
    return "\n".join(lines), None


def _lines_in_record(lines: list[str], start: int) -> int | None:
    """1 if the quote is a stray one, such as an inch mark. None if the lines end before it does."""
    exhausted = False

    def following() -> Iterator[str]:
        nonlocal exhausted
        yield from (lines[at] + "\n" for at in range(start, len(lines)))
        exhausted = True

    for separator in _SEPARATORS:
        reader = csv.reader(following(), delimiter=separator, skipinitialspace=True, strict=True)
        try:
            next(reader)
        except csv.Error:
            continue
        if reader.line_num > 1:
            return reader.line_num
    return None if exhausted else 1
