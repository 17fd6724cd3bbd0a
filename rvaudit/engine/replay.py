"""The line that runs an audit again."""

import contextlib
import shlex
import sys
from pathlib import Path
from typing import Any

from rvaudit.calling import name_of
from rvaudit.engine.settings import Settings


def replay_line(
    sampler: Any, source: str | None, target_spec: str | None, settings: Settings
) -> str:
    """A shell command where both sampler and target have a spec, else a Python call."""
    source = source or _source_of(sampler)
    if source and target_spec:
        return (
            f'rvaudit check {shlex.quote(source)} --target "{target_spec}" '
            f"{as_flags(changed(settings))}"
        )
    name = name_of(sampler)
    target = repr(target_spec) if target_spec else "target"
    return python_call("audit", [name if name.isidentifier() else "sampler", target], settings)


def python_call(
    function: str,
    arguments: list[str],
    settings: Settings,
    always: tuple[str, ...] = (),
    omit: str = "",
) -> str:
    values = {name: getattr(settings, name) for name in always} | changed(settings)
    options = [f"{name}={value!r}" for name, value in values.items() if name != omit]
    return f"rvaudit.{function}({', '.join(arguments + options)})"


def changed(settings: Settings) -> dict[str, Any]:
    """The seed, and every other option that is not at its default."""
    defaults = Settings().record()
    options = {name: value for name, value in settings.record().items() if value != defaults[name]}
    return options | {"seed": settings.seed}


def as_flags(options: dict[str, Any]) -> str:
    flags = []
    for name, value in options.items():
        text = ",".join(value) if isinstance(value, list) else repr(value)
        flags.append(f"--{name.replace('_', '-')} {shlex.quote(text)}")
    return " ".join(flags)


def short_path(path: Path) -> str:
    """Relative to the working folder, where it lies inside it."""
    with contextlib.suppress(ValueError, OSError):
        path = path.resolve().relative_to(Path.cwd().resolve())
    return path.as_posix()


def _source_of(sampler: Any) -> str | None:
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
