"""A folder's files, held in memory. So they outlast a temporary folder, and a later run in it."""

import io
import json
import tomllib
from collections.abc import Hashable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ergonet import _native, _stored
from ergonet._errors import Error, InputError
from ergonet._labels import Labels

if TYPE_CHECKING:
    import pandas

_FORMAT = 1
_NODE_COLUMNS = {"drawing.csv": ["source", "target"], "runs.csv": [], "points.csv": []}
_TEXT_COLUMNS = {
    "components.csv": ["component"],
    "paths.csv": ["component"],
    "metrics.csv": ["metric"],
    "distributions.csv": ["metric"],
    "traffic.csv": ["kind"],
    "runs.csv": ["verdict", "failure"],
}
_LEDGER = "ergonet-files.txt"


class Folder:
    def __init__(self, path: Path, labels: Labels | None, *, is_temporary: bool) -> None:
        self.path = None if is_temporary else path.absolute()
        if is_temporary:
            files = [file for file in path.rglob("*") if file.name != ".ergonet-lock"]
        else:
            # A trace or a graph may be large, and stays where it is until it is asked for.
            patterns = ("*.csv", "*.json", "*.toml", "report.html", "plots/*.svg")
            files = [file for pattern in patterns for file in path.glob(pattern)]
            if (path / _LEDGER).exists():
                own = set((path / _LEDGER).read_text(encoding="utf-8").splitlines())
                files = [file for file in files if file.relative_to(path).as_posix() in own]
        self.files = {
            file.relative_to(path).as_posix(): file.read_bytes() for file in files if file.is_file()
        }
        self.labels = _stored.labels_in(path / self._graph_file()) if labels is None else labels

    def _graph_file(self) -> str:
        """A run that repeats another names the graph in that one's folder."""
        text = self.files.get("experiment.toml", b"").decode(errors="replace")
        try:
            return str(tomllib.loads(text)["graph"]["file"]) if "graph.input" in text else ""
        except (ValueError, KeyError, TypeError):
            return "graph.input"

    def unchanged_path(self) -> Path | None:
        for name in ("summary.json", "solve.json", "sweep.json") if self.path else ():
            file = Path(self.path or "", name)
            if name in self.files and not (file.exists() and file.read_bytes() == self.files[name]):
                raise Error(f"{self.path} no longer holds these results")
        return self.path

    def content(self, name: str) -> bytes | None:
        if name in self.files:
            return self.files[name]
        path = self.unchanged_path()
        return (path / name).read_bytes() if path and (path / name).exists() else None

    def write_into(self, folder: Path) -> None:
        for name, content in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)

    def json(self, name: str) -> dict[str, Any]:
        place = Path(self.path or "", name)
        try:
            fields = dict(json.loads(self.files[name]))
        except (ValueError, TypeError) as error:
            raise InputError(f"{place} is damaged ({error}); run it again") from None
        if fields.get("format", _FORMAT) > _FORMAT:
            raise InputError(f"{place} is of format {fields['format']}; upgrade ergonet to open it")
        return fields

    def table(self, name: str, columns: str = "") -> "pandas.DataFrame":
        """One that the run does not have is empty, with these columns."""
        import pandas

        if name not in self.files:
            return pandas.DataFrame(columns=columns.split())
        table = self._read(name)
        for column in table.columns.intersection(_node_columns(name)):
            table[column] = self.as_labels(table[column])
        return table

    def _read(self, name: str, columns: list[str] | None = None) -> "pandas.DataFrame":
        import pandas

        # Before pandas 3.1, the usual parser is not exact.
        is_old = tuple(map(int, pandas.__version__.split(".")[:2])) < (3, 1)
        exactly: dict[str, Any] = {"float_precision": "round_trip"} if is_old else {}
        try:
            table: pandas.DataFrame = pandas.read_csv(
                io.BytesIO(self.files[name]),
                usecols=columns,
                dtype=dict.fromkeys(_node_columns(name) + _TEXT_COLUMNS.get(name, []), str),
                keep_default_na=False,
                na_values=[""],
                low_memory=False,
                **exactly,
            )
        except ValueError as error:
            raise InputError(f"{Path(self.path or '', name)} is damaged ({error})") from None
        if b"'" in self.files[name]:
            for column in table.columns[[dtype.kind == "O" for dtype in table.dtypes]]:
                table[column] = table[column].map(_from_cell)
        return table

    @cached_property
    def by_name(self) -> dict[str, Hashable]:
        names = self._read("nodes.csv", ["node"])["node"].tolist()
        return dict(zip(names, self.labels.of(names), strict=True))

    def as_labels(self, names: "pandas.Series[Any]") -> "pandas.Series[Any]":
        import numpy
        import pandas

        # Anything else would take tuples for rows.
        labels = numpy.fromiter(map(self.by_name.get, names.tolist()), object, len(names))
        column = pandas.Series(labels, index=names.index, dtype=object)
        are_alike = set(map(type, labels)) in ({int}, {float}, {str})
        return column.infer_objects() if are_alike else column


def _node_columns(file: str) -> list[str]:
    return _NODE_COLUMNS.get(file, ["node"])


def _from_cell(cell: object) -> object:
    return _native.from_cell(cell) if isinstance(cell, str) else cell
