"""A sampler that ignores the generator that it is given."""

from collections.abc import Iterator

import numpy as np

from rvaudit.checks.clues import SeedsRepeat, SeedsTooAlike
from rvaudit.diagnosis.hypothesis import Aspect, Hypothesis, Match


class OwnSeed(Hypothesis):
    kind = "seeding"
    aspect = Aspect.EVERYTHING

    def applies(self) -> bool:
        return bool(self.symptoms.clue(SeedsRepeat))

    def matches(self) -> Iterator[Match]:
        repeat = next(
            one for one in self.symptoms.failures("spread") if isinstance(one.clue, SeedsRepeat)
        )
        # Sorted draws, and those that are nearly all one value, start alike by chance.
        changes = np.count_nonzero(np.diff(self.symptoms.head[:32]))
        if changes < min(8, len(self.symptoms.head) // 4) and not self.symptoms.clue(SeedsTooAlike):
            return
        yield Match(
            f"{repeat.message}, so the sampler seeds a generator of its own. Draw from the rng "
            "that it is given, or in a program from the {seed}."
        )
