"""Validators for the arguments of inversion samplers."""

from typing import Any

import numpy as np

from rvaudit.errors import InputError
from rvaudit.samplers.base import InversionSampler


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name}={value!r} is not a flag. Give True or False.")
    return bool(value)


def finite_array(name: str, value: Any) -> np.ndarray:
    try:
        array = np.array(value, dtype=float)
        if np.isfinite(array).all():
            return array
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name}={value!r:.200} cannot be used. Give a list of finite numbers.")


def inversion_sampler(name: str, value: Any) -> InversionSampler:
    if not isinstance(value, InversionSampler):
        raise InputError(
            f"{name}={value!r:.200} has no quantile function. Give an inversion sampler, such as "
            "Normal() or NumericalInversion(law)."
        )
    return value
