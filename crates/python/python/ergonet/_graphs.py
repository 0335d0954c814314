"""A graph in memory, as the content of a graph file.

The run reads that content as it would any file, and its folder keeps it. So the command line
repeats the run from the very same bytes.
"""

import json
import math
import numbers
import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ergonet import _native, _stored
from ergonet._errors import InputError, warn
from ergonet._kinds import is_instance, seconds
from ergonet._labels import Labels
from ergonet._tables import EdgeTable, unit_nanoseconds

if TYPE_CHECKING:
    import pandas

NAME = "<graph>"
"""What errors call the content."""

_Attributes = Mapping[Any, object]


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
        return _of_networkx(graph, keys)
    if is_instance(graph, "igraph", "Graph"):
        return _of_igraph(graph, keys)
    if is_instance(graph, "pandas", "DataFrame"):
        return _of_table(graph, keys)
    is_sparse = is_instance(graph, "scipy.sparse", "sparray", "spmatrix")
    if is_sparse or is_instance(graph, "numpy", "ndarray"):
        return _of_matrix(graph)
    kind, library = type(graph).__name__, type(graph).__module__.partition(".")[0]
    what = f"a {kind} is no graph" if library == "builtins" else f"{library}'s {kind} is not read"
    raise InputError(
        f"graph: {what}; give a graph of networkx or igraph, a scipy sparse matrix, a numpy array, "
        "a pandas table of edges or a file's path"
    )


def _of_networkx(graph: Any, keys: Mapping[str, Any]) -> GraphInMemory:
    attributes = {name for *_, data in graph.edges(data=True) for name in data}
    if attributes.isdisjoint(("weight", "measurement")):
        for name in attributes & {"value", "Value", "Weight", "WEIGHT", "weights"}:
            warn(
                f"the edges' `{name}` is taken as in a file, unlike in networkx; rename it `weight`"
            )
    nodes = dict(graph.nodes(data=True))
    return _as_json(nodes, graph.edges(data=True), keys, is_directed=graph.is_directed())


def _of_igraph(graph: Any, keys: Mapping[str, Any]) -> GraphInMemory:
    labels = graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount())
    if None in labels or len(set(labels)) < len(labels):
        warn("some vertices lack a `name` of their own, so all are labelled by their indices")
        labels = range(graph.vcount())
    nodes = {labels[vertex.index]: vertex.attributes() for vertex in graph.vs}
    edges = ((labels[edge.source], labels[edge.target], edge.attributes()) for edge in graph.es)
    return _as_json(nodes, edges, keys, is_directed=graph.is_directed())


def _as_json(
    nodes: Mapping[Hashable, _Attributes],
    edges: Iterable[tuple[Hashable, Hashable, _Attributes]],
    keys: Mapping[str, Any],
    *,
    is_directed: bool,
) -> GraphInMemory:
    if not nodes:
        raise InputError("graph: it has no nodes; add some")
    labels, units = Labels(nodes), unit_nanoseconds(keys)
    names, encode = labels.names, json.JSONEncoder(ensure_ascii=False).encode
    records = (_record(data, {}, id=names[node]) for node, data in nodes.items())
    links = (
        _record(data, units, source=names[source], target=names[target])
        for source, target, data in edges
    )
    lines = [
        _stored.labels_as_json_line(labels),
        f'"directed": {encode(is_directed)}, "nodes": [',
        ",\n".join(map(encode, records)),
        '], "links": [',
        ",\n".join(map(encode, links)),
        "]}\n",
    ]
    content = "\n".join(lines).encode(errors="backslashreplace")
    return GraphInMemory(content, {"format": "json"}, _describe_record, labels)


def _record(attributes: _Attributes, units: Mapping[str, int], **own: str) -> dict[str, object]:
    record: dict[str, object] = dict(own)
    for key, value in attributes.items():
        if units and (unit := units.get(str(key).lower())) and (duration := seconds(value)):
            value = duration * 1e9 / unit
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
