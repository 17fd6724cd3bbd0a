"""Carries a job to a process that did not inherit it, and its outcomes back.

The worker first runs the user's files, for what they set up. Their functions and data still
travel by value, since a second run of a file may give other data, such as random weights.
"""

import contextlib
import ctypes
import hashlib
import importlib
import io
import marshal
import pickle
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from rvaudit.base import python_code
from rvaudit.base.console import warn
from rvaudit.base.places import is_installed
from rvaudit.base.python_code import file_of, load_file
from rvaudit.base.watchdog import Stopped
from rvaudit.errors import InputError
from rvaudit.execution.library_settings import apply_settings, read_settings

Function = Callable[[Any, Any], Any]
#: A name at the top level of a file, with that file.
_Global = tuple[str, str]


@dataclass(frozen=True)
class _UserFile:
    name: str
    path: str
    digest: bytes


@dataclass(frozen=True)
class Parcel:
    folders: list[str]
    imports: list[str]
    files: list[_UserFile]
    settings: dict[str, Any]
    job: bytes

    def open(self) -> tuple[Function, Any]:
        sys.path += [folder for folder in self.folders if folder not in sys.path]
        apply_settings(self.settings)  # the files may build arrays as they run
        for name in self.imports:
            with contextlib.suppress(ImportError):  # the job says so, if it needs the module
                importlib.import_module(name)
        for file in self.files:
            _run_if_here(file)
        apply_settings(self.settings)  # and they may set what was changed again later
        try:
            function, shared = _Unpickler(io.BytesIO(self.job)).load()
        except Exception as error:
            raise InputError(
                f"A worker cannot load the sampler or target ({type(error).__name__}: {error}). "
                "Install what it imports there, or name it as file.py:function, which is sent "
                "whole."
            ) from error
        return function, shared


def pack(function: Function, shared: Any) -> Parcel:
    modules = {path: loaded.module for path, loaded in python_code.FILES.items()}
    try:
        try:
            job = _pickled((function, shared), modules, {})
        except Exception:
            job = _pickled((function, shared), modules, _unpicklable_globals(modules))
    except Exception as error:
        raise InputError(
            f"The sampler or target cannot be sent to a worker ({type(error).__name__}: {error}). "
            "Create what it holds inside the function, or run with workers=1 and no timeout."
        ) from error
    files = [_UserFile(one.__name__, str(path), _digest(path)) for path, one in modules.items()]
    folders = [folder for folder in sys.path if folder in python_code.FOLDERS]
    return Parcel(folders, python_code.IMPORTED, files, read_settings(), job)


def guarded(function: Function, shared: Any, item: Any) -> Any:
    try:
        return function(shared, item)
    except Stopped as stopped:
        return stopped


def outcome(job: tuple[Function, Any], item: bytes) -> bytes:
    """The pickle of ("result", value) or ("raised", error)."""
    try:
        return bytes(cloudpickle.dumps(("result", guarded(*job, pickle.loads(item)))))
    except Exception as error:
        return raised(error)


def raised(error: Exception) -> bytes:
    """The traceback travels as a note, since a pickle loses it."""
    error.add_note("".join(traceback.format_exception(error)))
    try:
        pickle.loads(data := cloudpickle.dumps(("raised", error)))
    except Exception:
        data = cloudpickle.dumps(("raised", RuntimeError(f"{type(error).__name__}: {error}")))
    return bytes(data)


class _Pickler(cloudpickle.Pickler):
    """Sends `modules` by value, and adds to them those that a worker could not import."""

    def __init__(
        self, file: io.BytesIO, modules: dict[Path, ModuleType], named: dict[int, _Global]
    ) -> None:
        super().__init__(file)
        self.modules, self.named = modules, named
        self.seen: set[str] = set()
        self.undo = contextlib.ExitStack()

    def persistent_id(self, value: Any) -> _Global | None:
        return self.named.get(id(value))

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):  # cloudpickle drops the file's name, which errors cite
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, ctypes.CDLL):  # its pickle can be made, but not read
            raise TypeError(f"cannot pickle {value!r}")
        if isinstance(value, ModuleType):
            self._meet(value.__name__)
        else:
            owner = value if isinstance(value, FunctionType | type) else type(value)
            self._meet(str(owner.__module__))
        return super().reducer_override(value)

    def _meet(self, name: str) -> None:
        if name in self.seen or name == "__main__":
            return
        self.seen.add(name)
        file = file_of(module := sys.modules.get(name))
        if module is None or file is None or file.suffix != ".py" or module.__name__ != name:
            return
        if file in self.modules or not (is_installed(str(file)) or _can_be_imported(name)):
            self.modules.setdefault(file, module)
            if name not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                self.undo.callback(cloudpickle.unregister_pickle_by_value, module)


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, reference: _Global) -> Any:
        name, path = reference
        if Path(path) not in python_code.FILES:
            raise LookupError(f"{name} cannot be pickled, and {path} did not run there")
        return getattr(python_code.FILES[Path(path)].module, name)


def _pickled(value: Any, modules: dict[Path, ModuleType], named: dict[int, _Global]) -> bytes:
    pickler = _Pickler(file := io.BytesIO(), modules, named)
    with pickler.undo:
        pickler.dump(value)
    return file.getvalue()


def _unpicklable_globals(modules: dict[Path, ModuleType]) -> dict[int, _Global]:
    """Such as a lock or a C library. The worker takes these from its own run of the file."""
    named = {}
    for path, module in list(modules.items()):
        for name, value in list(vars(module).items()):
            try:
                _pickled(value, dict(modules), {})
            except Exception:
                named[id(value)] = name, str(path)
    return named


def _can_be_imported(name: str) -> bool:
    """Not so for a module that was loaded by its path, as pytest's importlib mode does."""
    package = name.rpartition(".")[0]
    folders = getattr(sys.modules.get(package), "__path__", None)
    if package and not (folders and _can_be_imported(package)):
        return False
    finders = (finder for finder in sys.meta_path if hasattr(finder, "find_spec"))
    spec = next(filter(None, (finder.find_spec(name, folders) for finder in finders)), None)
    if spec is None:
        return False
    return (Path(spec.origin).resolve() if spec.origin else None) == file_of(sys.modules.get(name))


def _digest(path: Path) -> bytes:
    """Of the file as it was loaded, if rvaudit loaded it."""
    loaded = python_code.FILES.get(path)
    return hashlib.sha256(loaded.source).digest() if loaded else _digest_on_disk(path)


def _digest_on_disk(path: Path) -> bytes:
    try:
        return hashlib.sha256(path.read_bytes()).digest()
    except OSError:
        return b""


def _run_if_here(file: _UserFile) -> None:
    """Another machine may lack the file, and the user may have edited it since."""
    path = Path(file.path)
    if not file.digest or _digest_on_disk(path) != file.digest:
        return
    try:
        _provide_package(file.name, path.parent if path.stem == "__init__" else path)
        load_file(path, file.name)
    except InputError as error:
        warn(f"rvaudit: a worker goes on without what this file sets up: {error}")


def _provide_package(name: str, path: Path) -> None:
    """Imports the packages around a module, by their paths where their names do not lead there."""
    package, folder = name.rpartition(".")[0], path.parent
    if not package or package in sys.modules:
        return
    _provide_package(package, folder)
    if (folder / "__init__.py").is_file():
        load_file(folder / "__init__.py", package)
    else:
        sys.modules[package] = ModuleType(package)
        sys.modules[package].__path__ = [str(folder)]
