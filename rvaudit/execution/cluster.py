"""Runs tasks on a Dask cluster. The job is sent once, and only tallies come back."""

import itertools
from collections import deque
from collections.abc import Iterable
from typing import Any

import cloudpickle

from rvaudit.base.watchdog import Stopped
from rvaudit.errors import InputError
from rvaudit.execution.workers import Function, Pool, Results, guarded, unsendable

_PATIENCE = 20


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
        try:
            data = cloudpickle.dumps(shared)
        except Exception as error:
            raise unsendable(error) from error
        # As a task's result, not scattered data, the job is made again if its worker dies.
        job = self.client.submit(cloudpickle.loads, data, pure=False)
        waiting, running = iter(items), deque[Any]()
        try:
            for turn in itertools.count():
                if turn % 64 == 0:  # the cluster may have grown or shrunk
                    window = ahead * max(sum(self.client.nthreads().values()), 1)
                for item in itertools.islice(waiting, max(window - len(running), 0)):
                    running.append(self.client.submit(guarded, function, job, item, pure=False))
                if not running:
                    return
                yield self._result(running[0])
                running.popleft()
        finally:
            self.client.cancel([job, *running])

    def close(self) -> None:
        if self.owned:
            self.client.close()

    def _result(self, future: Any) -> Any:
        try:
            return future.result()
        except self.killed:
            return Stopped("it brought down every Dask worker that ran it")
        except ImportError as error:
            raise InputError(
                f"A Dask worker cannot import the sampler ({error}). Install it there, or "
                "name it as file.py:function, which is sent whole."
            ) from None
