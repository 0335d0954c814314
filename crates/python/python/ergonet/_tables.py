"""A pandas table as CSV."""

import csv
import numbers
from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, Any

from ergonet._errors import InputError, warn
from ergonet._labels import Labels

if TYPE_CHECKING:
    from pandas import DataFrame, Series

_END_HEADINGS = [
    *(("source", "target"), ("from", "to"), ("src", "dst"), ("sender", "receiver")),
    *(("node1", "node2"), ("i", "j"), ("u", "v")),
]
_TIME_HEADINGS = ("time", "t", "ts", "timestamp")
_SECOND = 10**9
_UNIT_NANOSECONDS = {"ns": 1, "us": 10**3, "ms": 10**6, "min": 60 * _SECOND}
_UNIT_NANOSECONDS |= {"h": 3600 * _SECOND, "d": 86400 * _SECOND}


def _roles(graph_keys: Mapping[str, Any]) -> Mapping[str, Any]:
    roles = graph_keys.get("columns")
    return roles if isinstance(roles, Mapping) else {}


def unit_nanoseconds(graph_keys: Mapping[str, Any]) -> dict[str, int]:
    """The columns that are not read in seconds, by name in lower case or by position from 1.

    A duration there must be written in that unit.
    """
    roles = _roles(graph_keys)
    times = [roles[role] for role in ("time", "start", "end") if role in roles] or _TIME_HEADINGS
    columns = {"delay_unit": [roles.get("delay", "delay")], "time_unit": times}
    return {
        str(column).lower(): unit
        for key, chosen in columns.items()
        if (unit := _UNIT_NANOSECONDS.get(str(graph_keys.get(key))))
        for column in chosen
    }


class EdgeTable:
    """Its ends are settled here rather than by the reader, since only they hold labels."""

    def __init__(self, table: "DataFrame", graph_keys: Mapping[str, Any]) -> None:
        if table.empty:
            raise InputError("graph: the table is empty; give a row for each edge")
        self.has_header = not all(isinstance(name, numbers.Integral) for name in table.columns)
        self.graph_keys, self.roles = graph_keys, _roles(graph_keys)
        if self._may_be_matrix(table):
            raise InputError(f"graph: the table's rows and columns have the same labels; {_CURE}")
        has_named_index = any(name and name not in table.columns for name in table.index.names)
        self.table = table.reset_index() if has_named_index and self.has_header else table
        self.headings = [str(name).lower() for name in self.table.columns if self.has_header]
        self._question_positions()
        self.ends = self._find_ends()
        self.keys: dict[str, object] = {"format": "csv", "delimiter": ",", "decimal": "."}
        self.keys["header"] = self.has_header
        for role, place in zip(("source", "target"), self.ends, strict=True):
            # The reader would take a heading such as "1" before the position.
            is_shadowed = str(place + 1) in self.headings
            self.keys[f"columns.{role}"] = self.headings[place] if is_shadowed else place + 1
        self.labels = self._find_labels()

    def _may_be_matrix(self, table: "DataFrame") -> bool:
        if table.shape[0] != table.shape[1] or set(table.index) != set(table.columns):
            return False
        # pandas counts the rows and the columns of any table alike, unless they are named.
        holds_numbers = all(kind.kind in "biuf" for kind in table.infer_objects().dtypes.iloc[:2])
        return (self.has_header or holds_numbers) and "source" not in self.roles

    def _question_positions(self) -> None:
        labels = [] if self.has_header else self.table.columns.tolist()
        for role, choice in self.roles.items():
            is_label = isinstance(choice, numbers.Integral) and choice in labels
            if is_label and (place := labels.index(choice) + 1) != choice:
                warn(
                    f"graph.columns.{role} = {choice} is a position from 1; for the column "
                    f'labelled {choice}, give {place}, or "{choice}" with table.rename(columns=str)'
                )

    def _place(self, role: str) -> int | None:
        """As in a file, a number is a position from 1."""
        choice = self.roles.get(role, role)
        if str(choice).lower() in self.headings:
            return self.headings.index(str(choice).lower())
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
            if end.isna().any():
                row = end.isna().to_numpy().argmax()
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
        units = {
            self.headings.index(column) if column in self.headings else int(column) - 1: unit
            for column, unit in unit_nanoseconds(self.graph_keys).items()
            if column in self.headings or column.isdecimal()
        }
        names = self.labels.names

        def cells(place: int, column: "Series[Any]") -> "Series[Any]":
            if place not in self.ends:
                return _cells(column, _one_line, units.get(place, _SECOND))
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


def _cells(column: "Series[Any]", text: Callable[[Any], str], unit: int) -> "Series[Any]":
    import pandas

    column = column.infer_objects()
    if column.dtype.kind == "m":
        return pandas.to_timedelta(column) / pandas.Timedelta(unit, "ns")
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

    return _as_csv(table, lambda _, column: _cells(column, text, _SECOND), has_header=True)
