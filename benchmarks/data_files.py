"""Peak memory of reading and auditing a file of 1e7 values, over that for 1e6. POSIX only."""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

SIZES = (10**6, 10**7)


def write(path, n):
    import numpy as np

    values = np.random.default_rng(0).normal(size=int(n))
    if path.endswith(".npy"):
        np.save(path, values)
        return
    with open(path, "w") as file:
        file.write("label,x\n")
        for block in np.array_split(values, 100):
            file.write("".join(map("a,{:.9g}\n".format, block.tolist())))


def audit(path):
    from rvaudit.audits.choice import stored_subject
    from rvaudit.execution.runner import run_subject
    from rvaudit.inputs.data import read_draws

    with read_draws(path) as draws:
        result = run_subject(stored_subject(draws.values, "norm()", path, draws.precision), {})
    print(result.verdict, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)


def in_child(*arguments):
    """A child can inherit its parent's peak, so the parent itself holds nothing."""
    return subprocess.check_output([sys.executable, __file__, *map(str, arguments)], text=True)


def main():
    with tempfile.TemporaryDirectory() as folder:
        for suffix in (".csv", ".npy"):
            path, peaks = Path(folder, "draws" + suffix), []
            for n in SIZES:
                in_child("write", path, n)
                verdict, peak = in_child("audit", path).split()
                peaks.append(int(peak))
                print(f"{suffix} {n:>10,} values: {verdict}, ru_maxrss {peak}")
            print(f"{suffix} peak memory ratio: {peaks[1] / peaks[0]:.2f}")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        {"write": write, "audit": audit}[sys.argv[1]](*sys.argv[2:])
    else:
        main()
