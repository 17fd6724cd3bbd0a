"""The results of the searches: of parameter space, and of the tails."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from rvaudit.records.exploration import ExplorationRecord, OnsetRecord
from rvaudit.records.tails import StreamRecord, TailRecord
from rvaudit.results.result import Result

if TYPE_CHECKING:
    import numpy as np


@dataclass(frozen=True)
class Onset(OnsetRecord):
    result: Result


@dataclass(frozen=True, repr=False)
class Exploration(Result, ExplorationRecord):
    """What `explore` found: the points that it tried, and where each kind of failure sets in."""

    onsets: list[Onset] = field(default_factory=list)

    @property
    def failures(self) -> list[Onset]:  # type: ignore[override]
        """Mildest first, each with its `parameters`, `kinds`, `extent` and `result`."""
        return self.onsets


@dataclass(frozen=True)
class Stream(StreamRecord):
    def rng(self) -> "np.random.Generator":
        """A generator that gives these words again."""
        from rvaudit.generators.steered import replaying

        return replaying(self.words, self.points, self.seed)


@dataclass(frozen=True, repr=False)
class TailReport(Result, TailRecord):
    """What `probe_tails` found. Its verdict is "pass" only if every depth was confirmed."""

    streams: list[Stream] = field(default_factory=list)

    @property
    def valid(self) -> bool:
        """Whether no fault was found."""
        return self.verdict != "fail"

    @property
    def reach(self) -> tuple[float, float]:
        """The lowest and the highest finite draw that the search attained."""
        return self.lowest, self.highest

    def __bool__(self) -> bool:
        return self.valid
