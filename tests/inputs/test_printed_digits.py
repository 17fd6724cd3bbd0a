import io

import numpy as np
import pytest

from rvaudit.audits.choice import stored_subject
from rvaudit.execution.runner import run_subject
from rvaudit.inputs.data import read_draws
from rvaudit.targets.precision import Precision


def printed(values, spell):
    return read_draws(io.BytesIO("\n".join(map(spell, values.tolist())).encode()))


@pytest.mark.parametrize(
    ("spell", "expected"),
    [
        (repr, None),
        ("{:.18e}".format, None),
        ("{:.3f}".format, Precision(decimals=3)),
        (lambda x: repr(round(x, 3)), Precision(decimals=3)),
        (lambda x: repr(round(x, 0)), Precision(decimals=0)),
        ("{:.6e}".format, Precision(digits=7)),
        (lambda x: str(np.float32(x)), Precision("float32")),
    ],
)
def test_precision_follows_the_print(spell, expected):
    with printed(np.random.default_rng(0).normal(size=3000), spell) as draws:
        assert draws.precision == expected


@pytest.mark.parametrize("spell", ["{:.2f}".format, "{:.3g}".format])
@pytest.mark.parametrize(("scale", "verdict"), [(1, "pass"), (1.05, "fail")])
def test_rounding_is_no_fault_and_hides_none(spell, scale, verdict):
    with printed(np.random.default_rng(0).normal(0, scale, 50_000), spell) as draws:
        subject = stored_subject(draws.values, "norm()", "file", draws.precision)
        assert run_subject(subject, {}).verdict == verdict
