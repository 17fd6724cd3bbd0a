"""Results as versioned, strict JSON."""

import dataclasses
import math
import numbers
from typing import Any

from rvaudit.records.exploration import shown
from rvaudit.records.outcomes import Record, SearchRecord, as_suite

#: Version 2 adds the records of searches. A file that holds none is written as version 1.
FORMAT_VERSION = 2


def document_of(result: Record) -> dict[str, Any]:
    kinds = {case.result.kind for case in as_suite(result).cases if case.result is not None}
    version = 1 if kinds <= {"audit"} else 2
    header = {"format": "rvaudit", "format_version": version, "kind": result.kind}
    return {**header, "verdict": result.verdict, **encode(result)}


def encode(value: Any) -> Any:
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        names = ["kind"] * isinstance(value, SearchRecord)
        names += [field.name for field in dataclasses.fields(value)]
        return {name: encode(getattr(value, name)) for name in names}
    if isinstance(value, dict):
        return {key: encode(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [encode(item) for item in value]
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if not isinstance(value, numbers.Real):  # one of an exploration's choices, such as a dtype
        return shown(value)
    return float(value) if math.isfinite(value) else str(float(value))
