import math

import numpy as np
import pytest

from rvaudit.base.arguments import real_number, whole_number
from rvaudit.errors import InputError


@pytest.mark.parametrize("value", [1, 1e6, np.int32(7), 2**70])
def test_whole_numbers_become_ints(value):
    number = whole_number("n", value, 1)
    assert (type(number), number) == (int, value)


@pytest.mark.parametrize("value", [0, 11, 1.5, True, "3", None, math.nan, math.inf])
def test_whole_number_names_the_argument_and_range(value):
    with pytest.raises(InputError, match=rf"n={value!r} .* from 1 to 10"):
        whole_number("n", value, 1, 10)


def test_real_numbers_become_floats():
    assert repr(real_number("x", np.int8(2))) == "2.0"


@pytest.mark.parametrize("value", [0, 1, True, "0.5", math.nan, math.inf])
def test_real_number_names_the_argument_and_range(value):
    with pytest.raises(InputError, match=rf"alpha={value!r} .* above 0 and below 1"):
        real_number("alpha", value, 0, 1)
