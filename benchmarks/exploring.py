"""How often explore flags a correct sampler. Usage: exploring.py [SEARCHES [N [POINTS]]]

alpha is 0.5, since a rate of one in a million could not be seen.
"""

import sys
from collections import Counter

from scipy import stats

import rvaudit

CORRECT = [
    (lambda r, n, a: r.gamma(a, size=n), lambda a: stats.gamma(a), {"a": (1e-3, 1e9)}),
    (lambda r, n, m: r.poisson(m, n), lambda m: stats.poisson(m), {"m": (1e-3, 1e9)}),
    (
        lambda r, n, k, p: r.binomial(k, p, n),
        lambda k, p: stats.binom(k, p),
        {"k": (1, 10**9), "p": (0.0, 1.0)},
    ),
    (
        lambda r, n, a, b: r.beta(a, b, n),
        lambda a, b: stats.beta(a, b),
        {"a": (1e-3, 1e6), "b": (1e-3, 1e6)},
    ),
    (
        lambda r, n, m, s: r.normal(m, s, n).astype("float32"),
        lambda m, s: stats.norm(m, s),
        {"m": (-1e3, 1e3), "s": (1e-2, 1e6)},
    ),
]


def main(searches=40, n=2**13, points=64):
    verdicts, at_points, confirmations = Counter(), Counter(), 0
    for seed in range(searches):
        case = CORRECT[seed % len(CORRECT)]
        found = rvaudit.explore(*case, n=n, points=points, alpha=0.5, seed=seed, timeout=None)
        verdicts[found.verdict] += 1
        at_points += Counter(point.verdict for point in found.points)
        confirmations += sum(point.confirmed for point in found.points)
        if not found.passed:
            print(found, flush=True)
    print(f"Searches: {dict(verdicts)}. Points: {dict(at_points)}, {confirmations} confirmed anew.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
