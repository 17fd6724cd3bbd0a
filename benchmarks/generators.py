"""Time per draw of each generator, as a ratio to PCG64's in the same run."""

import timeit

from rvaudit.generators import make_rng

DRAWS = 2**17
SPECS = [
    *["pcg64", "randu", "minstd", "msvc", "drand48", "java"],
    *["lcg(a=13891176665706064842, c=0, m=2**64-59)", "grid(bits=12)", "grid(points=1000)"],
    *["dithered(bits=12)", "power(p=0.5)", "power(p=3)"],
]


def nanoseconds(spec: str, method: str) -> float:
    draw = getattr(make_rng(spec, 1), method)
    return min(timeit.repeat(lambda: draw(DRAWS), number=1, repeat=15)) / DRAWS * 1e9


def main() -> None:
    for method in ("random", "standard_normal"):
        # Taking turns spreads a slow spell of the machine over all the generators.
        rounds = [{spec: nanoseconds(spec, method) for spec in SPECS} for _ in range(5)]
        times = {spec: min(one[spec] for one in rounds) for spec in SPECS}
        print(f"{method}: pcg64 takes {times['pcg64']:.1f} ns")
        for spec, time in times.items():
            print(f"  {spec:<46}{time / times['pcg64']:5.1f}x")


if __name__ == "__main__":
    main()
