"""Finds a source by its spec. A new source needs one line here."""

import inspect
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from rvaudit.base.specs import Spec, parse_spec
from rvaudit.errors import InputError, unknown_name
from rvaudit.generators.bit_generator import CompiledBitGenerator
from rvaudit.generators.custom import CustomSource
from rvaudit.generators.grid import dithered, grid
from rvaudit.generators.lcg import Drand48, Java, Lcg, Msvc, lcg
from rvaudit.generators.power import power
from rvaudit.generators.sound import NumpySource
from rvaudit.generators.source import Source

#: A spec such as "grid(bits=16)", a NumPy generator or its class, or a function of a seed.
GeneratorLike = str | Source | np.random.Generator | np.random.BitGenerator | Callable[..., Any]
Generators = GeneratorLike | Iterable[GeneratorLike]

_NAMED: dict[str, tuple[Source, str]] = {
    source.name: (source, description)
    for source, description in [
        (NumpySource("pcg64", np.random.PCG64), "Sound. NumPy's default"),
        (NumpySource("pcg64dxsm", np.random.PCG64DXSM), "Sound. PCG64 with stronger mixing"),
        (NumpySource("philox", np.random.Philox), "Sound. Counter-based"),
        (NumpySource("sfc64", np.random.SFC64), "Sound. Small, fast and chaotic"),
        (NumpySource("mt19937", np.random.MT19937), "Sound. The Mersenne Twister"),
        (Lcg("randu", 65539, 0, 2**31), "IBM's 31-bit LCG; triples lie on 15 planes"),
        (Lcg("minstd", 16807, 0, 2**31 - 1), "Park and Miller's 31-bit LCG"),
        (Lcg("minstd48271", 48271, 0, 2**31 - 1), "minstd with its revised multiplier"),
        (Lcg("ansi-c", 1103515245, 12345, 2**31), "The C standard's example LCG, all 31 bits"),
        (Lcg("ranqd1", 1664525, 1013904223, 2**32), "Numerical Recipes' quick 32-bit LCG"),
        (Msvc("msvc", 214013, 2531011, 2**32), "Microsoft C's rand(); 15 output bits"),
        (Drand48("drand48", 0x5DEECE66D, 11, 2**48), "The POSIX 48-bit LCG"),
        (Java("java", 0x5DEECE66D, 11, 2**48), "java.util.Random's nextDouble()"),
    ]
}
_FAMILIES: dict[str, tuple[Callable[..., Source], str]] = {
    "lcg": (lcg, "Any LCG with m up to 2**64, as in lcg(a=131, c=0, m=2**35)"),
    "grid": (grid, "Random but coarse, as in grid(bits=16) or grid(points=1000)"),
    "dithered": (dithered, "A filled-in grid, as in dithered(bits=12); dither_bits=4 fills less"),
    "power": (power, "Biased, with CDF v**p, as in power(p=0.5)"),
}


def named_sources() -> list[Source]:
    return [source for source, _ in _NAMED.values()]


def describe_generators() -> dict[str, str]:
    """One line on each generator, by name."""
    return {name: entry[1] for table in (_NAMED, _FAMILIES) for name, entry in table.items()}


def resolve_generator(spec: Any) -> Source:
    """The source that a spec such as ``"randu"`` or ``"grid(bits=16)"`` names."""
    if isinstance(spec, Source):
        return spec
    if isinstance(spec, np.random.Generator | np.random.BitGenerator):
        # An audit needs many fresh streams, so an instance stands for its algorithm.
        bits = getattr(spec, "bit_generator", spec)
        spec = bits.state["bit_generator"] if isinstance(bits, CompiledBitGenerator) else type(bits)
    if callable(spec):
        own = [one for one in named_sources() if getattr(one, "algorithm", None) is spec]
        return own[0] if own else CustomSource(getattr(spec, "__name__", type(spec).__name__), spec)
    if not isinstance(spec, str):
        raise InputError(
            f"generator={spec!r} is not a name. Give a spec such as 'pcg64' or "
            "'grid(bits=16)', a bit generator's class, or a function of a seed."
        )
    parsed = parse_spec(spec)
    name = parsed.name.lower()
    if name in _FAMILIES:
        return _build(*_FAMILIES[name], parsed, spec)
    if name not in _NAMED:
        raise unknown_name("generator", parsed.name, describe_generators())
    if parsed.args or parsed.kwargs:
        raise InputError(f"The generator in {spec!r} takes no arguments. Write {name!r}.")
    return _NAMED[name][0]


def _build(family: Callable[..., Source], usage: str, parsed: Spec, text: str) -> Source:
    try:
        inspect.signature(family).bind(*parsed.args, **parsed.kwargs)
    except TypeError as error:
        raise InputError(f"Cannot build the generator {text!r}: {error}. {usage}.") from None
    return family(*parsed.args, **parsed.kwargs)


def make_rng(name: GeneratorLike, seed: int | np.random.SeedSequence) -> np.random.Generator:
    """A real NumPy generator on the named source.

    An integer seeds a named LCG as its original is seeded. A `SeedSequence` gives a well-mixed
    state instead.

    Examples
    --------
    >>> make_rng("java", 42).random()
    0.7275636800328681
    """
    source = resolve_generator(name)
    return source.stream(seed) if isinstance(seed, np.random.SeedSequence) else source.seeded(seed)
