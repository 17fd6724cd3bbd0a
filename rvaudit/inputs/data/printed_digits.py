"""How finely a file's values were printed, judged from their tokens."""

from typing import NamedTuple

import numpy as np

from rvaudit.base.arrays import Array
from rvaudit.targets.precision import Precision

_SAMPLE = 4096
#: From here on, printing loses no more than float64 arithmetic does.
_FULL_DIGITS = 16
#: Any value of up to 7 digits looks like a float32. Longer ones are evidence, given this many.
_FLOAT32_WITNESSES = 20
#: This many zeros at the ends of distinct integers are no chance.
_ZEROS_THAT_HOLD_PLACES = 9


class _Print(NamedTuple):
    size: float
    digits: int
    decimals: int
    scientific: bool


class PrintedDigits:
    """Keeps an even sample of the tokens, and those of the largest and smallest values."""

    def __init__(self) -> None:
        self._sample: list[str] = []
        self._extremes: list[tuple[float, str]] = []
        self._stride, self._seen = 1, 0

    def observe(self, tokens: list[str], values: Array) -> None:
        self._sample += tokens[-self._seen % self._stride :: self._stride]
        skipped = int(not self._seen)  # The sample has the first token, which may be no draw.
        self._seen += len(tokens)
        while len(self._sample) > 2 * _SAMPLE:  # An odd stride visits both columns of a pair.
            self._sample, self._stride = self._sample[::3], 3 * self._stride
        usable = skipped + np.flatnonzero((np.isfinite(values) & (values != 0))[skipped:])
        if usable.size:
            sizes = np.abs(values[usable])
            self._extremes += [
                (sizes[i], tokens[usable[i]]) for i in (sizes.argmin(), sizes.argmax())
            ]
            self._extremes = [min(self._extremes), max(self._extremes)]

    def forget_first(self) -> None:
        del self._sample[0]

    def are_whole_numbers(self) -> bool:
        return all(map(_is_whole, self._prints()))

    def _prints(self) -> list[_Print]:
        tokens = {*self._sample, *(token for _, token in self._extremes)}
        return [_measure(token) for token in tokens if np.isfinite(float(token))]

    def precision(self) -> Precision | None:
        prints = self._prints()
        zeros = any(not p.size for p in prints)
        prints = [p for p in prints if p.size]
        if not prints:
            return None
        if all(map(_is_whole, prints)):
            return _rounding_of_integers(prints)
        single, shortest = _float32_evidence(prints)
        if shortest:
            return Precision("float32")
        decimals, digits = _rounding(prints, zeros)
        if decimals is None and digits is None and not single:
            return None
        return Precision("float32" if single else "float64", decimals, digits)


def _measure(token: str) -> _Print:
    mantissa, _, exponent = token.strip().lower().lstrip("+-").partition("e")
    whole, _, fraction = mantissa.partition(".")
    if fraction == "0" and not exponent:  # The ".0" of 3.0 only marks the type.
        fraction = ""
    digits = (whole + fraction).lstrip("0")
    if not fraction:  # The zeros of 1200 may only hold places.
        digits = digits.rstrip("0")
    decimals = len(fraction) - int(exponent or 0)
    return _Print(abs(float(token)), len(digits), decimals, bool(exponent))


def _is_whole(value: _Print) -> bool:
    return not value.size or (value.decimals <= 0 and not value.scientific and value.size < 2**53)


def _rounding_of_integers(prints: list[_Print]) -> Precision:
    """52900 may be exact, or rounded to hundreds or to three digits."""
    lengths = [len(f"{p.size:.0f}") for p in prints]
    digits = max(p.digits for p in prints)
    zeros = min(length - p.digits for length, p in zip(lengths, prints, strict=True))
    by_places = zeros * len(prints) >= _ZEROS_THAT_HOLD_PLACES
    by_digits = sum(max(length - digits, 0) for length in lengths) >= _ZEROS_THAT_HOLD_PLACES
    if not (by_places or by_digits):
        return Precision(decimals=0)
    return Precision(decimals=-zeros if by_places else 0, digits=digits)


def _float32_evidence(prints: list[_Print]) -> tuple[bool, bool]:
    """Whether the tokens are prints of float32 values, and whether they are the shortest ones."""
    if sum(p.digits >= 8 for p in prints) < _FLOAT32_WITNESSES:
        return False, False
    sizes = np.array([p.size for p in prints])
    with np.errstate(over="ignore", under="ignore"):
        singles = sizes.astype(np.float32)
    if all(float(str(single)) == p.size for single, p in zip(singles, prints, strict=True)):
        # 0.1257 is also the shortest form of a float32, even when it is printed to 19 digits.
        shortest = sum(_measure(repr(p.size)).digits >= 8 for p in prints) >= _FLOAT32_WITNESSES
        return shortest, shortest
    units = 10.0 ** -np.array([p.decimals for p in prints], float)
    return bool(np.all(np.abs(singles - sizes) <= units / 2 + sizes * 1e-15)), False


def _rounding(prints: list[_Print], zeros: bool) -> tuple[int | None, int | None]:
    """The places and significant digits that no token exceeds, less the one that adds nothing."""
    decimals, digits = max(p.decimals for p in prints), max(p.digits for p in prints)
    fixed = [p for p in prints if not p.scientific]
    scientific_digits = max((p.digits for p in prints if p.scientific), default=0)
    smallest, largest = _decade(min(prints)), _decade(max(prints))
    if zeros and fixed and scientific_digits and min(fixed).digits <= 2 and min(fixed).size < 1e-5:
        # pandas' JSON rounds to fixed places, yet gives the tiniest values an exponent.
        decimals = max(p.decimals for p in fixed)
    elif 0 < scientific_digits <= 6 and 8 <= digits <= 11:
        # A spreadsheet's General format fills a fixed width, of which an exponent takes part.
        digits = 6
    digits_of_smallest = decimals + smallest + 1
    if digits >= _FULL_DIGITS:
        capped = 2 * sum(p.decimals == decimals for p in prints) > len(prints)
        lossy = zeros or digits_of_smallest < _FULL_DIGITS
        return decimals if capped and lossy else None, None
    if smallest < largest and digits > decimals + largest:
        return decimals, None
    if smallest < largest and not zeros and digits_of_smallest >= digits:
        return None, digits
    return decimals, digits


def _decade(value: _Print) -> int:
    return int(np.floor(np.log10(value.size)))
