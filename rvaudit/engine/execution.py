"""How a run is carried out, and how options divide between that and the settings."""

import contextlib
import os
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

from rvaudit.arguments import real_number, whole_number
from rvaudit.engine.cluster import DaskPool
from rvaudit.engine.settings import Settings
from rvaudit.engine.workers import Pool, ProcessPool
from rvaudit.errors import InputError, unknown_name
from rvaudit.files import PathLike
from rvaudit.session import EFFORTS


@dataclass(frozen=True)
class Execution:
    workers: int = 1
    timeout: float | None = None
    #: A Dask scheduler's address, or a Client.
    scheduler: Any = None
    #: The folder in which progress is saved.
    checkpoint: PathLike | None = None
    resume: bool = False
    effort: str = "standard"
    stop_early: bool = False
    #: Told how much is done, and how much there is in all.
    progress: Callable[[int, int], None] | None = None

    def __post_init__(self) -> None:
        workers = (
            all_cores() if self.workers == -1 else whole_number("workers", self.workers, 1, 4096)
        )
        object.__setattr__(self, "workers", workers)
        if self.timeout is not None:
            real_number("timeout", self.timeout, 0)
        if self.timeout and self.scheduler is not None:
            raise InputError(
                f"timeout={self.timeout!r} cannot be enforced on a Dask cluster. Leave it "
                "out, and try the sampler locally first."
            )
        if self.resume and self.checkpoint is None:
            raise InputError("resume needs checkpoint, the folder that the earlier run was given.")
        if not isinstance(self.effort, str) or self.effort not in EFFORTS:
            raise unknown_name("effort", str(self.effort), EFFORTS)

    def pool(self) -> contextlib.closing[Pool]:
        if self.scheduler is not None:
            return contextlib.closing(DaskPool(self.scheduler))
        apart = (self.workers > 1 or self.timeout) and os.name == "posix"
        return contextlib.closing(ProcessPool(self.workers, self.timeout) if apart else Pool())


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def split_options(options: dict[str, Any]) -> tuple[dict[str, Any], Execution]:
    """The options that are settings, and the rest as an `Execution`."""
    deciding, carrying = ([field.name for field in fields(kind)] for kind in (Settings, Execution))
    for name in options:
        if name not in deciding + carrying:
            raise unknown_name("option", name, deciding + carrying)
    execution = Execution(**{name: options[name] for name in carrying if name in options})
    return {name: options[name] for name in deciding if name in options}, execution
