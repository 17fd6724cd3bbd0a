"""Batches of tokens to stored values, exact where all of them are integers."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from rvaudit.base.arrays import Array
from rvaudit.errors import InputError
from rvaudit.inputs.data import limits
from rvaudit.inputs.data.draws import Draws, Spool
from rvaudit.inputs.data.printed_digits import PrintedDigits
from rvaudit.inputs.data.request import Request, shown
from rvaudit.inputs.data.tokens import canonical, is_value, shows_decimal_comma

#: Names the place of a batch's i-th token, such as "line 7".
Locate = Callable[[int], str]


class Numbers:
    def __init__(self, request: Request, width: int | None) -> None:
        self.request, self.decimal = request, request.decimal
        self.values, self.printed = Spool(width), PrintedDigits()
        self._integers, self._negative = True, False

    def add(self, tokens: list[str], locate: Locate) -> None:
        if not tokens:
            return
        if max(map(len, tokens)) > limits.TOKEN_CHARACTERS:
            raise InputError(
                f"{locate(tokens.index(max(tokens, key=len)))} has a value of more than "
                f"{limits.TOKEN_CHARACTERS:,} characters. Put a separator between values."
            )
        joined = "\0".join(tokens)
        if self.decimal is None:
            self._settle_decimal(tokens, joined)
        tokens, values = self._quickly(tokens, joined) or self._carefully(tokens, locate)
        self.printed.observe(tokens, values)
        if self._integers:
            values = self._exactly(tokens, values)
        if values.dtype != self.values.dtype:
            self.values.convert(values.dtype)
        self.values.append(values)

    def finish(self) -> Draws:
        precision = None if self._integers else self.printed.precision()
        if precision and precision.dtype == "float32":
            self.values.dtype = np.dtype("float32")
            self.request.note("The values are prints of float32 numbers, and were read as such.")
        return Draws(self.values, precision)

    def _settle_decimal(self, tokens: list[str], joined: str) -> None:
        if "," in joined and sum(map(shows_decimal_comma, tokens)) > joined.count("."):
            self.decimal = ","
            self.request.note("Commas were read as decimal marks.")
        elif "." in joined:
            self.decimal = "."

    def _quickly(self, tokens: list[str], joined: str) -> tuple[list[str], Array] | None:
        if "_" in joined or not joined.isascii():  # float() would take 1_0 for ten.
            return None
        if self.decimal == ",":
            if "." in joined or joined.count("\0") >= len(tokens):
                return None
            tokens = joined.replace(",", ".").split("\0")
        try:
            return tokens, np.fromiter(map(float, tokens), float, len(tokens))
        except ValueError:
            return None

    def _carefully(self, tokens: list[str], locate: Locate) -> tuple[list[str], Array]:
        spelled = []
        for i, token in enumerate(tokens):
            mark = self.decimal or "."
            text = canonical(token, mark, grouped=bool(self.request.decimal) or mark in token)
            if text is None:
                raise InputError(f"{locate(i)} has {shown(token.strip())}, {self._fault(token)}")
            spelled.append(text)
        return spelled, np.fromiter(map(float, spelled), float, len(spelled))

    def _fault(self, token: str) -> str:
        if is_value(token):
            return (
                "whose marks may stand for decimals or thousands. Name the file's one decimal "
                "mark with --decimal ',' or --decimal '.'."
            )
        return (
            "which is not a number. Mend it, or start its line with # if it is a remark or a "
            "footer. For other kinds of file, see --column, --encoding and --format."
        )

    def _exactly(self, tokens: list[str], floats: Array) -> Array:
        with suppress(ValueError):
            integers = list(map(int, tokens))
            self._negative |= min(integers) < 0
            unsigned = max(integers) >= 2**63 or self.values.dtype == np.uint64
            if not (unsigned and self._negative):
                with suppress(OverflowError):
                    return np.array(integers, np.uint64 if unsigned else np.int64)
            self.request.note("The integers do not fit in 64 bits, and were read as float64.")
        self._integers = False
        return floats
