"""Which character parts the cells of a line, and the parting itself."""

import csv
import re

from rvaudit.errors import InputError
from rvaudit.inputs.data.request import Request, shown
from rvaudit.inputs.data.tokens import canonical, is_value, shows_decimal_comma

SPACES = " "
#: Quotes, and the labels of a matrix as R prints them.
_QUOTED = re.compile(r'"[^"]*"|\[\d*,\d*\]')
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+)')
#: Nobody writes the two integers -0 and 5, or 1 and 05.
_ONE_NUMBER = re.compile(r"-0,\d|,0\d|,\d+[eEdD]")


def split(line: str, separator: str, number: int) -> list[str]:
    if '"' not in line:
        return line.split() if separator == SPACES else line.split(separator)
    if separator == SPACES:
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"line {number} cannot be split into cells: {error}.") from None


def find_separator(head: list[tuple[int, str]], request: Request) -> str:
    bare = [_QUOTED.sub("q", line) for _, line in head[-200:]]
    numeric = [line for line in bare if re.search(r"\d", line)] or bare
    for separator in "\t;|,":
        votes = [separator in line for line in numeric]
        if votes and 2 * sum(votes) + votes[-1] > len(votes):
            if separator == "\t" and not any("\t" in line.strip() for line in bare):
                continue
            if separator != "," or _commas_separate(head, request):
                return separator
    return SPACES


def _commas_separate(head: list[tuple[int, str]], request: Request) -> bool:
    start = next((i for i, (_, line) in enumerate(head) if all(map(is_value, line.split()))), None)
    if start is None:
        return True
    words = [word for _, line in head[start:] for word in line.split()[:1000]]
    asked = bool(request.columns or request.width)
    header_has_commas = bool(start) and "," in head[start - 1][1]
    if request.decimal:
        thousands = all(canonical(word, ".", grouped=True) for word in words)
        return request.decimal == "." and (asked or header_has_commas or not thousands)
    if any("." in word or word.endswith(",") for word in words):
        return True
    if 2 * sum(map(is_value, words)) <= len(words):
        return True
    if any(map(_ONE_NUMBER.search, words)):
        return False
    if start or any("," not in word for word in words):
        return header_has_commas
    if asked:
        return True
    long_fractions = all(shows_decimal_comma(word) and len(word) > 6 for word in words)
    if long_fractions and any(word.startswith("-") for word in words):
        return False
    raise InputError(
        f"line {head[0][0]} has {shown(head[0][1])}, whose comma may mark decimals or part two "
        "columns. Give --decimal ',' or --column."
    )
