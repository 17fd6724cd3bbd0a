"""Runs tasks in this process or in local workers, and gives their results in order.

The usual pools cannot time one call inside a task, and lose every task when one worker dies.
"""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Generator, Iterable
from multiprocessing import connection
from typing import Any

import cloudpickle
import threadpoolctl

from rvaudit.base import console, watchdog
from rvaudit.base.processes import become_child, ending, kill_group
from rvaudit.base.watchdog import Stopped
from rvaudit.errors import InputError

Function = Callable[[Any, Any], Any]
Results = Generator[Any, None, None]
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)


class Pool:
    """Runs in this process. A task that was stopped gives its `Stopped` as its result."""

    def map(self, function: Function, shared: Any, items: Iterable[Any], ahead: int = 4) -> Results:
        """`function(shared, item)` for each item, at most `ahead` a worker before the consumer."""
        for item in items:
            yield guarded(function, shared, item)

    def close(self) -> None:
        pass


def guarded(function: Function, shared: Any, item: Any) -> Any:
    try:
        return function(shared, item)
    except Stopped as stopped:
        return stopped


class ProcessPool(Pool):
    def __init__(self, size: int, timeout: float | None) -> None:
        self.size, self.timeout = size, timeout
        self.idle: list[_Worker] = []

    def map(self, function: Function, shared: Any, items: Iterable[Any], ahead: int = 4) -> Results:
        job, waiting = (function, shared), enumerate(items)
        busy: dict[_Worker, int] = {}
        finished: dict[int, tuple[str, Any]] = {}
        due = 0
        try:
            while True:
                while len(busy) < self.size and len(busy) + len(finished) < ahead * self.size:
                    if (entry := next(waiting, None)) is None:
                        break
                    worker = self._worker_for(job)
                    busy[worker] = entry[0]
                    worker.send(("item", entry[1]))
                if due in finished:
                    kind, value = finished.pop(due)
                    due += 1
                    if kind == "raised":
                        raise value
                    yield value
                elif busy:
                    self._collect(busy, finished)
                else:
                    return
        finally:
            for worker in busy:
                worker.end()

    def close(self) -> None:
        while self.idle:
            self.idle.pop().end()

    def _worker_for(self, job: tuple[Function, Any]) -> "_Worker":
        worker = self.idle.pop() if self.idle else None
        if worker and worker.job is not job and worker.process is None:
            worker.end()  # forking again is quicker than sending, and needs no pickling
            worker = None
        worker = worker or _Worker(job if _can_fork() else None)
        if worker.job is not job:
            try:
                worker.send(("job", job))
            except Exception as error:
                worker.end()
                raise unsendable(error) from error
            worker.job = job
        return worker

    def _collect(self, busy: "dict[_Worker, int]", finished: dict[int, tuple[str, Any]]) -> None:
        connection.wait([worker.pipe for worker in busy], 0.1)
        for worker in list(busy):
            if message := worker.poll(self.timeout):
                finished[busy.pop(worker)] = message
                if not worker.pipe.closed:
                    self.idle.append(worker)


def unsendable(error: Exception) -> InputError:
    return InputError(
        f"The sampler or target cannot be sent to a worker ({type(error).__name__}: "
        f"{error}). Create what it holds inside the function, or run with workers=1 and no timeout."
    )


class _Worker:
    def __init__(self, inherited: tuple[Function, Any] | None) -> None:
        self.job, self.process = inherited, None
        self.call: tuple[float, str] | None = None
        self.status: int | None = None
        self.pipe, theirs = connection.Pipe()
        if inherited:
            self.pid = _fork(self.pipe, theirs, inherited)
        else:
            code = (
                f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import *; "
                f"serve(connection.Connection({theirs.fileno()}))"
            )
            environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, "1")
            self.process = subprocess.Popen(
                [sys.executable, "-c", code],
                pass_fds=[theirs.fileno()],
                env=environment,
                stdin=subprocess.DEVNULL,
            )
            self.pid = self.process.pid
        theirs.close()

    def send(self, message: Any) -> None:
        data = cloudpickle.dumps(message)
        with contextlib.suppress(ConnectionError):  # `poll` reports a worker that has died
            self.pipe.send_bytes(data)

    def poll(self, timeout: float | None) -> tuple[str, Any] | None:
        """The task's outcome, if it has one by now."""
        # Its own children can keep the pipe open, so a death is looked for as well.
        dead = self._has_ended(wait=False)
        try:
            while self.pipe.poll():
                kind, value = cloudpickle.loads(self.pipe.recv_bytes())
                if kind != "call":
                    return kind, value
                self.call = None if value is None else (time.monotonic(), value)
        except (EOFError, OSError):
            dead = True
        overdue = bool(timeout and self.call and time.monotonic() - self.call[0] > timeout)
        if not (dead or overdue):
            return None
        for _ in range(100 * dead):  # a closed pipe comes a moment before the status
            if self._has_ended(wait=False):
                break
            time.sleep(0.01)
        self.end()
        cause = (
            f"its process {ending(self.status or 0)}"
            if dead
            else f"it hung: one call did not return within the timeout of {timeout:g} s"
        )
        return "result", Stopped(cause, self.call[1] if self.call else "")

    def end(self) -> None:
        kill_group(self.pid, reaped=self.status is not None)
        self._has_ended(wait=True)
        self.pipe.close()

    def _has_ended(self, wait: bool) -> bool:
        if self.status is None and self.process:
            self.status = self.process.wait() if wait else self.process.poll()
        elif self.status is None:
            pid, status = os.waitpid(self.pid, 0 if wait else os.WNOHANG)
            self.status = os.waitstatus_to_exitcode(status) if pid else None
        return self.status is not None


def serve(pipe: connection.Connection, job: Any = None) -> None:
    become_child()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threadpoolctl.threadpool_limits(1)
    watchdog.listener = lambda generator: pipe.send(("call", generator))
    while True:
        try:
            data = pipe.recv_bytes()
        except (EOFError, OSError):
            return
        try:
            kind, value = cloudpickle.loads(data)
            if kind == "job":
                job = value
                continue
            reply = cloudpickle.dumps(("result", guarded(job[0], job[1], value)))
        except Exception as error:
            reply = _pickled_error(error)
        console.flush()
        pipe.send_bytes(reply)


def _pickled_error(error: Exception) -> bytes:
    """The traceback travels as a note, since a pickle loses it."""
    error.add_note("".join(traceback.format_exception(error)))
    try:
        cloudpickle.loads(data := cloudpickle.dumps(("raised", error)))
    except Exception:
        data = cloudpickle.dumps(("raised", RuntimeError(f"{type(error).__name__}: {error}")))
    return bytes(data)


def _can_fork() -> bool:
    """A fork starts at once and inherits everything, but is safe only without other threads."""
    if sys.platform != "linux" or threading.active_count() > 1:
        return False
    if {"jax", "tensorflow", "torch", "numba.np.ufunc.tbbpool", "numba.np.ufunc.workqueue"} & set(
        sys.modules
    ):
        return False
    return all(library["user_api"] != "openmp" for library in threadpoolctl.threadpool_info())


def _fork(ours: connection.Connection, theirs: connection.Connection, job: Any) -> int:
    console.flush()
    # BLAS's idle threads draw Python's warning, but BLAS restarts them after a fork.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        pid = os.fork()
    if pid == 0:
        try:
            ours.close()
            serve(theirs, job)
        finally:
            os._exit(1)
    return pid
