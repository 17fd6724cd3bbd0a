"""How often correct samplers fail. Usage: false_alarms.py [AUDITS_AT_0.05 [AUDITS_AT_DEFAULT]]"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from correct import CORRECT

import rvaudit

# The number of laws is no multiple of seven, so every pair of law and size occurs.
SIZES = (100, 300, 1000, 3000, 10_000, 30_000, 200_000)


def one_audit(trial):
    seed, alpha = trial
    name = list(CORRECT)[seed % len(CORRECT)]
    result = rvaudit.audit(*CORRECT[name], n=SIZES[seed % len(SIZES)], seed=seed, alpha=alpha)
    return name, result.verdict, sorted({finding.check for finding in result.failures})


def main(loose=2000, strict=10_000):
    for alpha, seeds in ((0.05, range(loose)), (1e-6, range(loose, loose + strict))):
        with ProcessPoolExecutor() as pool:
            audits = list(pool.map(one_audit, [(seed, alpha) for seed in seeds], chunksize=25))
        print(f"alpha = {alpha:g}:", dict(Counter(verdict for _, verdict, _ in audits)))
        print("  by check:", dict(Counter(check for *_, checks in audits for check in checks)))
        print(
            "  by law:",
            dict(Counter(name for name, verdict, _ in audits if verdict != "pass")),
            flush=True,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
