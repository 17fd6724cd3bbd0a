"""Peak memory of reading and auditing a file of 1e7 values, over that for 1e6.

Then how each kind of endless input ends, and its peak memory over that for 1e6 values. POSIX only.
"""

import gzip
import os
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


def endless_inputs(folder):
    for name, unit in (("values", b"0.5\n"), ("comments", b"# working\n")):
        member = gzip.compress(unit * (10**7 // len(unit)))
        Path(folder, f"{name}.gz").write_bytes(member * 400)  # It unpacks to 4 GB.
    line = "awk 'BEGIN { while (1) printf \"%.6f \", rand() }'"
    return {
        "a bomb of values": [f"{folder}/values.gz"],
        "a bomb of values, with --n": [f"{folder}/values.gz", "--n", "1e5"],
        "a bomb of values, with --max-spool": [f"{folder}/values.gz", "--max-spool", "50MB"],
        "a bomb of comments": [f"{folder}/comments.gz"],
        "an endless line": ["--cmd", line, "--n", "1e5"],
        "endless comments": ["--cmd", "yes '# working'", "--timeout", "1"],
        "endless comments, no timeout": ["--cmd", "yes '# working'", "--timeout", "0"],
    }


def show_ending(name, arguments, usual_peak):
    command = [sys.executable, "-m", "rvaudit", "check", "--target", "uniform()", *arguments]
    child = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    said = " ".join(child.stdout.read().split())
    _, status, usage = os.wait4(child.pid, 0)
    print(
        f"{name}: status {os.waitstatus_to_exitcode(status)}, {usage.ru_utime:.0f} CPU seconds, "
        f"peak memory ratio {usage.ru_maxrss / usual_peak:.2f}\n    {said[:200]}"
    )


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
        for name, arguments in endless_inputs(folder).items():
            show_ending(name, arguments, peaks[0])


if __name__ == "__main__":
    if len(sys.argv) > 1:
        {"write": write, "audit": audit}[sys.argv[1]](*sys.argv[2:])
    else:
        main()
