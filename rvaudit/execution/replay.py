"""The line that runs an audit again."""

import contextlib
import shlex
import sys
from pathlib import Path
from typing import Any

from rvaudit.base.calling import name_of
from rvaudit.base.python_code import LOADED
from rvaudit.execution.settings import Settings
from rvaudit.generators import Source
from rvaudit.generators.custom import CustomSource


def replay_line(command: str, sampler: Any, target_spec: str | None, settings: Settings) -> str:
    """A shell command where everything has a name that the shell can give, else a Python call."""
    if not command and target_spec and (source := source_of(sampler)):
        command = f'rvaudit check {shlex.quote(source)} --target "{target_spec}"'
    options = changed(settings)
    names = [_generator_spec(one) for one in settings.generators]
    if command and all(names) and not settings.checks:
        return (
            f"{command} "
            f"{as_flags(options | ({'generators': names} if 'generators' in options else {}))}"
        )
    name = name_of(sampler)
    target = repr(target_spec) if target_spec else "target"
    return python_call("audit", [name if name.isidentifier() else "sampler", target], settings)


def _generator_spec(source: Source) -> str | None:
    return source_of(source.make) if isinstance(source, CustomSource) else source.name


def python_call(
    function: str,
    arguments: list[str],
    settings: Settings,
    always: tuple[str, ...] = (),
    omit: str = "",
) -> str:
    values = {name: getattr(settings, name) for name in always} | changed(settings)
    shown = {name: repr(value) for name, value in values.items() if name != omit}
    if "generators" in shown:
        names = [
            one.name if isinstance(one, CustomSource) else repr(one.name)
            for one in settings.generators
        ]
        shown["generators"] = f"[{', '.join(names)}]"
    if "checks" in shown:
        shown["checks"] = f"[{', '.join(values['checks'])}]"
    options = [f"{name}={value}" for name, value in shown.items()]
    return f"rvaudit.{function}({', '.join(arguments + options)})"


def changed(settings: Settings) -> dict[str, Any]:
    """The seed, and every other option that is not at its default."""
    defaults = Settings().record()
    options = {name: value for name, value in settings.record().items() if value != defaults[name]}
    return options | {"seed": settings.seed}


def as_flags(options: dict[str, Any]) -> str:
    flags = []
    for name, value in options.items():
        text = ",".join(value) if isinstance(value, list) else str(value)
        flags.append(f"--{name.replace('_', '-')} {shlex.quote(text)}")
    return " ".join(flags)


def short_path(path: Path) -> str:
    """Relative to the working folder, where it lies inside it."""
    with contextlib.suppress(ValueError, OSError):
        path = path.resolve().relative_to(Path.cwd().resolve())
    return path.as_posix()


def source_of(sampler: Any) -> str | None:
    """`module:name` or `file.py:name`, if that leads back to this very object."""
    if stated := LOADED.get(id(sampler)):
        return stated[0]
    module = sys.modules.get(getattr(sampler, "__module__", ""))
    name = getattr(sampler, "__name__", "")
    file = getattr(module, "__file__", None)
    # Importing a script again would run it again.
    if not module or not file or module.__name__ == "__main__":
        return None
    if getattr(module, name, None) is not sampler:
        return None
    in_package = "." in module.__name__ and Path(file).with_name("__init__.py").exists()
    return f"{module.__name__ if in_package else short_path(Path(file))}:{name}"
