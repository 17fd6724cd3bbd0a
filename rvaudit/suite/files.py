"""Finds suites: the built-in ones by name, and users' files and folders."""

import ast
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType

from rvaudit.base.places import short_path
from rvaudit.base.python_code import load_file
from rvaudit.errors import InputError, unknown_name
from rvaudit.execution.subject import Subject
from rvaudit.suite.cases import Case
from rvaudit.suite.definition import Suite

_PACKAGE = Path(__file__).resolve().parents[1]


def builtin_files() -> dict[str, Path]:
    # The wheel holds a copy of the checkout's suites/ inside the package.
    packed = _PACKAGE / "builtin_suites"
    folder = packed if packed.is_dir() else _PACKAGE.parent / "suites"
    return {path.stem.removeprefix("suite_"): path for path in sorted(folder.glob("suite_*.py"))}


def describe_suites() -> dict[str, str]:
    return {
        name: (ast.get_docstring(ast.parse(path.read_bytes())) or "").partition("\n")[0]
        for name, path in builtin_files().items()
    }


def find_suites(names: Sequence[str]) -> list[Suite]:
    """Among several files, one that cannot be loaded becomes a broken case and the rest run."""
    files = {entry[0].resolve(): entry for name in names for entry in _files(name)}
    suites = []
    for path, source, required in files.values():
        try:
            suites += suites_in(path, source, required)
        except InputError as error:
            if len(files) == 1:
                raise
            suites.append(_broken(source, error))
    if not suites:
        raise InputError(f"{', '.join(names)} holds no suite. Define one with rvaudit.Suite(...).")
    return suites


def suites_in(path: Path, source: str, required: bool = True) -> list[Suite]:
    found = suites_of(load_file(path), source)
    if required and not found:
        raise InputError(
            f"{path} holds no suite. Define one at its top level with rvaudit.Suite(...)."
        )
    return found


def suites_of(module: ModuleType, source: str) -> list[Suite]:
    """The suites at its top level, each told where it was found."""
    found = {id(value): value for value in vars(module).values() if isinstance(value, Suite)}
    for suite in found.values():
        suite.source = source
        suite.cases_in_source = sum(len(one.cases) for one in found.values())
    return list(found.values())


def _files(name: str) -> Iterator[tuple[Path, str, bool]]:
    """Each file, what names it on the command line, and whether it must hold a suite."""
    builtin, path = builtin_files(), Path(name)
    if name == "all" or name in builtin:
        yield from ((file, key, True) for key, file in builtin.items() if name in (key, "all"))
    elif path.is_dir():
        for file in sorted(path.rglob("*.py")):
            hidden = any(part.startswith((".", "_")) for part in file.relative_to(path).parts)
            # Scripts that share the folder are not run.
            if not hidden and file.name != "conftest.py" and b"suite" in file.read_bytes().lower():
                yield file, short_path(file), False
    elif path.exists():
        yield path, short_path(path), True
    else:
        remedy = f"Give a suite file or folder that exists, or one of: {', '.join(builtin)}, all."
        raise unknown_name("suite", name, builtin, remedy)


def _broken(source: str, error: InputError) -> Suite:
    def fail() -> Subject:
        raise error

    suite = Suite(source)
    suite.cases.append(Case(f"loading {source}", fail, "pass"))
    return suite
