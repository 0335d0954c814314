"""Python's values as those of an experiment file."""

import datetime
import numbers
import os
from collections.abc import Iterable, Mapping, Set
from typing import Any

from ergonet._errors import InputError
from ergonet._graphs import as_csv, is_instance
from ergonet._labels import Labels

Plain = bool | int | float | str | list[Any] | dict[str, Any]

_HOLD_NODES = {
    *("anchors", "between", "crash", "from", "link_down", "links"),
    *("nodes", "partition", "pause", "rates", "sources", "to"),
}
"""The keys whose values are nodes, or lists of them. Only there is a tuple taken for a label."""

_MOST_DEPTH = 32


def plain(key: str, value: Any, labels: Labels, depth: int = 0) -> Plain:
    """The value at `key` with names for labels, and with nothing that TOML cannot hold."""
    if depth > _MOST_DEPTH:
        raise InputError(f"{key.split('.')[0]}: it is nested too deeply, or contains itself")
    last = key.rpartition(".")[2].partition("[")[0]
    if last in _HOLD_NODES and _is_node(value, labels):
        return labels.name(value)
    if (single := _single(key, value)) is not None:
        return single
    if is_instance(value, "pandas", "DataFrame") and last == "data":
        return {"text": as_csv(value, labels, has_header=True), "header": True, "delimiter": ","}
    if is_instance(value, "pandas", "DataFrame", "Series"):
        if not value.index.is_unique:
            twice = value.index[value.index.duplicated()][0]
            raise InputError(f"{key}: the index has {twice!r} twice; give one row for each node")
        value = dict(zip(value.index, value.to_numpy().tolist(), strict=True))
    if isinstance(value, Mapping) or is_instance(value, "networkx.classes.reportviews", *_BY_NODE):
        named = ((labels.name(inner), item) for inner, item in dict(value).items())
        return {
            name: plain(f"{key}.{name}", item, labels, depth + 1)
            for name, item in named
            if item is not None
        }
    if is_instance(value, "numpy", "ndarray"):
        if value.dtype.kind == "f" and value.ndim > 0:
            return list(value.tolist())
        return plain(key, value.tolist(), labels, depth + 1)
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        items = [plain(f"{key}[{at}]", item, labels, depth + 1) for at, item in enumerate(value)]
        return sorted(items, key=str) if isinstance(value, Set) else items
    what = "None" if value is None else f"a {type(value).__name__}"
    raise InputError(f"{key}: {what} does not fit here; use numbers, texts, lists and dictionaries")


_BY_NODE = ("DiDegreeView", "NodeDataView")


def _is_node(value: object, labels: Labels) -> bool:
    if value in labels:
        # A whole number stands for its digits anyway, and may be a rate or a time.
        return not isinstance(value, numbers.Real) or (
            isinstance(value, numbers.Integral) and labels.names[value] != str(value)
        )
    # A tuple that no node has should be reported as an unknown node.
    is_flat = type(value) is tuple and all(type(part) in (int, str) for part in value)
    has_tuples = type(next(iter(labels.names), None)) is tuple
    return is_flat and has_tuples and not any(part in labels for part in value)  # type: ignore[attr-defined]


def _single(key: str, value: Any) -> Plain | None:
    if isinstance(value, bool) or is_instance(value, "numpy", "bool_"):
        return bool(value)
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if is_instance(value, "numpy", "timedelta64"):
        return f"{value.astype('timedelta64[ns]').astype(int)}ns"
    if isinstance(value, numbers.Integral):
        if not -(2**63) <= int(value) < 2**63:
            raise InputError(f"{key}: the number is too large; use one below 2**63")
        return int(value)
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, str | os.PathLike):
        text = str.__str__(os.fsdecode(value))
        if text.encode(errors="replace").decode() != text:
            raise InputError(f"{key}: {text!a} is not valid Unicode; rename it")
        return text
    return None
