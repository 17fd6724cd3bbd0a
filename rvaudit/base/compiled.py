"""The one place that asks numba to compile.

Code is cached on disk where a folder can be written, and else compiled in each process.
NUMBA_DISABLE_JIT applies to users' code alone: these loops rely on integers that wrap around,
and would take minutes in the interpreter.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numba

Decorator = Callable[[Callable[..., Any]], Any]


def compiled(**options: Any) -> Decorator:
    """For a loop, which then runs without the interpreter's lock."""

    def decorate(function: Callable[..., Any]) -> Any:
        loop = _cached_if_possible(partial(numba.njit, nogil=True, **options), function)
        loop.compile = _jit_enabled()(loop.compile)  # numba reads the switch again at first call
        return loop

    return decorate


def c_callback(signature: Any, **options: Any) -> Decorator:
    """For a function that C code calls by its address."""
    return partial(_cached_if_possible, partial(numba.cfunc, signature, **options))


def inlined(**options: Any) -> Decorator:
    """For a step that only compiled code calls, and that is cached as a part of its caller."""
    wrappers: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return _jit_enabled()(numba.njit(forceinline=True, **wrappers, **options))


def _cached_if_possible(decorator: Callable[..., Decorator], function: Callable[..., Any]) -> Any:
    with _jit_enabled():
        try:
            return decorator(cache=True)(function)
        except RuntimeError:  # numba found no folder that it can write
            return decorator(cache=False)(function)


@contextmanager
def _jit_enabled() -> Iterator[None]:
    config: Any = numba.config
    disabled, config.DISABLE_JIT = config.DISABLE_JIT, 0
    try:
        yield
    finally:
        config.DISABLE_JIT = config.DISABLE_JIT or disabled
