"""Carries out one audit. Tallies merge in the plan's order, whoever computed them."""

import contextlib
import functools
import itertools
import platform
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from importlib import metadata
from typing import Any

from rvaudit._version import __version__
from rvaudit.arguments import whole_number
from rvaudit.engine.blame import assign_blame
from rvaudit.engine.execution import Execution, split_options
from rvaudit.engine.plan import Task
from rvaudit.engine.result import Result, Run
from rvaudit.engine.scalar import WiderType
from rvaudit.engine.settings import DESIGNS, Settings
from rvaudit.engine.subject import Subject
from rvaudit.engine.tasks import Evidence, Job, run_pilot, run_task
from rvaudit.engine.verdict import Judge, stopped_run
from rvaudit.engine.workers import Pool
from rvaudit.findings import Finding
from rvaudit.session import EFFORTS
from rvaudit.watchdog import Stopped

_CLEAR = "clear"
_UNREPLAYABLE = (
    "The sampler gave other draws for the same seed, so it ignores rng or keeps state. This run "
    "cannot be replayed, and the choice of generator may not have reached it."
)


def run_subject(subject: Subject, options: dict[str, Any]) -> Result:
    settings, execution = configured(subject, options)
    with execution.pool() as pool:
        first = next((index for index, one in enumerate(settings.generators) if one.sound), 0)
        (answer,) = pool.map(run_pilot, (subject, settings), [first])
        if isinstance(answer, Stopped):
            return stopped_result(subject, settings, answer)
        pilot, replayable = answer
        try:
            job = Job(subject, subject.examiner(pilot, settings), settings)
            runs = _Gathering(job, execution).runs(pool)
        except WiderType as wider:
            job = Job(subject, subject.examiner(wider.args[0], settings), settings)
            runs = _Gathering(job, execution).runs(pool)
    if not replayable:
        warning = Finding("replay", runs[0].generator, 1.0, _UNREPLAYABLE, "warn")
        runs[0] = replace(runs[0], findings=[*runs[0].findings, warning])
    return _result(subject, settings, runs, job.examiner.notes)


def configured(subject: Subject, options: dict[str, Any]) -> tuple[Settings, Execution]:
    deciding, execution = split_options(options)
    if (factor := EFFORTS[execution.effort]) != 1:
        n = whole_number("n", deciding.get("n", subject.default_n), 1)
        deciding["n"] = max(int(n * factor), min(n, 2**12))
    return subject.configure(deciding), execution


def stopped_result(subject: Subject, settings: Settings, stopped: Stopped) -> Result:
    """For a stop that ended the whole audit: the other generators were not tried."""
    culprit = stopped.generator or settings.generators[0].name
    runs = [
        stopped_run(_label(subject, source.name), source.sound, 0, stopped.cause)
        if source.name == culprit
        else Run(source.name, source.sound, 0, "inconclusive", [])
        for source in settings.generators
    ]
    return _result(subject, settings, runs, ())


@functools.cache
def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "numba")}
    return {"rvaudit": __version__, "python": platform.python_version(), **libraries}


class _Gathering:
    def __init__(self, job: Job, execution: Execution) -> None:
        self.job, self.execution = job, execution
        self.judge = Judge(job.examiner, job.settings)
        self.evidence = [Evidence() for _ in job.settings.generators]

    def runs(self, pool: Pool) -> list[Run]:
        owners: deque[Evidence] = deque()
        with contextlib.closing(pool.map(run_task, self.job, self._work(owners))) as parts:
            for part in parts:
                self._take(owners.popleft(), part)
                if all(evidence.ended for evidence in self.evidence):
                    break
        runs = []
        for source, evidence in zip(self.job.settings.generators, self.evidence, strict=True):
            name = _label(self.job.subject, source.name)
            if evidence.ended in ("", _CLEAR):
                runs.append(self.judge.conclude(evidence, name, source.sound))
            else:
                runs.append(stopped_run(name, source.sound, evidence.n, evidence.ended))
        return runs

    def _work(self, owners: deque[Evidence]) -> Iterator[tuple[int, Task]]:
        for index, evidence in enumerate(self.evidence):
            for task in itertools.islice(
                self.job.subject.tasks(self.job.settings), evidence.tasks, None
            ):
                if evidence.ended:
                    break
                owners.append(evidence)
                yield index, task

    def _take(self, evidence: Evidence, part: Evidence | Stopped) -> None:
        if evidence.ended:
            return  # a worker had run ahead
        if isinstance(part, Stopped):
            evidence.ended = part.cause
            return
        evidence.looks += part.looks
        evidence.absorb(self.job.examiner, part.tally, part.n)
        evidence.tasks += 1
        n = self.job.settings.n
        # Judging costs as much as a block or two, so only every other look can stop the run.
        looked = evidence.n < n and evidence.look_if_doubled() and len(evidence.looks) % 2 == 0
        if looked and self.execution.stop_early and self.judge.fails_early(evidence.tally):
            evidence.ended = _CLEAR
        if self.execution.progress:
            self.execution.progress(sum(one.n for one in self.evidence), n * len(self.evidence))


def _label(subject: Subject, generator: str) -> str:
    return generator if subject.uses_generator else "data"


def _result(
    subject: Subject, settings: Settings, runs: list[Run], notes: tuple[str, ...]
) -> Result:
    blame, diagnosis = assign_blame(runs, subject)
    declared = [f"Declared by design ({name}): {DESIGNS[name]}." for name in settings.by_design]
    return Result(
        subject.sampler_name,
        subject.target_name,
        settings.record(),
        runs,
        diagnosis,
        blame,
        [*declared, *subject.notes, *notes],
        subject.replay(settings),
        versions(),
    )
