"""The base of sources that run on the compiled kernels."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rvaudit.generators.bit_generator import CompiledBitGenerator
from rvaudit.generators.source import Source


@dataclass(frozen=True)
class CompiledSource(Source):
    @abstractmethod
    def _memory(self, registers: Sequence[int]) -> np.ndarray:
        """The words that the kernels work on."""

    def _derive_registers(self, seed: np.random.SeedSequence) -> Sequence[int]:
        """By default, the state of the SFC64 that a synthetic source reshapes."""
        return np.random.SFC64(seed).state["state"]["state"].tolist()

    def bit_generator(self, seed: np.random.SeedSequence) -> np.random.BitGenerator:
        return self._start(self._derive_registers(seed), seed)

    def _start(
        self, registers: Sequence[int], seed: np.random.SeedSequence
    ) -> np.random.BitGenerator:
        from rvaudit.generators.kernels import callbacks

        memory = self._memory(registers)
        return CompiledBitGenerator(
            self.name, callbacks, memory, len(registers), seed, self.bit_generator
        )
