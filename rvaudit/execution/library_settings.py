"""The process-wide settings of libraries that change a sampler's values.

A script or a notebook cannot be run again in a worker, so what it has set is carried over.
"""

import contextlib
import importlib
import sys
from collections.abc import Callable
from typing import Any, NamedTuple


class _Setting(NamedTuple):
    read: Callable[[Any], Any]
    write: Callable[[Any, Any], object]
    #: At this value, the library need not be imported just to be set.
    default: Any = None


def _read_jax(jax: Any) -> dict[str, Any]:
    plain = (bool, int, float, str)
    return {name: value for name, value in jax.config.values.items() if type(value) in plain}


def _write_jax(jax: Any, values: dict[str, Any]) -> None:
    present = jax.config.values
    for name, value in values.items():
        if present.get(name, value) != value:
            with contextlib.suppress(RuntimeError):  # devices are fixed once they are in use
                jax.config.update(name, value)


_SETTINGS = {
    "jax": _Setting(_read_jax, _write_jax),
    "torch": _Setting(
        lambda torch: str(torch.get_default_dtype()).removeprefix("torch."),
        lambda torch, name: torch.set_default_dtype(getattr(torch, name)),
        "float32",
    ),
    "mpmath": _Setting(
        lambda mpmath: mpmath.mp.prec, lambda mpmath, bits: setattr(mpmath.mp, "prec", bits), 53
    ),
    "decimal": _Setting(
        lambda decimal: decimal.getcontext().copy(),
        lambda decimal, context: decimal.setcontext(context),
    ),
}


def read_settings() -> dict[str, Any]:
    """Of the libraries that this process has imported."""
    return {
        name: setting.read(library)
        for name, setting in _SETTINGS.items()
        if (library := sys.modules.get(name))
    }


def apply_settings(values: dict[str, Any]) -> None:
    for name, value in values.items():
        if name in sys.modules or value != _SETTINGS[name].default:
            with contextlib.suppress(ImportError):  # a sampler that needs it will say so
                _SETTINGS[name].write(importlib.import_module(name), value)
