"""Copies of messages, and their forms for traces. Plain lists and the like are copied in Rust."""

import array
import copy
import dataclasses
import enum
import math
from collections import deque
from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any

from ergonet._kinds import is_instance


def _is_named_tuple(value: object) -> bool:
    return isinstance(value, tuple) and hasattr(value, "_fields")


class _Memo(dict[int, Any]):
    """Tells `deepcopy` that each label is its own copy."""

    def __init__(self, labels: dict[int, Hashable]) -> None:
        self.labels = labels

    def get(self, key: int, default: Any = None, /) -> Any:
        return super().get(key, self.labels.get(key, default))


class Copier:
    """`deepcopy` takes several microseconds, so records go field by field."""

    def __init__(self, labels: Iterable[Hashable]) -> None:
        self.labels = {id(label): label for label in labels if type(label) not in (int, str)}

    def fields_of(self, value: Any) -> object:
        """None unless `with_fields` can make another from copies of these."""
        kind: Any = type(value)
        if hasattr(kind, "__deepcopy__"):
            return None
        if hasattr(kind, "__dataclass_fields__") and not hasattr(kind, "__slots__"):
            return vars(value) if kind.__new__ is object.__new__ else None
        return tuple(value) if _is_named_tuple(value) and not hasattr(value, "__dict__") else None

    def with_fields(self, value: Any, fields: Any) -> object:
        if isinstance(fields, tuple):
            return tuple.__new__(type(value), fields)
        other = object.__new__(type(value))
        vars(other).update(fields)
        return other

    def deep_copy(self, value: Any) -> object:
        if isinstance(value, enum.Enum):
            return value
        if is_instance(value, "numpy", "ndarray", "number") and value.dtype.kind in "biufc":
            return value.__copy__()
        if isinstance(value, memoryview):
            # It cannot copy itself, and only numpy keeps every format and shape.
            import numpy

            return numpy.array(value).data
        return copy.deepcopy(value, _Memo(self.labels))


def kind_of(message: object) -> str:
    if isinstance(message, enum.Enum):
        return message.name
    word = message
    if type(message) is dict:
        word = message.get("kind", message.get("type"))
    elif type(message) in (tuple, list):
        word = next(iter(message), None)  # type: ignore[call-overload]
    if isinstance(word, enum.Enum):
        return word.name
    if isinstance(word, str):
        return word
    return type(message).__name__ if _record(message) is not None else "message"


def _record(value: Any) -> dict[str, object] | None:
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if _is_named_tuple(value):
        return dict(value._asdict())
    return dict(vars(value)) if hasattr(value, "__dict__") and not callable(value) else None


def _slots(value: object) -> dict[str, object] | None:
    state = object.__getstate__(value) if hasattr(type(value), "__slots__") else None
    return state[1] if isinstance(state, tuple) else None


def _is_array(value: object) -> bool:
    """numpy's scalars are arrays too, and so are the series and tensors that convert to one."""
    return isinstance(value, array.array | memoryview) or hasattr(type(value), "__array__")


class _Flattening:
    """Turns one message into what JSON can hold."""

    def __init__(self, has_names: bool) -> None:
        self.has_names = has_names
        self.bulk = 0

    def plain(self, value: Any, depth: int = 0) -> object:
        has_names = self.has_names
        if isinstance(value, enum.Enum):
            return value.name if has_names else 0
        if value is None or isinstance(value, bool):
            return value
        if isinstance(value, str):
            return value.encode(errors="backslashreplace").decode()
        if isinstance(value, int):
            return int(value) if -(2**63) <= value < 2**64 else hex(value)
        if isinstance(value, float):
            return float(value) if math.isfinite(value) else str(value) if has_names else 0.0
        if isinstance(value, bytes | bytearray):
            self.bulk += len(value)
            return value.hex() if has_names else len(value)
        if depth > 16:
            return "…"

        def inner(part: object) -> object:
            return self.plain(part, depth + 1)

        if _is_array(value):
            if not has_names and (size := _own_bytes(value)) is not None:
                self.bulk += size
                return None
            if hasattr(value, "tolist"):
                return inner(_items(value))
        if isinstance(value, Mapping):
            if has_names:
                return {str(inner(key)): inner(item) for key, item in value.items()}
            return [inner(part) for pair in value.items() for part in pair]
        if isinstance(value, Set):
            return sorted(map(inner, value), key=str)
        if isinstance(value, list | tuple | deque) and not _is_named_tuple(value):
            return list(map(inner, value))
        if (fields := _record(value)) is not None or (fields := _slots(value)) is not None:
            if has_names:
                return {type(value).__name__: inner(fields)}
            return inner(list(fields.values()))
        # An address would differ from run to run.
        return type(value).__name__ if " at 0x" in str(value) else str(value)


def _own_bytes(value: Any) -> int | None:
    """None for an array of references, whose items must be weighed."""
    if isinstance(value, array.array):
        return len(value) * value.itemsize
    if not hasattr(value, "nbytes"):
        value = value.__array__()
    is_of_objects = getattr(getattr(value, "dtype", None), "hasobject", False)
    return None if is_of_objects else int(value.nbytes)


def _items(value: Any) -> object:
    if isinstance(value, memoryview):
        import numpy

        value = numpy.asarray(value)
    return value.tolist()


def plain(value: object) -> object:
    """As JSON can hold it."""
    return _Flattening(has_names=True).plain(value)


def to_weigh(value: object) -> tuple[object, int]:
    """Its shape with no names, as its binary form would be, and the bytes of its arrays apart."""
    flattening = _Flattening(has_names=False)
    return flattening.plain(value), flattening.bulk
