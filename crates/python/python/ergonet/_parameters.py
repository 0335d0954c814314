"""The parameters of a protocol in Python. The experiment records each as TOML, and the class gets
it back as it was given, also when a stored run is repeated."""

import ast
import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from ergonet._digests import digest
from ergonet._errors import InputError
from ergonet._keys import Plain, plain
from ergonet._kinds import is_instance, unboxed
from ergonet._labels import Labels
from ergonet._stored import tagged, untagged


class Parameters:
    def __init__(self, labels: Labels) -> None:
        self.labels = labels
        self.given: dict[str, list[tuple[Plain, object]]] = {}

    def record(self, name: str, value: object, *, also_for_built_in: bool) -> Plain:
        if isinstance(value, str) and untagged(f"protocol.{name}", value):
            return value
        if isinstance(value, Iterator):
            raise InputError(f"protocol.{name}: one run would use the iterator up; give a list")
        value = unboxed(value)
        is_plain = also_for_built_in or type(value) is float or _survives_toml(value)
        recorded = plain(f"protocol.{name}", value, self.labels) if is_plain else _spelled(value)
        self.given.setdefault(name, []).append((recorded, value))
        return recorded

    def restore(self, name: str, recorded: object, default: object) -> object:
        for other, value in self.given.get(name, ()):
            if other == recorded and isinstance(other, bool) == isinstance(recorded, bool):
                return value
        if (parts := untagged(f"protocol.{name}", recorded)) is None:
            # The experiment takes 2.0 for 2.
            return float(recorded) if type(recorded) is int and type(default) is float else recorded
        kind, text = parts
        if kind not in ("literal", "array"):
            raise InputError(f"protocol.{name}: a file cannot hold {recorded}; set it again")
        try:
            return _array(text) if kind == "array" else ast.literal_eval(text)
        except (ValueError, TypeError, SyntaxError, RecursionError) as error:
            raise InputError(
                f"protocol.{name}: it cannot be read ({error}); set it again"
            ) from None


def _survives_toml(value: Any, depth: int = 0) -> bool:
    if type(value) is list and depth < 8:
        return all(_survives_toml(item, depth + 1) for item in value)
    if type(value) is dict and depth < 8:
        return all(
            type(key) is str and _survives_toml(item, depth + 1) for key, item in value.items()
        )
    if type(value) is int:
        return abs(value) < 2**63
    return type(value) in (bool, str) or (type(value) is float and not value.is_integer())


def _spelled(value: Any) -> str:
    if is_instance(value, "numpy", "ndarray") and value.dtype.kind in "biuf":
        return tagged("array", json.dumps([str(value.dtype), value.shape, value.ravel().tolist()]))
    if value is None or type(value) in (tuple, list, dict, set, bytes, int):
        with suppress(ValueError, TypeError, SyntaxError, RecursionError):
            # The order of a set differs from one process to the next.
            is_set = type(value) is set and value
            text = f"{{{', '.join(sorted(map(repr, value)))}}}" if is_set else repr(value)
            if ast.literal_eval(text) == value:
                return tagged("literal", text)
    name = getattr(value, "__name__", type(value).__name__)
    return tagged("object", f"{name} {digest(value, getattr(value, '__module__', None) or '')}")


def _array(text: str) -> object:
    import numpy

    dtype, shape, items = json.loads(text)
    return numpy.array(items, dtype).reshape(shape)
