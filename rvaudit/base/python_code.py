"""Loads samplers named as `module:function` or `file.py:function`."""

import functools
import importlib
import importlib.util
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from rvaudit.errors import InputError, unknown_name

#: What has been loaded, by identity, with the spec that a replay line can name it by.
LOADED: dict[int, tuple[str, Any]] = {}


def load_object(spec: str) -> Any:
    place, _, name = spec.rpartition(":")
    module = load_file(Path(place)) if place.endswith(".py") else _import(place)
    try:
        found = functools.reduce(getattr, name.split("."), module)
    except AttributeError:
        names = [key for key in vars(module) if not key.startswith("_")]
        raise unknown_name("name", name, names, f"{place} does not define it.") from None
    LOADED[id(found)] = spec, found
    return found


def object_or_spec(spec: str | None) -> Any:
    """A spec as it is, or the object that `module:name` or `file.py:name` points to."""
    return (
        load_object(spec) if spec and ":" in spec and "(" not in spec.rpartition(":")[2] else spec
    )


def load_file(path: Path) -> ModuleType:
    """Runs a file as a module that can import its neighbours.

    The module leaves `sys.modules` afterwards, so its functions reach workers by value.
    """
    if not path.is_file():
        raise InputError(f"The file {path} does not exist. Check the path.")
    _make_importable(Path.cwd())
    _make_importable(path.resolve().parent)
    spec = importlib.util.spec_from_file_location(f"_rvaudit_file_{path.stem}", path)
    if spec is None or spec.loader is None:
        raise InputError(f"{path} is not a Python file. Give a file whose name ends in .py.")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}," for frame in frames if frame.filename == spec.origin]
        raise InputError(
            f"{path}{''.join(lines[-1:])} raised {type(error).__name__} on loading: {error}"
        ) from error
    finally:
        del sys.modules[spec.name]
    return module


def _import(name: str) -> ModuleType:
    _make_importable(Path.cwd())
    try:
        return importlib.import_module(name)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"Cannot import the module {name!r} ({type(error).__name__}: {error}). Install it, "
            "or give its path as file.py:function."
        ) from error


def _make_importable(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.insert(0, str(folder))
