import math

from hypothesis import given, settings
from hypothesis import strategies as st

from rvaudit.exploration.constants import constants_of
from rvaudit.exploration.space import Space
from rvaudit.exploration.survey import deep_survey, default_points, survey

LIMIT = 77.5
ENDS = st.one_of(
    st.tuples(*[st.floats(-1e300, 1e300)] * 2),
    st.tuples(*[st.floats(0, 1)] * 2),
    st.tuples(*[st.integers(-(2**70), 2**70)] * 2),
).map(lambda pair: tuple(sorted(pair)))


def places(**ranges):
    space = Space(ranges, None)
    return survey(space, [], default_points(space))


@settings(max_examples=40)
@given(st.lists(ENDS, min_size=1, max_size=2))
def test_every_point_lies_in_its_ranges_and_keeps_their_type(ranges):
    space = Space(dict(zip("ab", ranges, strict=False)), None)
    for place in survey(space, [3.7], 40) + deep_survey(space, 200):
        assert all(map(math.isfinite, space.shares(place)))
        for x, (low, high) in zip(place, ranges, strict=True):
            assert low <= x <= high
            assert type(x) is type(low)


def test_branch_values_come_with_their_neighbours():
    assert {1e-3, 1e9, 1, 0.999, 1.001, 2, 10, 30, 64, 2**24} <= {
        a for (a,) in places(a=(1e-3, 1e9))
    }
    assert {9, 10, 11, 29, 30, 31, 2**24, 2**24 + 1} <= {k for (k,) in places(k=(1, 10**9))}
    assert {0, 1, 0.5, 1e-6, 1 - 1e-6} <= {p for (p,) in places(p=(0.0, 1.0))}


def test_ridges_are_walked_on_both_sides_of_a_half():
    tried = places(count=(1, 10**9), p=(1e-9, 1 - 1e-9))
    for level in (10, 30):
        assert sum(math.isclose(count * p, level) for count, p in tried) >= 3
        assert any(math.isclose(count * (1 - p), level, rel_tol=1e-6) for count, p in tried)


def test_numbers_are_read_from_the_code_that_a_sampler_calls():
    def helper(x):
        return x > 123

    assert {123, LIMIT} <= set(constants_of(lambda rng, n, a: helper(a) or a < LIMIT))
