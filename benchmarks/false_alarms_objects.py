"""How often correct samplers of objects fail. Usage: false_alarms_objects.py [AUDITS [ALPHA]]"""

import sys
from collections import Counter

from correct_objects import CORRECT_OBJECTS

# The number of cases is no multiple of seven, so every pair of case and size occurs.
SIZES = (100, 300, 1000, 3000, 10_000, 30_000, 100_000)


def one_audit(seed, alpha):
    name = list(CORRECT_OBJECTS)[seed % len(CORRECT_OBJECTS)]
    result = CORRECT_OBJECTS[name](n=SIZES[seed % len(SIZES)], seed=seed, alpha=alpha)
    return name, result.verdict, sorted({finding.check for finding in result.failures})


def main(count="1015", alpha="0.05"):
    audits = [one_audit(seed, float(alpha)) for seed in range(int(count))]
    print(f"alpha = {alpha}:", dict(Counter(verdict for _, verdict, _ in audits)))
    print("  by check:", dict(Counter(check for *_, checks in audits for check in checks)))
    print("  by case:", dict(Counter(audit[:2] for audit in audits if audit[1] != "pass")))


if __name__ == "__main__":
    main(*sys.argv[1:])
