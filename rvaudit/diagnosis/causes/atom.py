"""One value that comes far too often."""

from collections.abc import Iterator

import numpy as np

from rvaudit.diagnosis.hypothesis import Hypothesis, Match


class Atom(Hypothesis):
    kind = "atom"

    def applies(self) -> bool:
        return not (self.target.discrete or self.symptoms.grid or self.symptoms.dependent)

    def matches(self) -> Iterator[Match]:
        if not (pile := self.symptoms.pile or self.symptoms.spike):
            return
        value, share = pile
        cell = max(int(np.searchsorted(self.reference.bounds, value)) - 1, 0)
        if share > 2 * self.reference.value_masses[cell]:
            yield Match(
                f"about {share:.2g} of the draws are exactly {value:.6g}. Look for a clamp, an "
                "underflow or a fallback value."
            )
