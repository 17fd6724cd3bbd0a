"""The time and memory of audits of large objects. Usage: objects.py [LOG2_N]"""

import sys
import time
import tracemalloc

import numpy as np
from correct_objects import made, shuffles
from scipy import stats

from rvaudit import Target, audit

CASES = {
    "a shuffle of 52": (shuffles(52), Target.permutations(52), 1),
    "a shuffle of 1,000": (shuffles(1000), Target.permutations(1000), 16),
    "Wishart, 20 x 20": (
        made.bartlett(25 - np.arange(20), np.eye(20)),
        stats.wishart(25, np.eye(20)),
        8,
    ),
    "a funnel in 10 dimensions": (
        made.funnel(10),
        Target.from_log_density(made.log_funnel, dimension=10),
        0.5,
    ),
}


def main(bits="18"):
    for name, (sampler, target, fewer) in CASES.items():
        n, peaks = int(2 ** int(bits) / fewer), []
        audit(sampler, target, n=64, seeds=1)  # what is loaded once is not counted
        for times in (1, 4):
            tracemalloc.start()
            started = time.process_time()
            assert audit(sampler, target, n=times * n, seeds=times * 4).passed
            seconds = time.process_time() - started
            peaks.append(tracemalloc.get_traced_memory()[1] / 2**20)
            tracemalloc.stop()
        print(
            f"{name}: {4 * n:,} draws in {seconds:.1f} s while traced; {peaks[1]:.0f} MB, which is "
            f"{peaks[1] / peaks[0]:.2f} times the peak of a quarter as many"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
