"""Leaves out the built-in cases whose library is not installed, or is too old to have them."""

import copy
import functools
import importlib.util
import os
import subprocess
import sys
from collections.abc import Sequence

from rvaudit.suite.cases import Cases

_LIST_MEMBERS = "import importlib, sys; print(*dir(importlib.import_module(sys.argv[1])))"


def what_can_run(suites: Sequence[Cases]) -> tuple[list[Cases], list[str]]:
    """The suites without those cases, and a line on each suite that lost any."""
    kept, lines = [], []
    for suite in suites:
        if not suite.library:
            kept.append(suite)
            continue
        package, members = suite.library.partition(".")[0], _members(suite.library)
        if isinstance(members, str):
            lines.append(f"{suite.name}: {members}. To run it, install {package}.")
            continue
        needed = [case.name.partition("(")[0] for case in suite.cases]
        if lacking := sorted(set(needed) - members):
            lines.append(f"{suite.name}: this version of {package} has no {', '.join(lacking)}.")
        kept.append(own := copy.copy(suite))
        own.cases = [
            case for case, name in zip(suite.cases, needed, strict=True) if name in members
        ]
        own.cases_in_source -= len(suite.cases) - len(own.cases)
    return kept, lines


@functools.cache
def _members(module: str) -> frozenset[str] | str:
    """Or why there are none. Another process imports it, as one with PyTorch or JAX cannot fork."""
    if sys.modules.get(module):
        return frozenset(dir(sys.modules[module]))
    package = module.partition(".")[0]
    try:
        found = importlib.util.find_spec(package)
    except ImportError:
        found = None
    if not found:
        return f"{package} is not installed"
    trial = subprocess.run(
        [sys.executable, "-c", _LIST_MEMBERS, module],
        capture_output=True,
        text=True,
        errors="replace",
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )
    if trial.returncode:
        reason = trial.stderr.strip().rpartition("\n")[2] or f"status {trial.returncode}"
        return f"{package} cannot be imported ({reason})"
    return frozenset(trial.stdout.split())
