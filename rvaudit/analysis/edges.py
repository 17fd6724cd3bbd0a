"""Feeds a sampler the extreme uniforms, which a real run would meet once in 2^53 draws."""

import math
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rvaudit.adapters import as_sampler
from rvaudit.base.arguments import listed
from rvaudit.base.arrays import Array
from rvaudit.base.calling import checked_draws, name_of, require_sampler
from rvaudit.base.protocols import Sampler, SamplerLike
from rvaudit.base.watchdog import Overrun, cpu_limit
from rvaudit.errors import InputError, SamplerError
from rvaudit.generators import Generators, Source, resolve_generator
from rvaudit.generators.python_bits import PythonBitGenerator
from rvaudit.generators.registry import named_sources
from rvaudit.targets import Law, as_target
from rvaudit.targets.precision import Precision
from rvaudit.targets.reference import Reference

_TOP = 2**64 - 1
#: As 64-bit words, whose leading bits make a double, a float32 or an integer.
EDGES = {"0": 0, "2^-53": 1 << 11, "1/2": 1 << 63, "1 - 2^-53": _TOP}
_DRAWS = 1024
_SHARES = (1 / 64, 1 / 4)
_SCRIPT_LENGTH = 2**16
Script = dict[int, int]


@dataclass(frozen=True)
class Hazard:
    """Uniforms that break a sampler, what they do to it, and each generator's chance of them.

    Examples
    --------
    >>> hazard = probe_edges(lambda rng, n: -np.log(rng.random(n)), "expon()").hazards[0]
    >>> hazard.inputs, hazard.chances["pcg64"] == 2**-53
    ((0.0,), True)
    """

    #: "exception", "hang", "NaN", "infinity" or "outside the support".
    kind: str
    #: The uniforms that set it off together.
    inputs: tuple[float, ...]
    message: str
    #: For each generator, the chance that it gives those inputs at that point of a draw.
    chances: dict[str, float]


@dataclass(frozen=True, repr=False)
class EdgeReport:
    """What `probe_edges` found. It is `valid` if it lists no `hazards`.

    Examples
    --------
    >>> probe_edges(lambda rng, n: -np.log1p(-rng.random(n)), "expon()").valid
    True
    """

    sampler: str
    hazards: list[Hazard]

    @property
    def valid(self) -> bool:
        return not self.hazards

    def __bool__(self) -> bool:
        return self.valid

    def __repr__(self) -> str:
        lines = [f"{'VALID' if self.valid else 'INVALID'}  {self.sampler} on the edge uniforms"]
        for hazard in self.hazards:
            by_rate: dict[str, list[str]] = {}
            for name, chance in hazard.chances.items():
                by_rate.setdefault(f"once in {1 / chance:.2g}" if chance else "never", []).append(
                    name
                )
            lines += [
                f"  {hazard.message}",
                *(f"    {rate}: {', '.join(names)}" for rate, names in by_rate.items()),
            ]
        return "\n".join(lines)


def probe_edges(
    sampler: SamplerLike, target: Law, *, generators: Generators | None = None
) -> EdgeReport:
    """Mixes 0, 1/2 and the smallest and largest uniforms into a sound stream.

    Each exception, hang, NaN, infinity or value outside the support is traced to the one or two
    uniforms that cause it. `generators` are those to give its chance for; by default, all named.

    Examples
    --------
    >>> probe_edges(lambda rng, n: -np.log(rng.random(n)), "expon()").hazards[0].message
    'A uniform of 0 gives inf.'
    """
    require_sampler(sampler := as_sampler(sampler))
    sources = (
        named_sources() if generators is None else [*map(resolve_generator, listed(generators))]
    )
    hazards: dict[tuple[Any, ...], Hazard] = {}
    probe = _Probe(sampler, target)
    for script in probe.scripts():
        # Hazards that are known would hide the others.
        known = {words[0] for words in hazards if len(words) == 2}
        script = {place: word for place, word in script.items() if word not in known}
        if fault := probe.fault(script):
            script, fault = probe.smallest(script, fault)
            key = (*sorted(script.values()), fault[0])
            if len(script) <= 2 and key not in hazards and probe.fault(script, patience=8):
                hazards[key] = probe.hazard(script, fault, sources)
    return EdgeReport(name_of(sampler), list(hazards.values()))


