"""A fork starts at once and inherits everything, but is safe only without other threads."""

import contextlib
import os
import signal
import sys
import threading
import time
import traceback
import warnings
from pathlib import Path

import threadpoolctl

_NEVER_FORKED = {
    "jax",
    "tensorflow",
    "torch",
    "numba.np.ufunc.tbbpool",
    "numba.np.ufunc.workqueue",
}
#: The allocator of Arrow, and so of pandas, takes care of its own locks at a fork.
_HARMLESS_THREAD = "jemalloc_bg_thd"
_XDIST_RECEIVER = "execnet.gateway_base", "_thread_receiver"


def can_fork() -> bool:
    if sys.platform != "linux" or threading.active_count() > 1 or _NEVER_FORKED & set(sys.modules):
        return False
    if any(library["user_api"] == "openmp" for library in threadpoolctl.threadpool_info()):
        return False
    return _thread_count() == 1 or _threads_end_at_a_fork()


def fork() -> int:
    # Python and some libraries warn of threads, which `can_fork` has looked into.
    with warnings.catch_warnings(action="ignore"):
        return os.fork()


def _threads_end_at_a_fork() -> bool:
    """OpenBLAS ends its threads before a fork, and Polars does not. Only a trial tells which."""
    if (pid := fork()) == 0:
        os._exit(0)
    os.kill(pid, signal.SIGKILL)  # it may be stuck on another thread's lock
    os.waitpid(pid, 0)
    for _ in range(10):  # a thread that has ended stays listed for a moment
        if _thread_count() == 1:
            return True
        time.sleep(0.005)
    return False


def _thread_count() -> int:
    """Native threads too, which `threading` does not see. It is 0 where /proc is missing."""
    count = 0
    for name in Path("/proc/self/task").glob("*/comm"):
        with contextlib.suppress(OSError):
            count += name.read_text(errors="replace").strip() != _HARMLESS_THREAD
    return count - _xdist_threads()


def _xdist_threads() -> int:
    """Under pytest-xdist, one thread waits on a pipe of its own, which no child of ours touches."""
    return sum(
        any(
            (frame.f_globals.get("__name__"), frame.f_code.co_name) == _XDIST_RECEIVER
            for frame, _ in traceback.walk_stack(top)
        )
        for top in sys._current_frames().values()
    )
