"""The compiled steps of the weak sources. Importing this module imports numba.

Every source gives outputs that are integers in range(radix). One set of four callbacks serves
them all, because each compiled function adds to the time of a first run. The memory layout lives
here too: numba's cache notices changes to this file only.
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from rvaudit.base.compiled import c_callback, inlined
from rvaudit.generators.bit_generator import Callbacks
from rvaudit.generators.source import DOUBLE_POINTS, LARGEST_DOUBLE, narrowing_factor

REGISTERS = 4
KIND, DIVISOR, NARROWING, DIGITS_32, DIGITS_64 = range(REGISTERS, REGISTERS + 5)
PARAMETERS = DIGITS_64 + 1
WEIGHTS = PARAMETERS + 5
BINARY_LCG, GENERAL_LCG, MERSENNE_LCG, JAVA_LCG, GRID, POWER = range(6)

# Where the radix is not a power of two, extra digits keep all words equally likely to 2**-24.
GUARD_BITS = 24

U64 = np.uint64
_MEMORY = types.CPointer(types.uint64)
# Without forceinline, each callback is a wrapper that makes a second call.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "forceinline": True}
_step = inlined(error_model="numpy")


def pack(kind: int, radix: int, registers: Sequence[int], parameters: Sequence[int]) -> np.ndarray:
    """The memory of a source. Each step below says which parameters it reads."""
    digits = _digits_needed(radix, 32), _digits_needed(radix, 64)
    weights = [2**128 // radix**place for place in range(1, digits[1] + 1)]
    memory = np.zeros(WEIGHTS + 2 * len(weights), dtype=U64)
    memory[: len(registers)] = registers
    memory[KIND:PARAMETERS] = kind, min(radix, DOUBLE_POINTS), narrowing_factor(radix), *digits
    memory[PARAMETERS : PARAMETERS + len(parameters)] = parameters
    memory[WEIGHTS:] = [half for weight in weights for half in divmod(weight, 2**64)]
    return memory


def _digits_needed(radix: int, width: int) -> int:
    bits = width if radix.bit_count() == 1 else width + GUARD_BITS
    return next(count for count in range(1, bits + 1) if radix**count >= 2**bits)


def _define_high_product(context: Any, a: Any, b: Any) -> Any:
    """The upper half of a 128-bit product, for which numba has no operator."""

    def generate(context: Any, builder: Any, signature: Any, factors: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(factor, wide) for factor in factors))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), generate


_high_product: Any = intrinsic(_define_high_product)


@_step
def _binary_lcg(s: Any) -> Any:
    """Parameters: a, c, m - 1, output shift, radix - 1."""
    s[0] = (s[PARAMETERS] * s[0] + s[PARAMETERS + 1]) & s[PARAMETERS + 2]
    return (s[0] >> s[PARAMETERS + 3]) & s[PARAMETERS + 4]


@_step
def _general_lcg(s: Any) -> Any:
    """Parameters: a, c, m, floor(a 2**64 / m). The last gives the quotient to within one."""
    a, c, m, x = s[PARAMETERS], s[PARAMETERS + 1], s[PARAMETERS + 2], s[0]
    quotient = _high_product(s[PARAMETERS + 3], x)
    rest = a * x - quotient * m
    overflow = _high_product(a, x) - _high_product(quotient, m) - U64(a * x < quotient * m)
    rest = rest - m if (rest >= m) | (overflow != U64(0)) else rest
    s[0] = rest - (m - c) if rest >= m - c else rest + c
    return s[0]


@_step
def _mersenne_lcg(s: Any) -> Any:
    """Parameters: a, c. Modulo 2**31 - 1, the high bits of a number fold onto its low bits."""
    m, whole = U64(2**31 - 1), s[PARAMETERS] * s[0] + s[PARAMETERS + 1]
    folded = (whole & m) + (whole >> U64(31))
    s[0] = folded - m if folded >= m else folded
    return s[0]


@_step
def _sfc64(s: Any) -> Any:
    """The same words as `numpy.random.SFC64`, from the same four registers."""
    a, b, c, counter = s[0], s[1], s[2], s[3]
    word = a + b + counter
    s[0] = b ^ (b >> U64(11))
    s[1] = c + (c << U64(3))
    s[2] = ((c << U64(24)) | (c >> U64(40))) + word
    s[3] = counter + U64(1)
    return word


@_step
def _grid(s: Any) -> Any:
    """Parameters: points, 2**64 mod points, dither bits."""
    points, dither_bits = s[PARAMETERS], s[PARAMETERS + 2]
    word = _sfc64(s)
    while word * points < s[PARAMETERS + 1]:  # these words would favour some of the points
        word = _sfc64(s)
    cell = _high_product(word, points)
    if dither_bits == U64(0):
        return cell
    return (cell << dither_bits) | (_sfc64(s) >> (U64(64) - dither_bits))


@_step
def _power(s: Any) -> Any:
    """Parameter: the bits of the double 1 / p."""
    exponent = U64(s[PARAMETERS]).view(np.float64)
    u = np.int64(_sfc64(s) >> U64(11)) / DOUBLE_POINTS
    if exponent == 2.0:
        return u * u
    return min(np.sqrt(u) if exponent == 0.5 else u**exponent, LARGEST_DOUBLE)


@_step
def _output(s: Any) -> Any:
    kind = np.int64(s[KIND])
    if kind == BINARY_LCG:
        return _binary_lcg(s)
    if kind == GENERAL_LCG:
        return _general_lcg(s)
    if kind == MERSENNE_LCG:
        return _mersenne_lcg(s)
    if kind == GRID:
        return _grid(s)
    if kind == JAVA_LCG:
        leading = _binary_lcg(s) >> U64(22)
        return (leading << U64(27)) | (_binary_lcg(s) >> U64(21))
    return U64(_power(s) * DOUBLE_POINTS)


@_step
def _word(s: Any, digits: Any) -> Any:
    """The 64 leading bits of the fraction whose digits are the next outputs."""
    high = low = U64(0)
    for place in range(np.int64(digits)):
        digit = _output(s)
        weight_high, weight_low = s[WEIGHTS + 2 * place], s[WEIGHTS + 2 * place + 1]
        term = digit * weight_low
        low += term
        high += digit * weight_high + _high_product(digit, weight_low) + U64(low < term)
    return high


@c_callback(types.uint64(_MEMORY), **_OPTIONS)
def _next_uint64(s: Any) -> Any:
    return _word(s, s[DIGITS_64])


@c_callback(types.uint32(_MEMORY), **_OPTIONS)
def _next_uint32(s: Any) -> Any:
    return _word(s, s[DIGITS_32]) >> U64(32)


@c_callback(types.float64(_MEMORY), **_OPTIONS)
def _next_double(s: Any) -> Any:
    if np.int64(s[KIND]) == POWER:
        return _power(s)
    output = _output(s)
    if s[NARROWING] != U64(0):
        output = _high_product(output, s[NARROWING])
    return np.int64(output) / np.int64(s[DIVISOR])


@c_callback(types.uint64(_MEMORY), **_OPTIONS)
def _next_raw(s: Any) -> Any:
    return _output(s)


@functools.cache
def callbacks() -> Callbacks:
    functions: Any = _next_uint64, _next_uint32, _next_double, _next_raw
    return Callbacks(*(function.address for function in functions))
