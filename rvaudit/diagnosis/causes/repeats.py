"""Draws that are copies of earlier ones: from a pool, a period or a buffer."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import fft

from rvaudit.checks.clues import FewBits
from rvaudit.diagnosis.causes.grid import rounded_form
from rvaudit.diagnosis.hypothesis import Aspect, Hypothesis, Match
from rvaudit.diagnosis.ties import rank_scores

_REMEDY = "Look for a buffer, a cache or a generator's state that is used again."


class Repeats(Hypothesis):
    kind = "repeats"
    #: Copies make ties, dependence and uneven counts alike.
    aspect = Aspect.EVERYTHING

    def applies(self) -> bool:
        symptoms = self.symptoms
        suspect = symptoms.dependent or symptoms.failures("resolution", "repeats")
        return bool(suspect) and len(symptoms.head) >= 64 and not symptoms.pile

    def matches(self) -> Iterator[Match]:
        if self.symptoms.dependent:
            yield from self._at_one_lag()
        yield from self._from_a_pool()

    def _at_one_lag(self) -> Iterator[Match]:
        """Holds if the share of exact copies accounts for all the correlation at that lag."""
        head, chance = self.symptoms.head, self.symptoms.ties.chance
        scores, size = rank_scores(head), len(head)
        pairs = size - np.arange(1, 3 * size // 4)
        sums = fft.irfft(np.abs(fft.rfft(scores, 2 * size)) ** 2)[1 : len(pairs) + 1]
        best = int(np.argmax(sums / np.sqrt(pairs)))
        lag, noise = best + 1, 1 / math.sqrt(pairs[best])
        share = ((head[lag:] == head[:-lag]).mean() - chance) / max(1 - chance, 1e-9)
        explains = abs(sums[best] / pairs[best] - share) < 5 * noise + 0.02 * share
        # Between two values, any dependence looks like copying.
        explains &= chance < 0.45 or share > 0.999
        # Sorted integers equal their neighbours too.
        if share > 6 * noise and explains and (np.diff(head) < 0).mean() > 0.01 * (1 - share):
            yield _copies(share, lag)

    def _from_a_pool(self) -> Iterator[Match]:
        symptoms, ties = self.symptoms, self.symptoms.ties
        coarse = symptoms.clue(FewBits)
        if not coarse or coarse.on_lattice or rounded_form(symptoms, coarse.bits):
            return
        if not (ties.from_copying and self._the_rest_is_independent()):
            return
        order = np.argsort(symptoms.head, kind="stable")
        lags, counts = np.unique(
            np.diff(order)[np.diff(symptoms.head[order]) == 0], return_counts=True
        )
        if 4 * counts.max() > counts.sum():
            yield _copies(counts.max() / len(order), lags[np.argmax(counts)])
        yield Match(
            "repeats: values come again as if drawn from a pool of about "
            f"{float(f'{1 / ties.chance:.2g}'):,.0f}, which lie at random places and on no "
            "grid. Look for resampling, a cache or a seed of few bits. If that is meant, "
            "declare by_design='ties'."
        )

    def _the_rest_is_independent(self) -> bool:
        """A Metropolis chain repeats itself too, and so do draws that share their size."""
        ties = self.symptoms.ties
        mirrored = len(ties.values) - len(np.unique(np.abs(ties.values)))
        if self.symptoms.dependent and 2 * mirrored > ties.tied:
            return False
        scores = rank_scores(ties.first_comers)
        return all(
            abs(one[1:] @ one[:-1]) < 5 * math.sqrt(len(one))
            for one in (scores, rank_scores(np.abs(scores)))
        )


def _copies(share: float, lag: int) -> Match:
    which = "every draw is" if share > 0.999 else f"{share:.2g} of the draws are"
    where = "just before" if lag == 1 else f"{lag:,} places earlier"
    return Match(f"repeats: {which} a copy of the one {where}. {_REMEDY}")
