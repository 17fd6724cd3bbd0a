"""The one place that asks numba to compile a loop."""

from collections.abc import Callable
from typing import Any

from numba import njit


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator. The code is cached on disk, and runs without the interpreter's lock."""
    return njit(cache=True, nogil=True, **options)
