"""Validators whose errors name the argument, its value and the remedy."""

import math
import numbers
from collections.abc import Iterable
from typing import Any

from rvaudit.errors import InputError


def whole_number(name: str, value: Any, least: int, most: int | None = None) -> int:
    """`value` as an int. Floats such as 1e6 are accepted when they are whole."""
    whole = isinstance(value, numbers.Integral) or (
        isinstance(value, numbers.Real) and math.isfinite(value) and float(value).is_integer()
    )
    if whole and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return number
    span = f"of at least {least}" if most is None else f"from {least} to {most}"
    raise _refusal(name, value, f"a whole number {span}")


def real_number(name: str, value: Any, above: float = -math.inf, below: float = math.inf) -> float:
    """`value` as a finite float strictly between `above` and `below`."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if above < number < below:
            return number
    limits = [f"above {above:g}"] * (above > -math.inf) + [f"below {below:g}"] * (below < math.inf)
    wanted = f"a finite number {' and '.join(limits)}".rstrip()
    raise _refusal(name, value, wanted)


def listed(value: Any) -> list[Any]:
    """For an argument that takes one thing or several."""
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return list(value) if several else [value]


def _refusal(name: str, value: Any, wanted: str) -> InputError:
    fault = "text, not a number" if isinstance(value, str) else "out of range"
    return InputError(f"{name}={value!r} is {fault}. Give {wanted}.")
