"""A graph in memory, as the content of a graph file.

The run reads that content as it would any file, and its folder keeps it. So the command line
repeats the run from the very same bytes.
"""

import json
import math
import numbers
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ergonet import _native, _stored
from ergonet._errors import InputError, warn
from ergonet._kinds import is_instance, seconds
from ergonet._labels import Labels
from ergonet._tables import EdgeTable

if TYPE_CHECKING:
    import pandas

NAME = "<graph>"
"""What errors call the content."""


@dataclass
class GraphInMemory:
    content: bytes
    keys: dict[str, object]
    """Those of `[graph]` that say how to read it."""
    describe: Callable[[int, str], str]
    """What a line of the content stands for, from its number and its text."""
    labels: Labels = field(default_factory=Labels)

    def reworded(self, text: str) -> str:
        """An error's text with places in the user's graph, rather than in the content."""

        def place(match: re.Match[str]) -> str:
            line = int(match[1] or 0)
            lines = self.content.split(b"\n", line)
            is_there = 0 < line <= len(lines)
            return self.describe(line, lines[line - 1].decode()) if is_there else "graph"

        return re.sub(rf"{NAME}(?::(\d+))?", place, text)


def in_memory(graph: Any, keys: Mapping[str, Any]) -> GraphInMemory:
    """`keys` are the experiment's own, of `[graph]`."""
    if is_instance(graph, "networkx", "Graph"):
        return _of_networkx(graph)
    if is_instance(graph, "pandas", "DataFrame"):
        return _of_table(graph, keys)
    is_sparse = is_instance(graph, "scipy.sparse", "sparray", "spmatrix")
    if is_sparse or is_instance(graph, "numpy", "ndarray"):
        return _of_matrix(graph)
    raise InputError(
        f"graph: a {type(graph).__name__} is no graph; give a networkx graph, a scipy sparse "
        "matrix, a numpy array, a pandas table of edges or a file's path"
    )


def _of_networkx(graph: Any) -> GraphInMemory:
    if len(graph) == 0:
        raise InputError("graph: it has no nodes; add some")
    attributes = {name for *_, data in graph.edges(data=True) for name in data}
    if attributes.isdisjoint(("weight", "measurement")):
        for name in attributes & {"value", "Value", "Weight", "WEIGHT", "weights"}:
            warn(
                f"the edges' `{name}` is taken as in a file, unlike in networkx; rename it `weight`"
            )
    labels = Labels(graph)
    names, encode = labels.names, json.JSONEncoder(ensure_ascii=False).encode
    nodes = (_record(data, id=names[node]) for node, data in graph.nodes(data=True))
    links = (
        _record(data, source=names[source], target=names[target])
        for source, target, data in graph.edges(data=True)
    )
    lines = [
        _stored.labels_as_json_line(labels),
        f'"directed": {encode(graph.is_directed())}, "nodes": [',
        ",\n".join(map(encode, nodes)),
        '], "links": [',
        ",\n".join(map(encode, links)),
        "]}\n",
    ]
    content = "\n".join(lines).encode(errors="backslashreplace")
    return GraphInMemory(content, {"format": "json"}, _describe_record, labels)


def _record(attributes: Mapping[Any, object], **own: str) -> dict[str, object]:
    record: dict[str, object] = dict(own)
    for key, value in attributes.items():
        if value is not None:
            record[f"{key}_" if key in own else str(key)] = _cell(value)
    return record


def _cell(value: object) -> object:
    """What is no number stays a text, so that it is an error only if the run uses it."""
    if type(value) in (int, str) or (type(value) is float and math.isfinite(value)):
        return value
    if (duration := seconds(value)) is not None:
        return _cell(duration)
    if isinstance(value, numbers.Integral) or is_instance(value, "numpy", "bool_"):
        return int(value)  # type: ignore[call-overload]
    if isinstance(value, numbers.Real):
        return float(value) if math.isfinite(value) else str(value)
    return str(value)[:100]


def _describe_record(_: int, text: str) -> str:
    try:
        record = json.loads(text.rstrip(","))
    except ValueError:
        return "graph"
    if "source" in record and "target" in record:
        return f"the graph's edge from {record['source']} to {record['target']}"
    return f"the graph's node {record.get('id')}"


def _of_matrix(matrix: Any) -> GraphInMemory:
    import numpy

    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1] or matrix.shape[0] == 0:
        raise InputError(
            f"graph: an array of the shape {matrix.shape} is no adjacency matrix; give a square "
            'one, or a list of edges as pandas.DataFrame(edges, columns=["source", "target"])'
        )
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"graph: the matrix holds {matrix.dtype}; give real numbers")
    if isinstance(matrix, numpy.ndarray):
        dense = numpy.asarray(numpy.ma.filled(matrix, 0))
        rows, columns = dense.nonzero()
        values = dense[rows, columns]
    else:
        # In one order, and with one entry for a pair, however it is stored.
        matrix = matrix.tocsr(copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        entries = matrix.tocoo()
        rows, columns, values = entries.row, entries.col, entries.data
    content = _native.matrix_market(
        matrix.shape[0],
        numpy.ascontiguousarray(rows, numpy.int64),
        numpy.ascontiguousarray(columns, numpy.int64),
        None if values.dtype.kind == "b" else numpy.ascontiguousarray(values, numpy.float64),
    )
    return GraphInMemory(content, {"format": "mtx", "first_node": 0}, _describe_entry)


def _describe_entry(line: int, text: str) -> str:
    if line <= 2:
        return "graph"
    row, column = (int(word) - 1 for word in text.split()[:2])
    return f"graph[{row}, {column}]"


def _of_table(table: "pandas.DataFrame", keys: Mapping[str, Any]) -> GraphInMemory:
    edges = EdgeTable(table, keys)
    text = edges.as_csv() + _stored.labels_as_remarks(edges.labels)
    content = text.encode(errors="backslashreplace")
    return GraphInMemory(content, edges.keys, edges.describe, edges.labels)
