"""What a file or a script sets up in a library holds in its workers."""

import subprocess
import sys

import pytest

JAX = """
import jax
jax.config.update("jax_enable_x64", True)

def draw(rng, n):
    return 1e9 + jax.random.normal(jax.random.key(int(rng.integers(2**31))), (n,))
"""
TORCH = """
import torch
torch.set_default_dtype(torch.float64)

def draw(rng, n):
    return 1e9 + torch.randn(n, generator=torch.Generator().manual_seed(int(rng.integers(2**31))))
"""
POLARS = """
import polars as pl
pl.DataFrame({"x": range(10**5)}).sort("x", descending=True).group_by(pl.col("x") % 7).len()

def draw(rng, n):
    frame = pl.DataFrame({"z": rng.normal(size=n)}).lazy()
    return frame.select(pl.col("z") + 1e9).collect()["z"].to_numpy()
"""
SCRIPT = """
import rvaudit
serial, apart = (rvaudit.audit(draw, "norm(1e9)", n=20_000, timeout=t) for t in (None, 60))
assert serial.passed and apart.passed
if any("cut short" in note for note in serial.notes + apart.notes):
    # JAX compiles for each size, so the clock decides how many small calls are made.
    assert serial.bias.equals(apart.bias)
    assert [one for one in serial.runs[0].findings if one.check != "calls"] == [
        one for one in apart.runs[0].findings if one.check != "calls"
    ]
else:
    assert apart == serial
"""
#: In float32, a normal around 1e9 is a constant.
LIBRARIES = {"jax": JAX, "torch": TORCH, "polars": POLARS}


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_script_gets_the_same_result_in_a_worker(library, folder):
    pytest.importorskip(library)
    (folder / "script.py").write_text(LIBRARIES[library] + SCRIPT)
    subprocess.run([sys.executable, "script.py"], check=True)


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_file_passes_in_the_command_lines_workers(library, folder):
    pytest.importorskip(library)
    (folder / "mine.py").write_text(LIBRARIES[library])
    line = "-m rvaudit check mine.py:draw --target norm(1e9) --n 2e4 --workers 2 --min-bits 20"
    subprocess.run([sys.executable, *line.split()], check=True)