class _Probe:
    def __init__(self, sampler: Sampler, target: Any) -> None:
        self.sampler, self.name, self.law = sampler, name_of(sampler), as_target(target)
        self.random = np.random.default_rng(0)
        self.sound = self.random.bit_generator.random_raw(_SCRIPT_LENGTH).tolist()
        self.reference: Reference | None = None
        self.seconds, self.spent = math.inf, 0.0
        if fault := self.fault({}):
            raise SamplerError(
                f"The sampler {self.name} {fault[1]} on ordinary uniforms already. Use "
                "audit to see why."
            )
        self.seconds = 0.1 + 20 * self.spent
        self.length = min(self.used, _SCRIPT_LENGTH)
        if self.used < 8 and self.law.support[0] < self.law.support[1]:
            raise InputError(
                f"The sampler {self.name} took {self.used} values from rng for {_DRAWS} "
                "draws, so the edge uniforms cannot reach it. Draw the uniforms from rng."
            )

    def scripts(self) -> Iterator[Script]:
        """Each edge alone, sparsely and then densely, and then all of them together."""
        words = np.array(list(EDGES.values()), np.uint64)
        for share in _SHARES:
            for chosen in (*words[:, None], words, words):
                places = np.flatnonzero(self.random.random(self.length) < share)
                yield dict(
                    zip(
                        places.tolist(),
                        self.random.choice(chosen, len(places)).tolist(),
                        strict=True,
                    )
                )

    def fault(self, script: Script, patience: float = 1) -> tuple[str, str] | None:
        """The kind of fault that the script brings out, and what the sampler did."""
        self.used = 0
        after = np.random.PCG64(1)

        def word(bits: int) -> int:
            place, self.used = self.used, self.used + 1
            whole = (
                script.get(place, self.sound[place])
                if place < _SCRIPT_LENGTH
                else int(after.random_raw())
            )
            return int(whole) >> 64 - bits

        bits = PythonBitGenerator(lambda: word(53) / 2**53, word)
        start = time.process_time()
        try:
            with (
                np.errstate(all="ignore"),
                warnings.catch_warnings(action="ignore"),
                cpu_limit(self.seconds * patience),
            ):
                output = self.sampler(np.random.Generator(bits), _DRAWS)
            self.spent = time.process_time() - start
            draws = checked_draws(output, (_DRAWS,), self.name)
        except Overrun:
            return "hang", "makes it loop without end"
        except Exception as error:
            return "exception", f"raises {type(error).__name__}: {error}"
        finally:
            if not isinstance(bits.error, Overrun):
                bits.raise_any_error()
        return self._bad_value(draws)

    def smallest(self, script: Script, fault: tuple[str, str]) -> tuple[Script, tuple[str, str]]:
        """Delta debugging: drops parts of the script for as long as some fault remains."""
        places, parts = [place for place in script if place < self.used], 2
        while len(places) > 1 and parts <= 32:
            chunks = [chunk.tolist() for chunk in np.array_split(places, min(parts, len(places)))]
            rests = (
                [sorted(set(places) - set(chunk)) for chunk in chunks] if len(chunks) > 2 else []
            )
            for trial in chunks + rests:
                if found := self.fault({place: script[place] for place in trial}):
                    places, fault, parts = trial, found, 2 if trial in chunks else max(parts - 1, 2)
                    break
            else:
                if parts >= len(places):
                    break
                parts *= 2
        return {place: script[place] for place in places}, fault

    def hazard(self, script: Script, fault: tuple[str, str], sources: list[Source]) -> Hazard:
        names = {word: name for name, word in EDGES.items()}
        listed = " and ".join(names[word] for word in script.values())
        message = (
            f"{'A uniform' if len(script) == 1 else 'A pair of uniforms'} of {listed} "
            f"{fault[1].rstrip('.')}."
        )
        spans = [self._span(script, place) for place in script]
        chances = {
            source.name: math.prod(_chance(source, *span) for span in spans) for source in sources
        }
        return Hazard(
            fault[0], tuple((word >> 11) / 2**53 for word in script.values()), message, chances
        )

    def _span(self, script: Script, place: int) -> tuple[float, float]:
        """The uniforms around an edge that do the same harm, as after a cast to float32."""
        word = script[place]
        sign = -1 if word == _TOP else 1
        harmful, harmless = 10, 62
        while harmless - harmful > 1:
            middle = (harmful + harmless) // 2
            if self.fault(script | {place: word + sign * ((2 << middle) - 1)}):
                harmful = middle
            else:
                harmless = middle
        low, high = sorted(
            ((word + step) >> 11) / 2**53 for step in (0, sign * ((2 << harmful) - 1))
        )
        return low, high

    def _bad_value(self, draws: Array) -> tuple[str, str] | None:
        self.reference = self.reference or Reference(self.law, Precision.of(draws), _DRAWS)
        values = self.reference.as_values(draws)
        infinite = np.isinf(values) & (np.array(self.reference.overflow)[(values > 0) * 1] == 0)
        finite = np.sort(values[np.isfinite(values)])
        found = {
            "NaN": values[np.isnan(values)],
            "infinity": values[infinite],
            "outside the support": self.reference.impossible(finite),
        }
        for kind, bad in found.items():
            if bad.size:
                return kind, f"gives {bad[0]:.17g}" + f", {kind}" * bool(np.isfinite(bad[0]))
        return None


def _chance(source: Source, low: float, high: float) -> float:
    low, high = max(low, source.extremes[0]), min(high, source.extremes[1])
    if low > high:
        return 0.0
    if source.points is None:
        return high - low + 2.0**-53
    # A multiplicative generator never gives 0, so its grid has one more step than it has points.
    steps = source.points if source.extremes[0] == 0 else round(1 / source.extremes[0])
    return (
        max(math.floor(high * steps + 1e-9) - math.ceil(low * steps - 1e-9) + 1, 0) / source.points
    )
