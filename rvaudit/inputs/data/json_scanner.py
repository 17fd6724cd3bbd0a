"""JSON text read piece by piece. Numbers stay as the tokens that were written."""

import json
import re
from collections.abc import Iterator
from typing import Any

from rvaudit.errors import InputError
from rvaudit.inputs.data import limits
from rvaudit.inputs.data.request import shown

_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_SPACE = re.compile(r"\s*")
_BARE_VALUES = re.compile(r'[^\[\]{}"]{1,262144}')
_BARE_VALUE = re.compile(r'[^\[\]{}",\s]+')
_TOO_DEEP = re.compile(rf'(?:\[\s*|\{{\s*"[^"]*"\s*:\s*){{{limits.JSON_DEPTH + 1}}}')


class Scanner:
    def __init__(self, chunks: Iterator[str]) -> None:
        self._chunks, self._text, self._at, self._line = chunks, "", 0, 1

    def peek(self) -> str:
        """The next character that is not a space, with a record's worth of text behind it."""
        while True:
            if len(self._text) - self._at <= limits.LINE_CHARACTERS and self._refill():
                continue
            start, self._at = self._at, _SPACE.match(self._text, self._at).end()  # type: ignore[union-attr]
            if start == self._at:
                return self._text[start : start + 1]

    def ahead(self) -> str:
        self.peek()
        return self._text[self._at : self._at + limits.LINE_CHARACTERS]

    def value(self) -> Any:
        if self.peek() not in '[{"' and (bare := _BARE_VALUE.match(self._text, self._at)):
            self._at = bare.end()
            return bare[0]
        try:
            if _TOO_DEEP.match(self._text, self._at):
                raise RecursionError
            value, self._at = _DECODER.raw_decode(self._text, self._at)
        except RecursionError:
            raise self.error(f"is nested more than {limits.JSON_DEPTH} deep") from None
        except json.JSONDecodeError as error:
            if len(self._text) - self._at > limits.LINE_CHARACTERS and (
                error.pos > len(self._text) - 100 or error.msg.startswith("Unterminated")
            ):
                raise self.error(
                    f"has a row of over {limits.LINE_CHARACTERS:,} characters"
                ) from None
            self._at = error.pos
            raise self.error(f"is not valid JSON ({error.msg})") from None
        return value

    def several_values(self) -> bool:
        """Whether another value follows the next, as in JSON lines."""
        text = self.ahead()
        try:
            return bool(text[_DECODER.raw_decode(text)[1] :].strip())
        except (ValueError, RecursionError):
            return False

    def elements(self) -> Iterator[list[Any]]:
        """An array's elements, a run of numbers at a time."""
        for _ in self._parts("[", "]"):
            self.peek()
            run = _BARE_VALUES.match(self._text, self._at)
            if run and (cut := run[0].rfind(",")) > 0:
                tokens = run[0][:cut].split(",")
                if not all(map(str.strip, tokens)):
                    raise self.error("has two commas with no value between them")
                self._at += cut
                yield tokens
            else:
                yield [self.value()]

    def names(self) -> Iterator[str]:
        """An object's keys. The caller reads each one's value."""
        for _ in self._parts("{", "}"):
            if self.peek() != '"':
                raise self.error("lacks a quoted name")
            key = self.value()
            self._expect(":")
            yield key

    def error(self, fault: str) -> InputError:
        line = self._line + self._text.count("\n", 0, self._at)
        rest = self._text[self._at : self._at + 30]
        return InputError(
            f"line {line} {fault}, at {shown(rest) if rest else 'the end of the file'}. "
            "Mend it, or give --format text if it is not JSON."
        )

    def _parts(self, opening: str, closing: str) -> Iterator[None]:
        self._expect(opening)
        if self.peek() != closing:
            yield
            while self.peek() == ",":
                self._at += 1
                yield
        self._expect(closing)

    def _expect(self, mark: str) -> None:
        if self.peek() != mark:
            raise self.error(f"lacks a {mark!r}")
        self._at += 1

    def _refill(self) -> bool:
        chunk = next(self._chunks, None)
        if chunk is None:
            return False
        self._line += self._text.count("\n", 0, self._at)
        self._text, self._at = self._text[self._at :] + chunk, 0
        return True
