"""The cost of a default audit, over its cost in an earlier commit, on one core.

The two take turns within one run. Usage: against_release.py [COMMIT]
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CASES = {
    "normal": "lambda g, n: g.standard_normal(n), stats.norm()",
    "float32 normal": "lambda g, n: g.standard_normal(n, 'f4'), stats.norm()",
    "gamma(2.5)": "lambda g, n: g.gamma(2.5, size=n), stats.gamma(2.5)",
    "Poisson(10)": "lambda g, n: g.poisson(10, n), stats.poisson(10)",
    "1,000 integers": "lambda g, n: g.integers(0, 1000, n), stats.randint(0, 1000)",
    "SciPy's norm.rvs": "stats.norm(), stats.norm()",
}
TIMER = """
import sys, time, rvaudit, threadpoolctl
from scipy import stats
threadpoolctl.threadpool_limits(1)
for line in sys.stdin:
    arguments, start = eval(line), time.process_time()
    rvaudit.audit(*arguments)
    print(time.process_time() - start, flush=True)
"""


def timer(folder):
    pipes = dict.fromkeys(["stdin", "stdout"], subprocess.PIPE)
    environment = os.environ | {"PYTHONPATH": str(folder)}
    return subprocess.Popen(
        [sys.executable, "-c", TIMER], cwd=folder, env=environment, text=True, **pipes
    )


def seconds(process, case):
    print(case, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def main(commit="4531f15"):
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "rvaudit"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        with timer(ROOT) as now, timer(folder) as then:
            for name, case in CASES.items():
                turns = [(seconds(now, case), seconds(then, case)) for _ in range(12)]
                new, old = map(min, zip(*turns, strict=True))
                print(f"| {name} | {new / old:.2f} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
