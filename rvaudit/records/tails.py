"""What a search of the tails found."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from rvaudit.records.outcomes import SearchRecord


@dataclass(frozen=True)
class Level:
    """The mass beyond `x` in the "lower" or the "upper" tail, near a power of ten, `depth`."""

    side: str
    depth: float
    x: float
    due: float
    found: float
    #: "confirmed", "too much", "too little" or "not confirmed".
    reading: str


@dataclass(frozen=True)
class StreamRecord:
    """The 64-bit words on which `sampler(rng, size)` did something impossible."""

    message: str
    size: int
    words: list[int]
    #: The grid of the uniforms, and the seed of the words that follow these.
    points: int
    seed: int


@dataclass(frozen=True)
class TailRecord(SearchRecord):
    kind: ClassVar[str] = "tails"

    lowest: float = 0.0
    highest: float = 0.0
    levels: list[Level] = field(default_factory=list)
    streams: Sequence[StreamRecord] = field(default_factory=list)
