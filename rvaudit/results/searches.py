"""The results of the searches: of parameter space, and of the tails."""

from dataclasses import dataclass, field

from rvaudit.records.exploration import ExplorationRecord, OnsetRecord
from rvaudit.results.result import Result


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
