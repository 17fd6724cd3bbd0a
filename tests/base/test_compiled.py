import os
import subprocess
import sys

LOOPS = """
import numba, numpy as np
from rvaudit.base.compiled import c_callback, compiled, inlined

@inlined()
def doubled(x):
    return x + x

@compiled()
def wrapped(x):
    return doubled(x) + np.zeros(1, np.uint64)[0]

@c_callback("uint64(uint64)")
def callback(x):
    return doubled(x)

assert wrapped(np.uint64(2**63 + 1)) == callback.ctypes(2**63 + 1) == 2
assert not hasattr(numba.njit(lambda: 0), "signatures"), "the user's own code stays interpreted"
"""


def test_loops_compile_with_nowhere_to_cache_and_with_the_jit_disabled(tmp_path):
    (tmp_path / "loops.py").write_text(LOOPS)
    # A file in a folder's place stops even root from writing.
    (blocked := tmp_path / "__pycache__").touch()
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    environment = os.environ | homes | {"NUMBA_DISABLE_JIT": "1"}
    subprocess.run(
        [sys.executable, "-W", "error", tmp_path / "loops.py"], env=environment, check=True
    )
