"""Loads samplers named as `module:function` or `file.py:function`."""

import contextlib
import functools
import importlib
import importlib.util
import os
import sys
import traceback
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from rvaudit.errors import InputError, unknown_name


@dataclass(frozen=True)
class LoadedFile:
    module: ModuleType
    source: bytes


#: What has been loaded, by identity, with the spec that a replay line can name it by.
LOADED: dict[int, tuple[str, Any]] = {}
#: The files that have been loaded by their path, in order.
FILES: dict[Path, LoadedFile] = {}
#: The modules that have been imported by their name, in order.
IMPORTED: list[str] = []
#: The folders that they import from, and whether each had to be added to `sys.path`.
FOLDERS: dict[str, bool] = {}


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


def load_file(path: Path, name: str | None = None) -> ModuleType:
    """Runs a file once, under the name that `import` would give it, or else under `name`.

    The name matters, since numba's cache and pickles store it.
    """
    if not path.is_file():
        raise InputError(f"The file {path} does not exist. Check the path.")
    if path.suffix != ".py":
        raise InputError(f"{path} is not a Python file. Give a file whose name ends in .py.")
    file = path.resolve()
    try:
        source = file.read_bytes()
        if file in FILES and FILES[file].source == source:
            return FILES[file].module
        name = name or _name_for(file)
        module = sys.modules.get(name)
        if module is None or file in FILES or file_of(module) != file:
            module = _run(file, name, source)
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}," for frame in frames if frame.filename == str(file)]
        raise InputError(
            f"{path}{''.join(lines[-1:])} raised {type(error).__name__} on loading: {error}"
        ) from error
    FILES[file] = LoadedFile(module, source)
    return module


def forget_all_but(kept: dict[str, ModuleType]) -> None:
    """Lets a later command in this process load its files afresh. `kept` stay imported."""
    for loaded in FILES.values():
        name = loaded.module.__name__
        if sys.modules.get(name) is loaded.module and kept.get(name) is not loaded.module:
            del sys.modules[name]
    FILES.clear()
    IMPORTED.clear()


def file_of(module: ModuleType | None) -> Path | None:
    file = getattr(module, "__dict__", {}).get("__file__")
    return Path(os.path.realpath(file)) if isinstance(file, str) else None


def import_root(file: Path) -> Path:
    """The folder that holds the file's outermost package, or the file itself."""
    folders = (one for one in file.parents if not os.path.isfile(one / "__init__.py"))
    return next(folders, file.parent)


def _name_for(file: Path) -> str:
    root = import_root(file)
    _make_importable(Path.cwd())
    _make_importable(root)
    # Last, since a package's own random.py must not hide the standard one.
    _make_importable(file.parent, first=False)
    if package := ".".join(file.parent.relative_to(root).parts):
        with contextlib.suppress(Exception):  # the file may well run without its package
            if file_of(importlib.import_module(package)) == file.with_name("__init__.py"):
                return package if file.stem == "__init__" else f"{package}.{file.stem}"
    holder = sys.modules.get(file.stem)
    taken = holder is not None and file_of(holder) not in (file, *FILES)
    if taken or file.stem in sys.stdlib_module_names or "." in file.stem:
        return f"_rvaudit_file_{file.stem.replace('.', '_')}"
    return file.stem


def _run(file: Path, name: str, source: bytes) -> ModuleType:
    spec = importlib.util.spec_from_file_location(name, file)
    assert spec
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        exec(compile(source, str(file), "exec", dont_inherit=True), vars(module))
    except BaseException:
        sys.modules.pop(name, None)
        raise
    package, _, child = name.rpartition(".")
    if package in sys.modules:
        setattr(sys.modules[package], child, module)
    return module


def _import(name: str) -> ModuleType:
    _make_importable(Path.cwd())
    try:
        module = importlib.import_module(name)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"Cannot import the module {name!r} ({type(error).__name__}: {error}). Install it, "
            "or give its path as file.py:function."
        ) from error
    IMPORTED.append(name)
    return module


def _make_importable(folder: Path, first: bool = True) -> None:
    FOLDERS.setdefault(str(folder), str(folder) not in sys.path)
    if str(folder) not in sys.path:
        sys.path.insert(0 if first else len(sys.path), str(folder))
