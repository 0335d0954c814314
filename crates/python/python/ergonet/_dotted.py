"""Between an experiment's tables and its dotted keys."""

import dataclasses
import os
from collections.abc import Iterator, Mapping
from typing import Any

from ergonet._errors import InputError
from ergonet._kinds import is_instance
from ergonet._protocol import Protocol


def spelled_out(key: object, value: Any, keeps_graph: bool = False) -> Iterator[tuple[str, Any]]:
    """With a key of its own for each entry of a table, so that later ones add to it. The first
    `graph` stays whole, so that another source of the graph replaces its keys."""
    if not isinstance(key, str):
        raise InputError(f"{key!r} is no key; write one such as network.loss")
    if value is None:
        # To a protocol in Python it is a value like any other.
        yield from [(key, None)] if key.startswith("protocol.") and key != "protocol.name" else []
    elif key == "graph" and is_instance(value, "scipy.sparse", "dok_array", "dok_matrix"):
        # Those are dictionaries too.
        yield key, value.tocsr()
    elif key == "graph" and isinstance(value, Mapping) and keeps_graph:
        yield key, nested(value)
    elif "." not in key and isinstance(value, Mapping) and key != "faults":
        for inner, item in value.items():
            yield from spelled_out(f"{key}.{inner}", item)
    elif key == "protocol":
        yield from spelled_out("protocol.name", value)
    elif key == "protocol.name" and isinstance(value, Protocol) and dataclasses.is_dataclass(value):
        yield key, type(value)
        for field in dataclasses.fields(value):
            if field.init:
                yield f"protocol.{field.name}", getattr(value, field.name)
    elif key == "graph" and isinstance(value, str | os.PathLike):
        yield "graph.file", value
    else:
        yield key, value


def nested(table: Mapping[str, Any]) -> dict[str, Any]:
    """With a table for each dot in a key."""
    tables: dict[str, Any] = {}
    for key, value in table.items():
        outer, dot, inner = str(key).partition(".")
        merge(tables, {outer: nested({inner: value}) if dot else value})
    return tables


def merge(table: dict[str, Any], more: Mapping[str, Any]) -> None:
    for key, value in more.items():
        are_tables = isinstance(value, Mapping) and isinstance(table.get(key), Mapping)
        table[key] = {**table[key], **value} if are_tables else value


def leaves(vary: object) -> Iterator[tuple[str, Any]]:
    if not isinstance(vary, Mapping):
        raise InputError('sweep.vary: give a dictionary, such as {"network.loss": [0, 0.1]}')
    for key, value in vary.items():
        if isinstance(value, Mapping):
            yield from ((f"{key}.{inner}", item) for inner, item in leaves(value))
        else:
            yield "protocol.name" if key == "protocol" else str(key), value
