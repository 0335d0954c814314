"""Python's values as those of an experiment file."""

import datetime
import numbers
import os
import re
from collections.abc import Iterable, Mapping, Set
from typing import Any

from ergonet._errors import InputError
from ergonet._kinds import is_instance, seconds
from ergonet._labels import Labels
from ergonet._tables import data_as_csv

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
    is_number = re.fullmatch(r"trace\.(from|to)|.*rates\[\d+]\[2]", key)
    holds_nodes = last in _HOLD_NODES and not is_number
    if holds_nodes and _is_node(value, labels):
        return labels.name(value)
    if (single := _single(key, value)) is not None:
        return single
    if is_instance(value, "pandas", "DataFrame") and last == "data":
        return {"text": data_as_csv(value, labels), "header": True, "delimiter": ","}
    if is_instance(value, "pandas", "Series") and holds_nodes and last != "anchors":
        value = value.tolist()
    elif is_instance(value, "pandas", "DataFrame", "Series"):
        if not value.index.is_unique:
            twice = value.index[value.index.duplicated()][0]
            raise InputError(f"{key}: the index has {twice!r} twice; give one row for each node")
        value = dict(zip(value.index, value.to_numpy(), strict=True))
    if isinstance(value, Mapping) or is_instance(value, "networkx.classes.reportviews", *_BY_NODE):
        named = ((labels.name(inner), item) for inner, item in dict(value).items())
        return {
            name: plain(f"{key}.{name}", item, labels, depth + 1)
            for name, item in named
            if item is not None
        }
    if is_instance(value, "numpy", "ndarray"):
        if value.ndim == 0:
            return plain(key, value[()], labels, depth + 1)
        if value.dtype.kind in "fi" and not holds_nodes:
            return list(value.tolist())
    if isinstance(value, Set) and not (holds_nodes or last in ("events", "kinds")):
        raise InputError(f"{key}: a set has no order; give a dictionary by label, or a list")
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        items = [plain(f"{key}[{at}]", item, labels, depth + 1) for at, item in enumerate(value)]
        return sorted(items, key=str) if isinstance(value, Set) else items
    what = "None" if value is None else f"a {type(value).__name__}"
    raise InputError(f"{key}: {what} does not fit here; use numbers, texts, lists and dictionaries")


_BY_NODE = ("DiDegreeView", "NodeDataView")


def _is_node(value: Any, labels: Labels) -> bool:
    if value in labels:
        # A whole number stands for its digits anyway, and may be a count.
        return labels.names[value] != str(value) or not isinstance(value, numbers.Integral)
    # A tuple that no node has should be reported as an unknown node.
    is_flat = type(value) is tuple and all(type(part) in (int, str) for part in value)
    has_tuples = type(next(iter(labels.names), None)) is tuple
    return is_flat and has_tuples and not any(part in labels for part in value)


def _single(key: str, value: Any) -> Plain | None:
    if isinstance(value, bool) or is_instance(value, "numpy", "bool_"):
        return bool(value)
    if (duration := seconds(value)) is not None:
        return duration
    if is_instance(value, "numpy", "datetime64"):
        return str(value)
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
