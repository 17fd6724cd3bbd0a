"""Samplers that are programs, in any language. No shell is involved."""

import io
import os
import shlex
import subprocess
import tempfile
from dataclasses import dataclass
from typing import Any

import numpy as np

from rvaudit.arrays import Array
from rvaudit.checks.base import Position
from rvaudit.engine.replay import as_flags, changed
from rvaudit.engine.settings import Settings
from rvaudit.engine.subject import Examiner, Subject
from rvaudit.errors import InputError, SamplerError
from rvaudit.inputs.data import Draws, read_draws
from rvaudit.inputs.streams import Pipe
from rvaudit.processes import become_child, ending, kill_group
from rvaudit.targets.precision import Precision
from rvaudit.watchdog import Stopped

_SEED_BITS = 31
#: Enough printed values to show how many digits the program gives.
_PILOT_SIZE = 2**14


class Program:
    def __init__(self, command: str, reading: dict[str, Any], timeout: float | None) -> None:
        """`reading` holds the options of `read_draws`."""
        try:
            self.words = shlex.split(command)
        except ValueError as error:
            raise InputError(
                f"Cannot split --cmd {command!r}: {error}. Check its quotes."
            ) from None
        if not self.words:
            raise InputError('--cmd is empty. Give a command such as "./prog {seed} {n}".')
        self.command, self.reading, self.timeout = command, reading, timeout

    def run(self, seed: int, n: int) -> Draws:
        words = [word.replace("{seed}", str(seed)).replace("{n}", str(n)) for word in self.words]
        with tempfile.TemporaryFile() as errors, self._start(words, errors) as process:
            assert process.stdout
            # One that is told n is read a little further, so that too many values show.
            wanted = (2 * n if "{n}" in self.command else n) * (self.reading.get("width") or 1)
            pipe = Pipe(process.stdout.fileno(), wanted, self.reading.get("format"), self.timeout)
            try:
                try:
                    draws = read_draws(
                        io.BufferedReader(pipe), name=f"the output of {words[0]}", **self.reading
                    )
                except InputError:
                    self._require_success(process, errors, 0.5, must_end=False)
                    raise
                if not pipe.cut_short:
                    self._require_success(process, errors, self.timeout, must_end=True)
                return self._counted(draws, n)
            finally:
                kill_group(
                    process.pid, reaped=process.returncode is not None
                ) if os.name == "posix" else process.kill()

    def _counted(self, draws: Draws, n: int) -> Draws:
        count, told = len(draws.values), "{n}" in self.command
        if (told and count != n) or ("{seed}" in self.command and count < n):
            with draws:
                raise SamplerError(
                    f"The program {self.command!r} gave "
                    f"{'over ' * (count > 2 * n)}{min(count, 2 * n):,} values for n={n}. It "
                    f"must write as many as {{n}} says; for binary output, check --format."
                )
        return draws

    def _start(self, words: list[str], errors: Any) -> subprocess.Popen[bytes]:
        try:
            setup = become_child if os.name == "posix" else None
            return subprocess.Popen(
                words,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=errors,
                preexec_fn=setup,
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"Cannot start {words[0]!r}: {getattr(error, 'strerror', error)}. No shell "
                "is used, so give a path such as ./prog, and no pipes."
            ) from None

    def _require_success(
        self, process: subprocess.Popen[bytes], errors: Any, patience: float | None, must_end: bool
    ) -> None:
        try:
            status = process.wait(patience)
        except subprocess.TimeoutExpired:
            if must_end:
                raise Stopped(
                    f"it hung: it did not end within the timeout of {patience:g} s"
                ) from None
            return
        if status:
            errors.seek(max(errors.seek(0, os.SEEK_END) - 300, 0))
            said = " ".join(errors.read().decode(errors="replace").split())
            raise Stopped(f"the program {ending(status)}" + f", saying {said!r}" * bool(said))


@dataclass(frozen=True)
class Printed:
    values: Array
    precision: Precision | None


class ProgramSubject(Subject):
    """Runs the program once for each block, each time with another seed."""

    uses_generator = False

    def __init__(self, program: Program, judged_as: Any, flags: str) -> None:
        """`flags` are those of the command line that name the target and the format."""
        self.program, self.judged_as, self.flags = program, judged_as, flags
        self.sampler_name, self.target_name = program.command, judged_as.target_name
        self.block_size = judged_as.block_size

    def configure(self, options: dict[str, Any]) -> Settings:
        self.settings = super().configure(options)
        self.stream_blocks = -(-self.settings.n // self.settings.seeds // self.block_size) + 1
        return self.settings

    def pilot(self, rng: np.random.Generator, size: int) -> Printed:
        return self._run(0, min(_PILOT_SIZE, self.settings.n))

    def draw(self, rng: np.random.Generator, size: int, position: Position) -> Array:
        return self._run(
            1 + position.stream * self.stream_blocks + position.in_stream // self.block_size, size
        ).values

    def examiner(self, pilot: Any, settings: Settings) -> Examiner:
        # After a first guess of integers proves wrong, the pilot is a bare array.
        values, self.judged_as.precision = (
            (pilot.values, pilot.precision) if isinstance(pilot, Printed) else (pilot, None)
        )
        examiner: Examiner = self.judged_as.examiner(values, settings)
        return examiner

    def replay(self, settings: Settings) -> str:
        return (
            f"rvaudit check --cmd {shlex.quote(self.program.command)} {self.flags} "
            f"{as_flags(changed(settings))}"
        )

    def _run(self, index: int, n: int) -> Printed:
        with self.program.run(distinct_seed(self.settings.seed, index), n) as draws:
            return Printed(np.array(draws.values[:n]), draws.precision)


def distinct_seed(seed: int, index: int) -> int:
    """A scrambled, one-to-one map of the index, into what a C int holds."""
    mask = 2**_SEED_BITS - 1
    value = (int(np.random.SeedSequence(seed).generate_state(1)[0]) + index) & mask
    for multiplier in (0x2C1B3C6D, 0x297A2D39):
        value = (value ^ value >> 15) * multiplier & mask
    return value ^ value >> 16
