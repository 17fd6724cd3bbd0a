"""The laws and reductions of objects, against enumeration and closed forms."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from rvaudit import Target
from rvaudit.targets import as_target
from rvaudit.targets.objects.spheres import VonMisesFisher
from rvaudit.targets.precision import Precision
from rvaudit.targets.resolve import as_vector_target


class Fixed:
    """Puts each discrete value at one end of its cell."""

    def __init__(self, level):
        self.level = level

    def random(self, shape):
        return np.full(shape, self.level, float)

    def integers(self, high, size):
        return np.zeros(size, int)


def successive(weights, picks):
    left = [Fraction(one) for one in weights]
    chance = Fraction(1)
    for pick in picks:
        chance, left[pick] = chance * left[pick] / sum(left), 0
    return float(chance)


def cells(law, objects):
    low, high = (law.reduce(np.array(objects), Precision(), Fixed(v)).components for v in (0, 1))
    return low, high


WEIGHTS = [3, 1e-12, 2, 5e-12, 7]
ORDERED = list(itertools.permutations(range(5), 4))
COUNTS = [(a, b, 5 - a - b) for a in range(6) for b in range(6 - a)]
ENUMERATED = {
    "permutations(6)": (list(itertools.permutations(range(6))), [1 / 720] * 720),
    "subsets(9, 4)": (list(itertools.combinations(range(9), 4)), [1 / 126] * 126),
    f"without_replacement({WEIGHTS}, 4)": (ORDERED, [successive(WEIGHTS, x) for x in ORDERED]),
    "multinomial(5, [0.5, 0.2, 0.3])": (COUNTS, stats.multinomial(5, [0.5, 0.2, 0.3]).pmf(COUNTS)),
}


@pytest.mark.parametrize("spec", ENUMERATED)
def test_each_object_owns_a_box_whose_volume_is_its_chance(spec):
    objects, chances = ENUMERATED[spec]
    low, high = cells(as_vector_target(spec), objects)
    assert np.prod(high - low, axis=0) == pytest.approx(chances, rel=1e-9, abs=0)
    overlap = np.minimum(high[:, None], high[..., None]) - np.maximum(low[:, None], low[..., None])
    assert ((overlap > 1e-14).all(axis=0) == np.eye(len(objects))).all()


@pytest.mark.parametrize("spec", ENUMERATED)
def test_the_views_and_events_have_the_laws_that_are_claimed(spec):
    (objects, chances), law = ENUMERATED[spec], as_vector_target(spec)
    each = [law.reduce(np.array([one]), Precision(), Fixed(0)) for one in objects]
    for index, events in enumerate(law.events):
        due = sum(chance * one.counts[index] for chance, one in zip(chances, each, strict=True))
        assert due == pytest.approx(events.due, rel=1e-9, abs=0), events.name
    for index, view in enumerate(law.views):
        if "at random" not in view.label:
            masses = np.bincount([one.views[index][0] for one in each], chances)
            assert as_target(view.law).pdf(np.arange(len(masses))) == pytest.approx(masses)


def test_long_rows_are_reduced_as_short_ones_are():
    rng, weights = np.random.default_rng(0), np.arange(1.0, 201)
    cards = rng.permutation(200)
    code = cells(Target.permutations(200), [cards])[0][:, 0] * np.arange(2, 201)
    assert code == pytest.approx([(cards[:j] < cards[j]).sum() for j in range(1, 200)])
    below = cells(Target.without_replacement(weights, 150), [cards[:150]])[0][:, 0]
    left = [weights[cards[j:]] for j in range(150)]
    assert below == pytest.approx([own[own < own[0]].sum() / own.sum() for own in left])


def test_a_subset_of_a_huge_range_keeps_its_precision():
    size, items = 10**12, [3 * 10**11, 9 * 10**11]
    low = cells(Target.subsets(size, 2), [items])[0][0, 0]
    assert low == pytest.approx(1 - math.comb(size - items[0], 2) / math.comb(size, 2), rel=1e-12)


@pytest.mark.parametrize("kappa", [0.1, 5, 1e4])
def test_the_mean_cosine_in_three_dimensions(kappa):
    mean = 1 / math.tanh(kappa) - 1 / kappa
    assert VonMisesFisher.gap_moments(3, kappa)[0] == pytest.approx(1 - mean, rel=1e-6)


def test_a_spec_gives_the_same_law_again():
    law = as_vector_target(stats.invwishart(4.5, [[2, 1 / 3], [1 / 3, 1]]))
    again = as_vector_target(law.spec)
    assert again.inverse and again.df == 4.5 and (again.scale == law.scale).all()
