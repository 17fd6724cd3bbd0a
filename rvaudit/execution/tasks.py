"""The work that is shared out: drawing, and reducing the draws to tallies."""

import functools
import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rvaudit.base import watchdog
from rvaudit.checks.base import Tally
from rvaudit.execution.plan import Task
from rvaudit.execution.settings import Settings
from rvaudit.execution.subject import Examiner, Subject
from rvaudit.generators import Source
from rvaudit.generators.custom import raise_any_error

_PILOT_SIZE = 64
_FIRST_LOOKS = (2**8, 2**10, 2**12, 2**14, 2**16)


@dataclass(frozen=True)
class Job:
    subject: Subject
    examiner: Examiner
    settings: Settings


@dataclass
class Evidence:
    """One generator's tally so far, and its state at earlier looks."""

    tally: Tally = field(default_factory=dict)
    n: int = 0
    looks: list[tuple[int, Tally]] = field(default_factory=list)
    tasks: int = 0
    #: Why no more is drawn: "" while it goes on, "clear" for a clear failure, or a `Stopped` cause.
    ended: str = ""

    def absorb(self, examiner: Examiner, tally: Tally, size: int) -> None:
        self.tally = examiner.merge(self.tally, tally) if self.n else tally
        self.n += size

    def look_if_doubled(self) -> bool:
        doubled = not self.looks or self.n >= 2 * self.looks[-1][0]
        if doubled:
            self.looks.append((self.n, self.tally))
        return doubled


def run_pilot(shared: tuple[Subject, Settings], generator: int) -> tuple[Any, bool]:
    """A few draws that show their type, and whether the same seed gives them again."""
    subject, settings = shared
    # A small n may mean a slow sampler, so the pilot shrinks with it.
    size = min(_PILOT_SIZE, 2 * max(settings.n // 128, 1), settings.n)
    pickles = []
    for _ in range(2):
        with _stream(settings.generators[generator], np.random.SeedSequence(settings.seed)) as rng:
            pilot = subject.pilot(rng, size)
        pickles.append(pickle.dumps(pilot))  # at once, as the next call may reuse the buffer
    return pilot, pickles[0] == pickles[1]


def run_task(job: Job, work: tuple[int, Task]) -> Evidence:
    generator, task = work
    _keep_blocks_in_the_heap()
    examiner, evidence = job.examiner, Evidence()
    with _stream(job.settings.generators[generator], task.seed_sequence(job.settings.seed)) as rng:
        for position, size in task.blocks(job.subject.block_size):
            draws = job.subject.draw(rng, size, position)
            if position.in_run == 0 and job.subject.has_prefixes:
                evidence.looks = [
                    (n, examiner.tally(draws[:n], position)) for n in _FIRST_LOOKS if n < size
                ]
            evidence.absorb(examiner, examiner.tally(draws, position), size)
            if task.start.in_run == 0 and evidence.n < task.size:
                evidence.look_if_doubled()
    return evidence


@functools.cache
def _keep_blocks_in_the_heap() -> None:
    """Once glibc has freed one array this large, it stops returning smaller ones to the kernel.

    Else every block's arrays are faulted in afresh, which costs a tenth of the checking time.
    """
    np.empty(2**24, np.uint8)


@contextmanager
def _stream(source: Source, seed: np.random.SeedSequence) -> Iterator[np.random.Generator]:
    rng, watchdog.generator = source.stream(seed), source.name
    try:
        yield rng
    finally:
        watchdog.generator = ""
        raise_any_error(rng, source)
