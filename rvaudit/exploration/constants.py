"""The numbers written in a sampler's own Python code, at which it may well branch."""

import contextlib
import functools
import math
from collections import deque
from collections.abc import Iterator
from types import CodeType, FunctionType, MethodType
from typing import Any

from rvaudit.base.places import is_installed

_MOST_NUMBERS, _MOST_VISITS = 24, 2000


def constants_of(sampler: Any) -> list[float]:
    """Nearest the sampler first. Functions that it calls are read too, if not installed."""
    found: dict[float, None] = {}
    waiting, seen = deque([sampler]), set[int]()
    while waiting and len(found) < _MOST_NUMBERS and len(seen) < _MOST_VISITS:
        item = waiting.popleft()
        if type(item) in (int, float):
            if abs(item) < 1e300 and math.isfinite(item):
                found[item] = None
        elif id(item) not in seen:
            seen.add(id(item))
            waiting.extend(_parts(item))
    return list(found)


def _parts(item: Any) -> Iterator[Any]:
    if isinstance(item, tuple | list | frozenset | set) and len(item) <= _MOST_NUMBERS:
        yield from sorted(item, key=repr) if isinstance(item, frozenset | set) else item
    elif isinstance(item, CodeType):
        yield from item.co_consts
    elif isinstance(item, functools.partial):
        yield from (item.func, *item.args, *item.keywords.values())
    elif isinstance(item, MethodType):
        yield from (item.__func__, item.__self__)
    elif isinstance(item, FunctionType):
        for cell in item.__closure__ or ():
            with contextlib.suppress(ValueError):  # the cell is empty
                yield cell.cell_contents
        if not is_installed(item.__code__.co_filename):
            yield from (item.__code__, *(item.__defaults__ or ()))
            yield from (item.__globals__.get(name) for name in item.__code__.co_names)
    elif callable(item) and not isinstance(item, type):
        yield type(item).__call__
        yield from getattr(item, "__dict__", {}).values()
