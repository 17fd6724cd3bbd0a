"""Runs tasks on a Dask cluster. The job is sent once, and only tallies come back."""

import asyncio
import contextlib
import itertools
import logging
import pickle
import platform
import sys
import threading
import time
import uuid
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import cloudpickle

from rvaudit._version import __version__
from rvaudit.base import python_code
from rvaudit.base.places import is_installed
from rvaudit.base.watchdog import Stopped
from rvaudit.errors import InputError
from rvaudit.execution.library_settings import apply_settings
from rvaudit.execution.parcels import Function, Parcel, outcome, pack, raised
from rvaudit.execution.workers import Pool, Results

_PATIENCE = 20
#: A worker's threads would share the sampler's buffers, and any global generator that it seeds.
_ONE_TASK_AT_A_TIME = threading.Lock()
#: Tells a worker whether it lives in the client's own process.
_PROCESS = uuid.uuid4().hex


@dataclass(frozen=True)
class _OpenJob:
    job: tuple[Function, Any]
    parcel: Parcel
    since: float


#: On a worker: the latest job, by its key.
_opened: dict[str, _OpenJob] = {}


class DaskPool(Pool):
    def __init__(self, scheduler: Any) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "scheduler needs the extra rvaudit[dask]. Get it with: pip install distributed"
            ) from None
        self.killed, self.owned = distributed.KilledWorker, isinstance(scheduler, str)
        if not (self.owned or isinstance(scheduler, distributed.Client)):
            raise InputError(
                f"scheduler={scheduler!r} cannot be used. Give an address or a Client."
            )
        try:
            self.client = (
                distributed.Client(scheduler, timeout=_PATIENCE, set_as_default=False)
                if self.owned
                else scheduler
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"Cannot reach the scheduler {scheduler!r} ({error}). Start it with `dask "
                "scheduler`, and give its address as tcp://HOST:PORT."
            ) from None

    def map(self, function: Function, shared: Any, items: Iterable[Any], ahead: int = 4) -> Results:
        parcel, label = (
            pickle.dumps(pack(function, shared)),
            (_PROCESS + uuid.uuid4().hex, _versions()),
        )
        with self._talking():
            # As a task's result, not scattered data, the job is made again if its worker dies.
            job = self.client.submit(bytes, parcel, pure=False)
        waiting, running = map(cloudpickle.dumps, items), deque[Any]()
        try:
            for turn in itertools.count():
                if turn % 64 == 0:  # the cluster may have grown or shrunk
                    with self._talking():
                        window = ahead * max(sum(self.client.nthreads().values()), 1)
                for item in itertools.islice(waiting, max(window - len(running), 0)):
                    with self._talking():
                        running.append(self.client.submit(_run, *label, job, item, pure=False))
                if not running:
                    return
                yield self._result(running[0])
                running.popleft()
        finally:
            if self.client.status == "running":
                with contextlib.suppress(OSError):
                    self.client.cancel([job, *running])

    def close(self) -> None:
        if not self.owned:
            return
        # A client that is still trying to reconnect logs a traceback, which would bury our error.
        log = logging.getLogger("distributed.client")
        disabled, log.disabled = log.disabled, True
        try:
            self.client.close()
        finally:
            log.disabled = disabled

    def _result(self, future: Any) -> Any:
        with self._talking():
            try:
                reply = future.result()
            except self.killed:
                return Stopped("it brought down every Dask worker that ran it")
        kind, value = pickle.loads(reply)
        if kind == "raised":
            raise value
        return value

    @contextlib.contextmanager
    def _talking(self) -> Iterator[None]:
        """A task's own errors come back as its result, so any error here is the cluster's."""
        try:
            if self.client.status != "running":
                raise ConnectionError(f"the client is {self.client.status}")
            yield
        except (Exception, asyncio.CancelledError) as error:
            raise InputError(
                f"The Dask cluster cannot run the audit ({type(error).__name__}: {error}). Check "
                "that its scheduler is up, and that every machine has the same Python and "
                "rvaudit. A run with a checkpoint can then be resumed."
            ) from None


def _versions() -> str:
    return f"Python {'.'.join(platform.python_version_tuple()[:2])} and rvaudit {__version__}"


def _run(key: str, versions: str, parcel: bytes, item: bytes) -> bytes:
    if versions != _versions():  # another Python's bytecode would crash, or compute nonsense
        mismatch = InputError(
            f"A Dask worker has {_versions()}, but this machine has {versions}. Install the same "
            "versions on every machine."
        )
        return pickle.dumps(("raised", mismatch))
    with _ONE_TASK_AT_A_TIME:
        try:
            if key not in _opened:
                _open(key, pickle.loads(parcel))
            apply_settings(_opened[key].parcel.settings)  # some belong to the thread
        except Exception as error:
            return raised(error)
        return outcome(_opened[key].job, item)


def _open(key: str, parcel: Parcel) -> None:
    since = time.time()
    if not key.startswith(_PROCESS):
        for earlier in _opened.values():
            _forget_if_edited(earlier.parcel.folders, earlier.since)
    opened = _OpenJob(parcel.open(), parcel, since)
    _opened.clear()
    _opened[key] = opened


def _forget_if_edited(folders: list[str], since: float) -> None:
    """A worker outlives a run, and must not audit the code as it was before the user mended it."""
    own = {
        name: file
        for name, module in list(sys.modules.items())
        if (file := python_code.file_of(module))
        and name not in ("__main__", "__mp_main__")
        and any(map(file.is_relative_to, folders))
        and not is_installed(str(file))
    }
    if any(not file.exists() or file.stat().st_mtime > since for file in own.values()):
        python_code.FILES.clear()
        for name in own:
            del sys.modules[name]
