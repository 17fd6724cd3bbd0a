"""Text as blocks of whole lines, and which of those lines are comments."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from rvaudit.errors import InputError
from rvaudit.inputs.data import limits
from rvaudit.inputs.data.quoting import folded

#: A line's number and its text.
Line = tuple[int, str]
_COMMENT = re.compile(r"\s*#(?!N/A|NV\b|(?:NUM|DIV/0|VALUE|REF|NULL)!|NAME\?)")
#: A colour such as #ff0000 or a number such as #12, and then another cell.
_HASH_IN_A_WORD = re.compile(r"\s*#[^\s#]")
_TAG = re.compile(r"\s*#(?:[0-9a-f]{3,4}|[0-9a-f]{6}|[0-9a-f]{8}|\d+)[,;|\t ]", re.IGNORECASE)
_SHORT = 2**16
_R_INDEX = re.compile(r"^ *\[\d+\]", re.MULTILINE)


class Block(NamedTuple):
    line: int
    text: str
    whole: bool  # False for a piece of a line that goes on in the next block.

    def lines(self) -> list[Line]:
        """Those that are not blank."""
        numbered = enumerate(self.text.split("\n"), self.line)
        return [(number, line) for number, line in numbered if line.strip(" \t,;")]


def is_comment(line: str) -> bool:
    return "#" in line and bool(_COMMENT.match(line))


def has_hash_in_a_word(line: str) -> bool:
    return bool(_HASH_IN_A_WORD.match(line))


def is_tagged(line: str) -> bool:
    """Whether a line that starts with # may be a row, with the # as part of its label."""
    return bool(_TAG.match(line))


def blocks(chunks: Iterable[str]) -> Iterator[Block]:
    line, text = 1, ""
    for chunk in chunks:
        text += chunk
        if (cut := text.rfind("\n")) >= 0:
            done, still_open = folded(text[:cut], _is_remark, len(text) > limits.LINE_CHARACTERS)
            rest = text[cut + 1 :] if still_open is None else still_open + text[cut:]
            # A short text waits whole, since its first values settle how all are read.
            if still_open is None or len(text) - len(rest) > _SHORT:
                yield Block(line, _without_r_indices(done), True)
                line, text = line + done.count("\n") + 1, rest
        elif len(text) > limits.LINE_CHARACTERS:
            # Commas come last, as they may be decimal marks.
            cut = next((at for mark in ";\t, " if (at := _cut_at(text, mark)) > 0), -1)
            if cut < 0 or is_comment(text):
                raise too_long(line)
            yield Block(line, _without_r_indices(text[:cut]), False)
            text = text[cut + 1 :]
    if text:
        yield Block(line, _without_r_indices(folded(text, _is_remark, True)[0]), True)


def from_line(start: int, blocks: Iterable[Block]) -> Iterator[Block]:
    for line, text, whole in blocks:
        if line >= start:
            yield Block(line, text, whole)
        elif text.count("\n") >= start - line:
            yield Block(start, text.split("\n", start - line)[-1], whole)


def too_long(line: int) -> InputError:
    return InputError(
        f"line {line} is longer than {limits.LINE_CHARACTERS:,} characters, which only a plain "
        "series of values may be. Write a row a line, or give the --format of raw binary."
    )


def _is_remark(line: str) -> bool:
    """An open quote in a remark such as `#1 "first` opens no cell."""
    return is_comment(line) and not ((tag := _TAG.match(line)) and not tag[0].endswith(" "))


def _cut_at(text: str, mark: str) -> int:
    if mark == "," and " " in text.replace(", ", ",")[-1000:].strip():
        return -1
    return text.rfind(mark, -2 * limits.TOKEN_CHARACTERS, -1)


def _without_r_indices(text: str) -> str:
    return _R_INDEX.sub("", text) if "[" in text else text
