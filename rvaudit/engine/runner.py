"""Draws, tallies and merges, generator by generator."""

import functools
import pickle
import platform
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from importlib import metadata
from typing import Any

import numpy as np

from rvaudit._version import __version__
from rvaudit.checks.base import Tally
from rvaudit.engine.blame import assign_blame
from rvaudit.engine.plan import Task
from rvaudit.engine.result import Result, Run
from rvaudit.engine.scalar import WiderType
from rvaudit.engine.settings import DESIGNS, Settings
from rvaudit.engine.subject import Examiner, Subject
from rvaudit.engine.verdict import Evidence, Judge
from rvaudit.errors import unknown_name
from rvaudit.findings import Finding

_PILOT_SIZE = 64
_FIRST_LOOKS = (2**8, 2**10, 2**12, 2**14, 2**16)
_UNREPLAYABLE = (
    "The sampler gave other draws for the same seed, so it ignores rng or keeps state. This run "
    "cannot be replayed, and the choice of generator may not have reached it."
)


@dataclass(frozen=True)
class Execution:
    """How a run is carried out. None of this changes its draws."""

    stop_early: bool = False
    #: Told how many draws are done, and how many there are in all.
    progress: Callable[[int, int], None] | None = None


@dataclass(frozen=True)
class Job:
    subject: Subject
    examiner: Examiner
    settings: Settings


def split_options(options: dict[str, Any]) -> tuple[dict[str, Any], Execution]:
    """The options that decide the result, and how to carry the run out."""
    deciding, carrying = ([field.name for field in fields(kind)] for kind in (Settings, Execution))
    for name in options:
        if name not in deciding + carrying:
            raise unknown_name("option", name, deciding + carrying)
    execution = Execution(**{name: options[name] for name in carrying if name in options})
    return {name: options[name] for name in deciding if name in options}, execution


def run_subject(subject: Subject, options: dict[str, Any]) -> Result:
    deciding, execution = split_options(options)
    settings = subject.configure(deciding)
    pilot, replayable = run_pilot(subject, settings)
    try:
        examiner = subject.examiner(pilot, settings)
        runs = _run_generators(Job(subject, examiner, settings), execution)
    except WiderType as wider:
        examiner = subject.examiner(wider.args[0], settings)
        runs = _run_generators(Job(subject, examiner, settings), execution)
    if not replayable:
        warning = Finding("replay", runs[0].generator, 1.0, _UNREPLAYABLE, "warn")
        runs[0] = replace(runs[0], findings=[*runs[0].findings, warning])
    blame, diagnosis = assign_blame(runs, subject)
    notes = [f"Declared by design ({name}): {DESIGNS[name]}." for name in settings.by_design]
    return Result(
        subject.sampler_name,
        subject.target_name,
        settings.record(),
        runs,
        diagnosis,
        blame,
        [*notes, *examiner.notes],
        subject.replay(settings),
        versions(),
    )


def run_pilot(subject: Subject, settings: Settings) -> tuple[Any, bool]:
    """A few draws that show their type, and whether the same seed gives them again."""
    # A small n may mean a slow sampler, so the pilot shrinks with it.
    size = min(_PILOT_SIZE, 2 * max(settings.n // 128, 1), settings.n)
    seed = np.random.SeedSequence(settings.seed)
    first = subject.pilot(settings.generators[0].stream(seed), size)
    seen = pickle.dumps(first)  # before the next call, which may reuse the buffer
    again = subject.pilot(settings.generators[0].stream(seed), size)
    return first, seen == pickle.dumps(again)


def run_task(job: Job, work: tuple[int, Task]) -> Evidence:
    generator, task = work
    rng = job.settings.generators[generator].stream(task.seed_sequence(job.settings.seed))
    examiner, evidence = job.examiner, Evidence()
    for position, size in task.blocks(job.subject.block_size):
        draws = job.subject.draw(rng, size, position)
        if position.in_run == 0 and job.subject.has_prefixes:
            firsts = [n for n in _FIRST_LOOKS if n < size]
            evidence.looks = [(n, examiner.tally(draws[:n], position)) for n in firsts]
        _absorb(evidence, examiner, examiner.tally(draws, position), size)
        if task.start.in_run == 0 and evidence.n < task.size and _doubled(evidence):
            evidence.looks.append((evidence.n, evidence.tally))
    return evidence


@functools.cache
def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "numba")}
    return {"rvaudit": __version__, "python": platform.python_version(), **libraries}


def _run_generators(job: Job, execution: Execution) -> list[Run]:
    judge, runs = Judge(job.examiner, job.settings), []
    for index, source in enumerate(job.settings.generators):
        evidence = Evidence()
        for task in job.subject.tasks(job.settings):
            part = run_task(job, (index, task))
            evidence.looks += part.looks
            _absorb(evidence, job.examiner, part.tally, part.n)
            evidence.tasks += 1
            if execution.progress:
                execution.progress(
                    index * job.settings.n + evidence.n,
                    len(job.settings.generators) * job.settings.n,
                )
            if evidence.n < job.settings.n and _doubled(evidence):
                evidence.looks.append((evidence.n, evidence.tally))
                # Judging costs as much as a block or two, so stop at every other look only.
                if (
                    execution.stop_early
                    and len(evidence.looks) % 2 == 0
                    and judge.fails_early(evidence.tally)
                ):
                    break
        name = source.name if job.subject.uses_generator else "data"
        runs.append(judge.conclude(evidence, name, source.sound))
    return runs


def _absorb(evidence: Evidence, examiner: Examiner, tally: Tally, size: int) -> None:
    evidence.tally = examiner.merge(evidence.tally, tally) if evidence.n else tally
    evidence.n += size


def _doubled(evidence: Evidence) -> bool:
    return not evidence.looks or evidence.n >= 2 * evidence.looks[-1][0]
