"""The error of probe_tails on correct samplers, how often it flags them, and what it catches.

Usage: tails.py [SEEDS [DEPTH [NAME ...]]]
"""

import sys
import time
from collections import Counter

from tail_cases import CORRECT, PLANTED

import rvaudit


def main(seeds=3, depth=1e-12, *names):
    for cases in (CORRECT, PLANTED):
        total = Counter()
        for name in [name for name in cases if name in names or not names]:
            started = time.process_time()
            reports = [
                rvaudit.probe_tails(*cases[name], depth=float(depth), seed=seed)
                for seed in range(int(seeds))
            ]
            seconds = (time.process_time() - started) / len(reports)
            verdicts = Counter(report.verdict for report in reports)
            deepest = [report.table.groupby("side").ratio.last() for report in reports]
            ratios = [ratio for row in deepest for ratio in row]
            print(
                f"{name:26} {dict(verdicts)!s:34} found / due at the deepest levels "
                f"{min(ratios):.2g} to {max(ratios):.2g}, {seconds:.0f} s",
                flush=True,
            )
            total += verdicts
        print("Correct:" if cases is CORRECT else "Planted:", dict(total))


if __name__ == "__main__":
    main(*sys.argv[1:])
