"""Draws that are labels, such as words. Each becomes its position among the target's labels."""

import csv
import itertools
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from rvaudit.errors import InputError
from rvaudit.inputs.data.decoding import plain
from rvaudit.inputs.data.draws import BLOCK, Draws
from rvaudit.inputs.data.request import Request, shown
from rvaudit.targets.categorical import Names

_SAMPLED_LINES = 256
_LONGEST_LINE = 2**20
_PARTING = re.compile(r'[\s,;|"\[\]]+')
_JSON_START = re.compile(r'\s*(?:\[\s*["{]|\{\s*")')


class LabelReader:
    def __init__(self, names: Names, request: Request) -> None:
        self.request = request
        texts = {label: j for label, j in names.positions.items() if isinstance(label, str)}
        # Decoding makes some spaces and signs plain.
        self.known = {plain(label): j for label, j in texts.items()} | texts

    def finds_labels_in(self, text: str) -> bool:
        """Else the text may hold their positions, as numbers."""
        lines = text[:_LONGEST_LINE].split("\n")[:_SAMPLED_LINES]
        if any(self._find(line) >= 0 for line in lines[1:] if line):
            return True
        words = [word for word in _PARTING.split("\n".join(lines[len(lines) > 2 :])) if word]
        return not all(word.isdecimal() for word in words) or any(w in self.known for w in words)

    def finds_json_in(self, text: str) -> bool:
        """A label such as "[PAD]" or "{" opens no JSON."""
        return bool(_JSON_START.match(text)) and self._find(text.partition("\n")[0]) < 0

    def read_text(self, chunks: Iterable[str]) -> Draws:
        """One label a line, or one column of a table."""
        lines = _lines(chunks)
        head = list(itertools.islice(lines, _SAMPLED_LINES))
        lines = itertools.chain(head, lines)
        tables = {mark: list(_rows(head, mark)) for mark in ",\t;|"}
        mark = max(tables, key=lambda one: self._hits(tables[one]).sum())
        whole = sum(self._find(line) >= 0 for line in head)
        if not self.request.columns and whole >= self._hits(tables[mark]).sum():
            return self._read(lines, header=self._is_header(head[0]) if head else False)
        first = tables[mark][0]
        column = self.column(first, tables[mark])
        cells = (row[column] if column < len(row) else "" for row in _rows(lines, mark) if row)
        return self._read(cells, header=self._is_header(first[column]))

    def read_json(self, chunks: Iterable[str]) -> Draws:
        """An array, or a value a line. The values are labels, or records that hold one."""
        values = _json_values(chunks)
        head = list(itertools.islice(values, _SAMPLED_LINES))
        values = itertools.chain(head, values)
        if head and all(isinstance(one, dict) for one in head):
            keys = list(head[0])
            key = keys[self.column(keys, [[str(one.get(key)) for key in keys] for one in head])]
            values = (one.get(key) if isinstance(one, dict) else one for one in values)
        return self._read(map(str, values), header=False)

    def read_values(self, values: Iterable[Any]) -> Draws:
        texts = (
            one.decode(errors="replace") if isinstance(one, bytes) else str(one) for one in values
        )
        return self._read(texts, header=False)

    def column(self, header: list[str], rows: list[list[str]]) -> int:
        """The one that --column names, or else the one that holds the most labels."""
        hits = self._hits(rows)
        if not (hits.any() or self.request.columns):
            raise InputError("no column holds the target's labels. Name the draws with --column.")
        return self.request.choose(header, [*(hits == hits.max())])[0]

    def _find(self, text: str) -> int:
        """Spaces and quotes belong to a label if the target has it so."""
        if (found := self.known.get(text)) is not None:
            return found
        bare = text.strip()
        if len(bare) > 1 and bare[0] == bare[-1] == '"':
            bare = bare[1:-1].replace('""', '"')
        return self.known.get(bare, -1)

    def _hits(self, rows: list[list[str]]) -> Any:
        """How many labels each column holds."""
        hits = np.zeros(max(len(rows[0]), 1) if rows else 1, int)
        for row in rows:
            for j, cell in enumerate(row[: len(hits)]):
                hits[j] += self._find(cell) >= 0
        return hits

    def _is_header(self, first: str) -> bool:
        stated = self.request.first_line
        named = first in self.request.columns
        if header := stated == "header" or (stated != "draw" and (named or self._find(first) < 0)):
            self.request.note(f"Line 1, {shown(first)}, was taken as a header.")
        return header

    def _read(self, texts: Iterable[str], header: bool) -> Draws:
        numbered = itertools.islice(enumerate(texts, 1), int(header), None)
        # A blank line is a draw only if the target has such a label.
        numbered = (pair for pair in numbered if pair[1].strip() or self._find(pair[1]) >= 0)  # type: ignore[assignment]
        values, strangers = self.request.spool(), 0
        while block := list(itertools.islice(numbered, BLOCK)):
            found = np.array([self._find(text) for _, text in block], np.int64)
            for at in np.flatnonzero(found < 0)[: max(3 - strangers, 0)]:
                place, text = block[at]
                self.request.note(f"Entry {place:,}, {shown(text)}, is no label; it counts as -1.")
                strangers += 1
            values.append(found)
            if self.request.has_enough(values):
                break
        return Draws(values)


def _lines(chunks: Iterable[str]) -> Iterator[str]:
    rest = ""
    for chunk in chunks:
        *lines, rest = (rest + chunk).split("\n")
        if len(rest) > _LONGEST_LINE:
            raise InputError("a line is too long to be a label. Give one label a line.")
        yield from lines
    if rest:
        yield rest


def _rows(lines: Iterable[str], mark: str) -> Iterator[list[str]]:
    try:
        yield from csv.reader((line + "\n" for line in lines), delimiter=mark)
    except csv.Error as error:
        raise InputError(f"the table is damaged ({error}). Look for a stray quote.") from None


def _json_values(chunks: Iterable[str]) -> Iterator[Any]:
    """The values of one array, or of a line each, without holding them all."""
    decoder, text, at = json.JSONDecoder(), "", 0
    for chunk in itertools.chain(chunks, [None]):
        text, at = text[at:] + (chunk or ""), 0
        while True:
            while at < len(text) and text[at] in "[], \t\n":
                at += 1
            try:
                value, end = decoder.raw_decode(text, at)
            except (ValueError, RecursionError):
                break
            if end == len(text) and chunk is not None:
                break  # the chunk's end may have cut a number
            yield value
            at = end
        if len(text) - at > (_LONGEST_LINE if chunk is not None else 0):
            raise InputError(f"the JSON is damaged at {shown(text[at:])}. Give an array of labels.")
