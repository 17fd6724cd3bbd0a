"""Parses specs such as ``gamma(a=2)`` and ``lcg(a=131, c=0, m=2**35)`` without evaluating them."""

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from rvaudit.errors import InputError

MAX_LENGTH = 10_000
MAX_DEPTH = 50
MAX_INTEGER_BITS = 1024

_SHAPE = re.compile(r"\s*([A-Za-z_][\w.-]*)\s*(\(.*\))?\s*", re.DOTALL | re.ASCII)
_CONSTANTS = {"pi": math.pi, "e": math.e, "inf": math.inf}
_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}


@dataclass(frozen=True)
class Spec:
    name: str
    args: tuple[Any, ...] = ()
    kwargs: dict[str, Any] = field(default_factory=dict)


def parse_spec(text: str) -> Spec:
    """A name with optional arguments: numbers, arithmetic on numbers, and lists of them."""
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"The spec {text[:30]!r}... has {len(text):,} characters; the limit is "
            f"{MAX_LENGTH:,}. Build the object in Python instead."
        )
    try:
        return _parse(text)
    except (SyntaxError, ValueError, ArithmeticError, RecursionError, MemoryError) as error:
        cause = error.msg if isinstance(error, SyntaxError) else str(error) or "it nests too deeply"
        raise InputError(
            f"Cannot read the spec {text[:200]!r}: {cause}. Write a name with numeric "
            "arguments, such as 'gamma(a=2)' or 'grid(bits=16)'."
        ) from None


def _parse(text: str) -> Spec:
    shape = _SHAPE.fullmatch(text)
    if not shape:
        raise ValueError("it is not of the form name or name(...)")
    with warnings.catch_warnings(action="ignore"):
        call = ast.parse("f" + (shape[2] or "()"), mode="eval").body
    if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
        raise ValueError("it is not a single call")
    kwargs = {}
    for keyword in call.keywords:
        if keyword.arg is None or keyword.arg in kwargs:
            raise ValueError("each keyword must be named, once")
        kwargs[keyword.arg] = _value(keyword.value, 0)
    return Spec(shape[1], tuple(_value(node, 0) for node in call.args), kwargs)


def _value(node: ast.expr, depth: int) -> Any:
    if isinstance(node, ast.List | ast.Tuple) and depth <= MAX_DEPTH:
        return [_value(item, depth + 1) for item in node.elts]
    return _number(node, depth)


def _number(node: ast.expr, depth: int) -> int | float:
    if depth > MAX_DEPTH:
        raise ValueError(f"it nests more than {MAX_DEPTH} deep")
    match node:
        case ast.Constant(value=int() | float() as number):
            return _bounded(number)
        case ast.Name(id=name) if name in _CONSTANTS:
            return _CONSTANTS[name]
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            number = _number(operand, depth + 1)
            return -number if isinstance(sign, ast.USub) else number
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            a, b = _number(left, depth + 1), _number(right, depth + 1)
            if isinstance(op, ast.Pow) and isinstance(b, int) and b > MAX_INTEGER_BITS:
                b = float(b)  # overflows at once, where an integer power would fill the memory
            return _bounded(_OPERATORS[type(op)](a, b))
    raise ValueError(f"{ast.unparse(node)[:40]!r} is not a number")


def _bounded(number: Any) -> int | float:
    if isinstance(number, complex):
        raise ValueError("it holds a complex number")
    if isinstance(number, int) and number.bit_length() >= MAX_INTEGER_BITS:
        raise ValueError(f"it holds an integer of {MAX_INTEGER_BITS} bits or more")
    return number
