"""A sampler that ignores the generator that it is given."""

from collections.abc import Iterator

from rvaudit.checks.clues import SeedsRepeat
from rvaudit.diagnosis.hypothesis import Aspect, Hypothesis, Match


class OwnSeed(Hypothesis):
    kind = "seeding"
    aspect = Aspect.EVERYTHING

    def applies(self) -> bool:
        return bool(self.symptoms.clue(SeedsRepeat))

    def matches(self) -> Iterator[Match]:
        yield Match(
            "every seed gives the same draws, so the sampler seeds a generator of its own. "
            "Draw from the rng that it is given."
        )
