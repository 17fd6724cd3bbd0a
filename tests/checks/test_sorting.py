import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from rvaudit.checks.sorting import radix_sort


@given(st.lists(st.floats(), min_size=1))
@example([0.0, -0.0, 0.0])
@example([5e-324, 0.0, -0.0])
@example([-0.0, -5e-324, 0.0])
def test_any_floats_sort_as_numpy_sorts_them(floats):
    np.testing.assert_array_equal(radix_sort(np.array(floats)), np.sort(floats))


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, n: rng.standard_cauchy(n),
        lambda rng, n: rng.poisson(3, n).astype(float),
        lambda rng, n: rng.normal(-1e9, 1, n)[::2],
        lambda rng, n: np.r_[0, rng.normal(1e12, 1, n)],
        lambda rng, n: np.full(n, 2.5),
    ],
)
def test_a_block_is_sorted_into_a_copy(draw):
    values = draw(np.random.default_rng(0), 100_000)
    before, ordered = values.copy(), radix_sort(values)
    assert (ordered == np.sort(before)).all()
    assert (values == before).all() and not np.shares_memory(values, ordered)
