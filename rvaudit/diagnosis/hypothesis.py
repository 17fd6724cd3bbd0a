"""The skeleton of a cause: when it applies, how it is confirmed, and what it says."""

import enum
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from rvaudit.diagnosis.symptoms import Symptoms


class Aspect(enum.Enum):
    """What a cause explains. Draws can be wrong in several aspects, and get one cause for each."""

    VALIDITY = enum.auto()
    #: Leaves nothing for a later cause to explain.
    EVERYTHING = enum.auto()
    RESOLUTION = enum.auto()
    INDEPENDENCE = enum.auto()
    LAW = enum.auto()


@dataclass(frozen=True)
class Match:
    """A form of a hypothesis that the draws bear out."""

    text: str
    #: For a fitted hypothesis: the statistic against the altered law, and what was altered.
    misfit: float = 0.0
    about: str = ""


class Hypothesis:
    #: The word that `cause.kind` gets.
    kind: ClassVar[str]
    aspect: ClassVar[Aspect] = Aspect.LAW
    #: Fitted hypotheses that are listed together compete, and the least misfit wins.
    fitted: ClassVar[bool] = False
    #: Whether it is mentioned beside a fitted cause that explains the same draws.
    mimics_a_fit: ClassVar[bool] = False

    def __init__(self, symptoms: Symptoms) -> None:
        self.symptoms, self.reference = symptoms, symptoms.reference
        self.pooled, self.target = symptoms.pooled, symptoms.reference.target

    def applies(self) -> bool:
        """Whether the checks that failed make it worth testing."""
        raise NotImplementedError

    def matches(self) -> Iterator[Match]:
        """Tests it against the draws. Yields nothing unless they confirm it."""
        raise NotImplementedError
