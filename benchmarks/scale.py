"""Time and peak memory against n, and two workers against one. Usage: scale.py [DRAWS]"""

import subprocess
import sys

# Each run is a fresh process, warmed on a small audit so that only the long one is timed.
RUN = """
import hashlib, resource, sys, time, rvaudit
def normal(rng, n): return rng.standard_normal(n)
rvaudit.audit(normal, "norm()", n=2**16)
start = time.perf_counter()
result = rvaudit.audit(normal, "norm()", n=int(sys.argv[1]), workers=int(sys.argv[2]))
digest = hashlib.sha256(repr(result.runs).encode()).hexdigest()[:8]
memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(time.perf_counter() - start, memory, result.verdict, digest)
"""


def measure(n, workers=1):
    output = subprocess.run(
        [sys.executable, "-c", RUN, str(n), str(workers)],
        capture_output=True,
        check=True,
        text=True,
    )
    seconds, memory, *outcome = output.stdout.split()
    return float(seconds), int(memory), outcome


def main(draws=10**9):
    small, tenth, one, two = measure(2**24), measure(draws // 10), measure(draws), measure(draws, 2)
    print(
        f"{draws:,} draws: {one[2][0]} in {one[0]:.0f} s; the same result on two workers: "
        f"{one[2] == two[2]}"
    )
    print(f"time a draw, against a tenth as many: {one[0] / tenth[0] / 10:.2f}")
    print(f"peak memory, against 2^24 draws: {one[1] / small[1]:.2f}")
    print(f"two workers are {one[0] / two[0]:.2f} times as fast as one")


if __name__ == "__main__":
    main(*(int(float(text)) for text in sys.argv[1:]))
