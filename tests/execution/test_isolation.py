import ctypes
import os
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from scipy import stats

from rvaudit import InputError, SamplerError, Suite, audit
from rvaudit.execution import workers


@pytest.fixture(params=["fork", "spawn"])
def start(request, monkeypatch):
    if request.param == "fork" and sys.platform != "linux":
        pytest.skip("workers are forked on Linux only")
    monkeypatch.setattr(workers, "can_fork", lambda: request.param == "fork")
    return request.param


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True).stdout
    return bool(state.strip()) and not state.startswith("Z")


@pytest.mark.slow
def test_each_way_of_stopping_fails_its_own_case_and_leaves_no_process(start, tmp_path):
    def hangs_with_a_child(rng, n):
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
        (tmp_path / "pids").write_text(f"{os.getpid()} {child.pid}")
        return np.random.RandomState(0).zipf(10000, n)

    def crashes(rng, n):
        import faulthandler

        faulthandler.disable()
        ctypes.string_at(0)

    suite = Suite(n=1000)
    suite.add("hangs", hangs_with_a_child, stats.zipf(10000))
    suite.add("crashes", crashes, "norm()")
    suite.add("exits hard", lambda rng, n: os._exit(7), "norm()")
    suite.add("exits", lambda rng, n: sys.exit(0), "norm()")
    suite.add("fine", lambda rng, n: rng.random(n), "uniform()")
    *stopped, fine = suite.run(timeout=2, workers=2).cases
    for case, words in zip(
        stopped, ["timeout of 2 s", "SIGSEGV", "status 7", "exited"], strict=True
    ):
        assert case.result.verdict == "fail" and words in case.result.diagnosis
    assert fine.result.passed
    time.sleep(0.2)
    assert not any(map(is_running, (tmp_path / "pids").read_text().split()))


@pytest.mark.slow
def test_a_hang_on_one_generator_spares_the_others(start):
    def needs_fine_uniforms(rng, n):
        while rng.random() * 4 % 1 == 0:
            pass
        return rng.random(n)

    result = audit(
        needs_fine_uniforms, "uniform()", n=1000, generators=["grid(bits=2)", "pcg64"], timeout=1
    )
    assert [run.verdict for run in result.runs] == ["fail", "pass"]
    assert result.blame == "generator"


@pytest.mark.slow
def test_workers_change_nothing_and_pass_errors_on(start):
    scale = 1.05
    options = {"n": 2**17, "generators": ["pcg64", "grid(bits=8)"]}
    arguments = (lambda rng, n: rng.exponential(scale, n), "expon()")
    assert audit(*arguments, workers=2, **options) == audit(*arguments, **options)
    with pytest.raises(SamplerError, match="ZeroDivisionError"):
        audit(lambda rng, n: 1 / 0, "norm()", timeout=30)


def test_what_cannot_be_pickled_gets_a_clear_error(monkeypatch):
    monkeypatch.setattr(workers, "can_fork", lambda: False)
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent to a worker"):
        audit(lambda rng, n: lock and rng.random(n), "uniform()", workers=2)
