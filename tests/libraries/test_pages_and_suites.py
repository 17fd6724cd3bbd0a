"""The examples and the built-in suites that need the libraries."""

import re
from pathlib import Path

import pytest

from rvaudit.suite.files import find_suites

PAGE = Path(__file__).parents[2] / "docs" / "libraries.md"
EXAMPLES = re.findall(r"^```py\n(.*?)^```", PAGE.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("index", range(3))
def test_the_example_runs(index):
    exec(EXAMPLES[index], {})


def test_the_torch_suite_passes():
    (suite,) = find_suites(["torch"])
    assert suite.run(n=2**12, seeds=2).passed


@pytest.mark.parametrize("name", ["jax", "numpyro"])
def test_the_normal_of_a_suite_passes(name):
    """Compiling all of their cases takes minutes, which is left to `rvaudit run all`."""
    (suite,) = find_suites([name])
    suite.cases = [case for case in suite.cases if case.name.lower().startswith("normal(")]
    assert suite.run(n=2**15).passed
