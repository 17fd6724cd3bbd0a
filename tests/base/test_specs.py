import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rvaudit.base.specs import Spec, parse_spec
from rvaudit.errors import InputError


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (" ansi-c ", Spec("ansi-c")),
        ("lcg(131, m=2**35-1)", Spec("lcg", (131,), {"m": 2**35 - 1})),
        ("f([1, -pi/2], b=inf)", Spec("f", ([1, -math.pi / 2],), {"b": math.inf})),
    ],
)
def test_reads_numbers_and_arithmetic(text, expected):
    assert parse_spec(text) == expected


@pytest.mark.parametrize(
    "text",
    ["", "f(", "f(g())", "f(1)(2)", "f(a=1, a=2)", "f('x')", "f(1/0)", "f(9**9**9)", "f" * 10_001],
    ids=lambda text: text[:20],
)
def test_refuses_anything_else(text):
    with pytest.raises(InputError, match="spec"):
        parse_spec(text)


@given(st.text() | st.text("0129.e+-*/()[],=a ").map("f({})".format))
def test_any_text_gives_a_spec_or_an_input_error(text):
    try:
        spec = parse_spec(text)
    except InputError as error:
        assert "spec" in str(error)
    else:
        assert text.strip().startswith(spec.name)
