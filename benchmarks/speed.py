"""The cost of checking, beyond that of drawing, on one core. Usage: speed.py [LOG2_DRAWS]"""

import subprocess
import sys
import time

import numpy as np
import threadpoolctl
from scipy import special, stats

import rvaudit

BLOCK = 2**18


def density_alone():
    return rvaudit.Target.from_density(lambda x: np.exp(-(x**4)))


def quartic(rng, n):
    return np.copysign(np.sqrt(np.sqrt(rng.gamma(0.25, size=n))), rng.random(n) - 0.5)


# The sampler, the law for the hand-written checks, and what rvaudit is given, if that differs.
CASES = {
    "normal": (lambda rng, n: rng.standard_normal(n), stats.norm(), None),
    "gamma(2.5)": (lambda rng, n: rng.gamma(2.5, size=n), stats.gamma(2.5), None),
    "t(5)": (lambda rng, n: rng.standard_t(5, n), stats.t(5), None),
    "Poisson(10)": (lambda rng, n: rng.poisson(10, n), stats.poisson(10), None),
    "density alone": (quartic, stats.gennorm(4), density_alone),
}


def by_hand(x, law):
    """KS, a chi-square on 100 bins, four moments and two tail counts."""
    stats.kstest(x, law.cdf)
    edges = np.unique(law.ppf(np.linspace(0, 1, 101)[1:-1]))
    observed = np.bincount(np.searchsorted(edges, x), minlength=len(edges) + 1)
    stats.chisquare(observed, len(x) * np.diff(law.cdf(edges), prepend=0, append=1))
    _ = x.mean(), x.var(), stats.skew(x), stats.kurtosis(x)
    for count in ((x < law.ppf(1e-5)).sum(), (x > law.isf(1e-5)).sum()):
        special.pdtr(count, len(x) * 1e-5)


def seconds(work, *arguments, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work(*arguments)
        times.append(time.perf_counter() - start)
    return min(times)


def checking_time(sampler, target, n):
    """A whole audit, with the target's set-up, less the time spent inside the sampler."""
    drawing = []

    def timed(rng, size):
        start = time.perf_counter()
        draws = sampler(rng, size)
        drawing.append(time.perf_counter() - start)
        return draws

    total = seconds(lambda: rvaudit.audit(timed, target(), n=n), repeats=1)
    return total - sum(drawing)


def sort_blocks(x):
    for start in range(0, len(x), BLOCK):
        np.sort(x[start : start + BLOCK])


def main(power=24):
    n = 2**power
    print(
        "| Law | By hand / rvaudit | rvaudit / `np.sort` | rvaudit, ns a draw |\n|---|---|---|---|"
    )
    for name, (sampler, law, own) in CASES.items():
        x = sampler(np.random.default_rng(0), n)
        ours = min(checking_time(sampler, own or (lambda law=law: law), n) for _ in range(5))
        hand, floor = seconds(by_hand, x, law, repeats=2), seconds(sort_blocks, x.astype(float))
        print(
            f"| {name} | {hand / ours:.1f} | {ours / floor:.2f} | {ours / n * 1e9:.1f} |",
            flush=True,
        )

    sampler, law, _ = CASES["normal"]
    default = seconds(rvaudit.assert_distribution, sampler, law)
    kstest = seconds(stats.kstest, sampler(np.random.default_rng(0), 2**22), law.cdf)
    print(f"\nassert_distribution, drawing included / kstest alone: {default / kstest:.2f}")

    def python(*arguments):
        subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)

    ratio = seconds(python, "-m", "rvaudit", "--help") / seconds(python, "-c", "import scipy.stats")
    print(f"rvaudit --help / import scipy.stats: {ratio:.2f}")


if __name__ == "__main__":
    with threadpoolctl.threadpool_limits(1):
        main(*map(int, sys.argv[1:]))
