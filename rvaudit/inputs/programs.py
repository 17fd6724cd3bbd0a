"""Samplers that are programs, in any language. No shell is involved."""

import io
import os
import shlex
import subprocess
import tempfile
from typing import Any

from rvaudit.base.processes import become_child, ending, kill_group
from rvaudit.base.watchdog import Stopped
from rvaudit.errors import InputError, SamplerError
from rvaudit.inputs.data import Draws, read_draws
from rvaudit.inputs.streams import Pipe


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
