"""Bounds that keep a damaged, mistaken or endless input from filling the memory or the disk."""

import math
from dataclasses import dataclass

from rvaudit.errors import InputError

TOKEN_CHARACTERS = 2_000
#: Also the longest JSON record. Values in one series may fill a line of any length.
LINE_CHARACTERS = 2**20
LINES_ABOVE_DATA = 1_000
COLUMNS = 16_384
JSON_DEPTH = 32
COMPRESSION_LAYERS = 4
SPOOL_BYTES = 10**10
WORKBOOK_PART_BYTES = 2 * 10**8
BYTES_WITHOUT_A_VALUE = 32 * 10**6
#: Draws are random, so they pack poorly. Past this size, they may not unpack by a greater ratio.
FREELY_UNPACKED_BYTES = 10**8
UNPACKING_RATIO = 200


class OverLimit(InputError):
    """The input as a whole is too much, whichever of its columns is wanted."""


class NoValues(OverLimit):
    """Text goes on and on without a value."""


@dataclass
class Allowance:
    """What one input has used of its limits."""

    spool_bytes: float = SPOOL_BYTES
    unpacking_ratio: float = UNPACKING_RATIO
    spooled: int = 0
    since_a_value: int = 0

    @classmethod
    def stated(cls, max_spool: float | None, n: int | None) -> "Allowance":
        """A user who says how much to read expects that much, however well it packs."""
        return cls(max_spool or SPOOL_BYTES, math.inf if max_spool or n else UNPACKING_RATIO)

    def spool(self, size: int) -> None:
        self.spooled += size
        if self.spooled > self.spool_bytes:
            raise OverLimit(
                f"it needs more than {_in_units(self.spool_bytes)} of temporary files. Give --n "
                "to audit only the first draws, or raise the limit, as in --max-spool "
                f"{_in_units(10 * self.spool_bytes).replace(' ', '')}."
            )

    def unpack(self, packed: int, unpacked: int) -> None:
        if unpacked > max(FREELY_UNPACKED_BYTES, self.unpacking_ratio * packed):
            raise OverLimit(
                f"it unpacks to over {_in_units(FREELY_UNPACKED_BYTES)}, at more than "
                f"{UNPACKING_RATIO} times its size, as random draws hardly do. Give --n to audit "
                "only the first draws, or a limit such as --max-spool 10GB to read it all."
            )

    def scan(self, size: int) -> None:
        self.since_a_value += size
        if self.since_a_value > BYTES_WITHOUT_A_VALUE:
            raise NoValues(
                f"it goes on for over {_in_units(BYTES_WITHOUT_A_VALUE)} without a value. Remove "
                "its comments and blank lines."
            )

    def saw_a_value(self) -> None:
        self.since_a_value = 0


def _in_units(size: float) -> str:
    power = min(max(int(math.log10(size)) // 3, 0), 4)
    return f"{size / 1000**power:g} {('B', 'kB', 'MB', 'GB', 'TB')[power]}"
