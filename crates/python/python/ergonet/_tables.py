"""A pandas table as CSV."""

import csv
import numbers
from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, Any

from ergonet._errors import InputError
from ergonet._labels import Labels

if TYPE_CHECKING:
    from pandas import DataFrame, Series

_END_HEADINGS = [
    *(("source", "target"), ("from", "to"), ("src", "dst"), ("sender", "receiver")),
    *(("node1", "node2"), ("i", "j"), ("u", "v")),
]
_TIME_ROLES = ("time", "start", "end")
_UNIT_SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86400}


class EdgeTable:
    """Its ends are settled here rather than by the reader, since only they hold labels."""

    def __init__(self, table: "DataFrame", graph_keys: Mapping[str, Any]) -> None:
        if table.empty:
            raise InputError("graph: the table is empty; give a row for each edge")
        if table.shape[0] == table.shape[1] and set(table.index) == set(table.columns):
            raise InputError(f"graph: the table's rows and columns have the same labels; {_CURE}")
        self.has_header = not all(isinstance(name, numbers.Integral) for name in table.columns)
        has_named_index = any(name and name not in table.columns for name in table.index.names)
        self.table = table.reset_index() if has_named_index and self.has_header else table
        self.graph_keys = graph_keys
        roles = graph_keys.get("columns")
        self.roles: Mapping[str, Any] = roles if isinstance(roles, Mapping) else {}
        self.ends = self._find_ends()
        self.keys: dict[str, object] = {"format": "csv", "delimiter": ",", "decimal": "."}
        self.keys["header"] = self.has_header
        for role, place in zip(("source", "target"), self.ends, strict=True):
            self.keys[f"columns.{role}"] = place + 1
        self.labels = self._find_labels()

    def _place(self, role: str) -> int | None:
        """As in a file, a number is a position from 1."""
        choice = self.roles.get(role, role)
        headings = [str(name).lower() for name in self.table.columns] if self.has_header else []
        if str(choice).lower() in headings:
            return headings.index(str(choice).lower())
        if isinstance(choice, numbers.Integral) and 0 < int(choice) <= self.table.shape[1]:
            return int(choice) - 1
        if role in self.roles and role in _END_HEADINGS[0]:
            known = ", ".join(map(repr, self.table.columns))
            raise InputError(
                f"graph.columns.{role}: the table has no column {choice!r}; use one of {known}, or "
                "a position from 1"
            )
        return None

    def _find_ends(self) -> tuple[int, int]:
        for pair in _END_HEADINGS:
            source, target = map(self._place, pair)
            if source is not None and target is not None:
                return source, target
        taken = {self._place(role) for role in (*self.roles, "weight")}
        left = [place for place in range(self.table.shape[1]) if place not in taken]
        is_plain = len(left) == 2 or (len(left) > 2 and not self.has_header)
        if is_plain and not {"source", "target"} & set(self.roles):
            return left[0], left[1]
        raise InputError(f"graph: it is not clear which two columns are the edges' ends; {_CURE}")

    def _find_labels(self) -> Labels:
        ends = [self.table.iloc[:, place] for place in self.ends]
        for end in ends:
            for row in end.isna().to_numpy().nonzero()[0][:1]:
                raise InputError(f"graph.iloc[{row}]: the edge has no {end.name!r}; drop the row")
        if all(end.dtype.kind in "iu" for end in ends):
            return Labels()
        try:
            return Labels(_whole(label) for end in ends for label in end.drop_duplicates().tolist())
        except TypeError as error:
            raise InputError(
                f"graph: an end is no label ({error}); use tuples, not lists"
            ) from None

    def as_csv(self) -> str:
        units = {self._place("delay"): self.graph_keys.get("delay_unit")}
        units.update((self._place(role), self.graph_keys.get("time_unit")) for role in _TIME_ROLES)
        names = self.labels.names

        def cells(place: int, column: "Series[Any]") -> "Series[Any]":
            if place not in self.ends:
                return _cells(column, _one_line, str(units.get(place)))
            return column.astype(object).map(names.__getitem__) if names else column

        return _as_csv(self.table, cells, has_header=self.has_header)

    def describe(self, line: int, _: str) -> str:
        row = line - 1 - self.has_header
        return "graph.columns" if row < 0 else f"graph.iloc[{row}]"


_CURE = (
    'name them "source" and "target", or set graph.columns.source and graph.columns.target; for an '
    "adjacency matrix, give networkx.from_pandas_adjacency(table)"
)


def _whole(label: Hashable) -> Hashable:
    """A join or a gap turns whole numbers into floats, and 1.0 is still node 1."""
    return int(label) if isinstance(label, float) and label.is_integer() else label


def _one_line(cell: object) -> str:
    return " ".join(str(cell).split())


def _cells(column: "Series[Any]", text: Callable[[Any], str], unit: str) -> "Series[Any]":
    import pandas

    column = column.infer_objects()
    if column.dtype.kind == "m":
        each = pandas.Timedelta(round(1e9 * _UNIT_SECONDS.get(unit, 1)), "ns")
        return pandas.to_timedelta(column) / each
    if column.dtype.kind == "b":
        return column.astype("Int8")
    if column.dtype.kind == "f":
        column = column.astype("float64")
        present = column.dropna()
        are_whole = ((present.abs() < 2**53) & (present.round() == present)).all()
        return column.astype("Int64") if are_whole else column
    is_text = column.dtype.kind in "OSU"
    return column.astype(object).map(text, na_action="ignore") if is_text else column


def _as_csv(
    table: "DataFrame", cells: Callable[[int, "Series[Any]"], "Series[Any]"], *, has_header: bool
) -> str:
    import pandas

    places = range(table.shape[1])
    columns = {place: cells(place, table.iloc[:, place].reset_index(drop=True)) for place in places}
    return pandas.DataFrame(columns).to_csv(
        header=list(map(_one_line, table.columns)) if has_header else False,
        index=False,
        lineterminator="\n",
        quoting=csv.QUOTE_NONNUMERIC,
    )


def data_as_csv(table: "DataFrame", labels: Labels) -> str:
    """For a protocol's data, where a column may name each row's node."""

    def text(cell: Any) -> str:
        return labels.name(cell) if cell in labels else _one_line(cell)

    return _as_csv(table, lambda _, column: _cells(column, text, "s"), has_header=True)
