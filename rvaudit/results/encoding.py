"""Results as versioned, strict JSON."""

import dataclasses
import math
import numbers
from typing import Any

from rvaudit.records.outcomes import Record, SuiteRecord

FORMAT_VERSION = 1


def document_of(result: Record) -> dict[str, Any]:
    kind = "suite" if isinstance(result, SuiteRecord) else "audit"
    header = {"format": "rvaudit", "format_version": FORMAT_VERSION, "kind": kind}
    return {**header, "verdict": result.verdict, **encode(result)}


def encode(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {
            field.name: encode(getattr(value, field.name)) for field in dataclasses.fields(value)
        }
    if isinstance(value, dict):
        return {key: encode(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [encode(item) for item in value]
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    return float(value) if math.isfinite(value) else str(float(value))
