"""A graph in memory, as the content of a graph file.

The run reads that content as it would any file, and its folder keeps it. So the command line
repeats the run from the very same bytes.
"""

import csv
import json
import math
import numbers
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ergonet import _native
from ergonet._errors import InputError, warn
from ergonet._labels import Labels

if TYPE_CHECKING:
    import pandas

NAME = "<graph>"
"""What errors call the content."""

_LABELS_START = b'{"graph": {"python_labels": '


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


def is_instance(value: object, module: str, *types: str) -> bool:
    """Without importing the module: if nobody has, there is no such value."""
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(value, tuple(getattr(loaded, name) for name in types))


def in_memory(graph: Any) -> GraphInMemory:
    if is_instance(graph, "networkx", "Graph"):
        return _of_networkx(graph)
    if is_instance(graph, "pandas", "DataFrame"):
        return _of_table(graph)
    sparse = sys.modules.get("scipy.sparse")
    if (sparse and sparse.issparse(graph)) or is_instance(graph, "numpy", "ndarray"):
        return _of_matrix(graph)
    raise InputError(
        f"graph: a {type(graph).__name__} is no graph; give a networkx graph, a scipy sparse "
        "matrix, a numpy array, a pandas table of edges or a file's path"
    )


def _of_networkx(graph: Any) -> GraphInMemory:
    if len(graph) == 0:
        raise InputError("graph: it has no nodes; add some")
    attributes = {name for *_, data in graph.edges(data=True) for name in data}
    if "value" in attributes and attributes.isdisjoint(("weight", "measurement")):
        warn("the edges' `value` is taken as in a file, unlike in networkx; rename it `weight`")
    labels = Labels(graph)
    names, encode = labels.names, json.JSONEncoder(ensure_ascii=False).encode
    nodes = (_record(data, id=names[node]) for node, data in graph.nodes(data=True))
    links = (
        _record(data, source=names[source], target=names[target])
        for source, target, data in graph.edges(data=True)
    )
    lines = [
        _LABELS_START.decode() + json.dumps(labels.literals()) + "},",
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
    if isinstance(value, numbers.Integral) or is_instance(value, "numpy", "bool_"):
        return int(value)  # type: ignore[call-overload]
    if isinstance(value, numbers.Real):
        return float(value) if math.isfinite(value) else str(value)
    if hasattr(value, "total_seconds"):
        return value.total_seconds()
    return str(value)[:100]


def _describe_record(_: int, text: str) -> str:
    try:
        record = json.loads(text.rstrip(","))
    except ValueError:
        return "graph"
    if "source" in record and "target" in record:
        return f"the graph's edge from {record['source']} to {record['target']}"
    return f"the graph's node {record.get('id')}"


def stored_labels(first_line: bytes) -> Labels:
    """From the copy of a networkx graph that a folder keeps."""
    if not first_line.startswith(_LABELS_START):
        return Labels()
    return Labels.from_literals(json.loads(first_line[len(_LABELS_START) :].rstrip()[:-2]))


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


def _of_table(table: "pandas.DataFrame") -> GraphInMemory:
    if table.empty:
        raise InputError("graph: the table is empty; give a row for each edge")
    if table.shape[0] == table.shape[1] and set(table.index) == set(table.columns):
        raise InputError(
            "graph: the table's rows and columns have the same labels; if it is an adjacency "
            "matrix give networkx.from_pandas_adjacency(table), and otherwise name its columns "
            '"source" and "target"'
        )
    if table.index.nlevels > 1:
        table = table.reset_index()
    texts = (table.iloc[:, place].dropna() for place in _text_columns(table))
    try:
        labels = Labels((label for text in texts for label in text.unique()), are_all=False)
    except TypeError as error:
        raise InputError(f"graph: a cell is no label and no number ({error}); drop its column") from None
    has_header = not all(isinstance(name, numbers.Integral) for name in table.columns)
    keys = {"format": "csv", "delimiter": ",", "decimal": ".", "header": has_header}
    content = as_csv(table, labels, has_header=has_header).encode()
    return GraphInMemory(content, keys, _describe_row if has_header else _describe_bare_row, labels)


def _text_columns(table: "pandas.DataFrame") -> list[int]:
    return [place for place, dtype in enumerate(table.dtypes) if dtype.kind in "OSU"]


def as_csv(table: "pandas.DataFrame", labels: Labels, *, has_header: bool) -> str:
    """With names for labels, and seconds for durations."""
    import pandas

    columns = {}
    for place in range(table.shape[1]):
        column = table.iloc[:, place].reset_index(drop=True)
        if column.dtype.kind in "OSU":
            column = column.astype(object).map(labels.name, na_action="ignore")
        elif column.dtype.kind == "m":
            column = column / pandas.Timedelta(seconds=1)
        elif column.dtype.kind == "b":
            column = column.astype("Int8")
        elif column.dtype.kind == "f":
            column = column.astype("float64")
            # A join or a gap turns whole numbers into floats, and 1.0 is still node 1.
            present = column.dropna()
            if ((present.abs() < 2**53) & (present.round() == present)).all():
                column = column.astype("Int64")
        columns[place] = column
    header = [" ".join(str(name).split()) for name in table.columns] if has_header else False
    return pandas.DataFrame(columns).to_csv(
        header=header, index=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC
    )


def _describe_row(line: int, text: str) -> str:
    return "graph.columns" if line == 1 else _describe_bare_row(line - 1, text)


def _describe_bare_row(line: int, _: str) -> str:
    return f"graph.iloc[{line - 1}]"
