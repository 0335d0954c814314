"""What the commands return."""

import html
import json
import os
import shutil
import tomllib
from collections.abc import Hashable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ergonet import _native
from ergonet._errors import Error, InputError, reworded
from ergonet._folder import Folder
from ergonet._work import folder_for

if TYPE_CHECKING:
    from pandas import DataFrame


class Plot(str):
    """A picture from a report, as SVG text. A notebook shows it."""

    def _repr_svg_(self) -> str:
        return str(self)

    def __repr__(self) -> str:
        return f"<a plot of {len(self):,} characters of SVG>"


class _Stored:
    def __init__(self, files: Folder) -> None:
        self._files = files

    @property
    def folder(self) -> Path | None:
        """Where the files are, if `out` was given or they were loaded."""
        return self._files.path

    @property
    def experiment(self) -> dict[str, Any]:
        """The keys of experiment.toml."""
        return tomllib.loads(self._files.files["experiment.toml"].decode())

    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> Path:
        """Writes the folder that the command line would have. `force` replaces earlier results."""
        with folder_for(self._files.unchanged_path()) as source:
            if self.folder is None:
                self._files.write_into(source)
            try:
                self._copy(source, Path(folder), force)
            except Error as error:
                raise type(error)(reworded(str(error).replace("give --out", "give"))) from None
        return Path(folder)

    def _copy(self, source: Path, folder: Path, force: bool) -> None:
        _native.copy_results(source, (folder, force))


class _Reported(_Stored):
    @property
    def report(self) -> str:
        """The page report.html, which is what a notebook shows."""
        return self._files.files.get("report.html", b"").decode()

    @property
    def plots(self) -> dict[str, Plot]:
        """The report's pictures, by name."""
        files = sorted(self._files.files.items())
        return {Path(name).stem: Plot(svg.decode()) for name, svg in files if name[:6] == "plots/"}

    def _repr_html_(self) -> str | None:
        # In a frame, the page's styles and the notebook's stay apart.
        style = "box-sizing: border-box; width: 100%; height: 640px; border: 1px solid #8884"
        start = f'<iframe title="ergonet report" sandbox="allow-same-origin" style="{style}"'
        return f'{start} srcdoc="{html.escape(self.report)}"></iframe>' if self.report else None


class Outcome(_Reported):
    """How a run ended. Each table has its file's columns, with the graph's own labels."""

    __module__ = "ergonet"

    def __init__(self, files: Folder) -> None:
        super().__init__(files)
        self.summary = files.json("summary.json")
        """The dictionary of summary.json."""
        self.verdict: str | None = self.summary["verdict"]
        """"converged", "biased", "unsettled" or "diverged"; None with no exact answer."""
        self.error: float | None = self.summary["error"]
        """‖estimates − exact‖₂ / ‖exact‖₂."""
        self.explanation: str = self.summary["explanation"]
        self.activations: int = self.summary["activations"]
        self.time: float = self.summary["time"]
        """The simulated seconds at the end."""

    @property
    def advice(self) -> dict[str, Any]:
        """The explanation's advice, fit to be given as `set`."""
        return {advice["key"]: advice["value"] for advice in self.summary.get("advice", ())}

    @property
    def broken_invariant(self) -> str | None:
        """The name of the first invariant that broke, if one did."""
        name: str | None = (self.summary.get("broken") or {}).get("invariant")
        return name

    def metric(self, name: str) -> float | None:
        """A metric's last value. A distribution gives its mean, or a part such as `name.p99`."""
        metrics = self.summary.get("metrics", {})
        whole, _, part = name.rpartition(".")
        if name not in metrics and isinstance(metrics.get(whole), dict):
            metrics, name = metrics[whole], part
        found = metrics.get(name)
        value: float | None = found["mean"] if isinstance(found, dict) else found
        return value

    @cached_property
    def nodes(self) -> "DataFrame":
        """Each node's value, κ, estimate, standard error, exact answer and metrics."""
        return self._files.table("nodes.csv")

    @cached_property
    def series(self) -> "DataFrame":
        """The error at each reading."""
        return self._files.table("series.csv")

    @cached_property
    def paths(self) -> "DataFrame":
        """The values and estimates of up to 8 nodes at each reading."""
        return self._files.table("paths.csv", "time activations node value estimate")

    @cached_property
    def metrics(self) -> "DataFrame":
        """Each metric at each reading."""
        return self._files.table("metrics.csv", "time activations metric value")

    @cached_property
    def components(self) -> "DataFrame":
        """For vectors: each component of each node."""
        return self._files.table("components.csv", _COMPONENTS)

    @cached_property
    def traffic(self) -> "DataFrame":
        """With `observe.traffic`: the messages and bytes of each kind."""
        return self._files.table("traffic.csv", "kind sent delivered dropped bytes duplicated")

    def table(self, name: str) -> "DataFrame":
        """Any of the run's tables, such as "forecast" for forecast.csv."""
        names = sorted(file[:-4] for file in self._files.files if file.endswith(".csv"))
        if name not in names:
            raise InputError(f"the run has no table {name!r}; it has {', '.join(names)}")
        return self._files.table(f"{name}.csv")

    @cached_property
    def trace(self) -> "DataFrame":
        """The events and log lines of a run with `trace=True`, a row each."""
        import pandas

        if (content := self._files.content("trace.jsonl")) is None:
            raise InputError("the run has no trace; run it with trace=True")
        events = pandas.DataFrame(map(json.loads, content.splitlines()[1:]))
        for column in events.columns.intersection(["node", "peer"]):
            events[column] = self._files.as_labels(events[column])
        return events

    def __repr__(self) -> str:
        summary = self.summary
        lines = [
            f"{summary['protocol']} on {summary['nodes']:,} nodes (seed {summary['seed']}): "
            f"{self.activations:,} activation{'s' * (self.activations != 1)} "
            f"in {self.time:.4g} s of simulated time"
        ]
        if self.broken_invariant:
            lines.append(f"the invariant {self.broken_invariant!r} broke")
        own = [name for name in summary.get("metrics", {}) if "." not in name]
        if self.verdict:
            lines.append(f"{self.verdict}: {self.explanation}")
        elif not own:
            lines.append(self.explanation)
        if own:
            lines.append(", ".join(f"{name} {self.metric(name):.6g}" for name in own))
        lines += (f"note: {note}" for note in summary["notes"] if not note.startswith("read as "))
        return "\n".join(map(_printable, lines))


_COMPONENTS = "node component value estimate stderr exact predicted"


def _printable(line: str) -> str:
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in line)


class Solution(_Stored):
    """The synchronous iteration beside the exact answer."""

    __module__ = "ergonet"

    def __init__(self, files: Folder) -> None:
        super().__init__(files)
        self.summary = files.json("solve.json")
        """The dictionary of solve.json."""
        self.steps: int = self.summary["steps"]
        self.error: float | None = self.summary["error"]
        """That of the last iterate."""
        self.rate: float | None = self.summary["rate"]
        """The factor by which a step shrinks the error in the long run."""

    @cached_property
    def nodes(self) -> "DataFrame":
        """Each node's last iterate, as `value`, and its `exact` answer."""
        return self._files.table("nodes.csv")

    @cached_property
    def components(self) -> "DataFrame":
        """The same for each component of vectors."""
        return self._files.table("components.csv", _COMPONENTS)

    def __repr__(self) -> str:
        return f"Solution(steps={self.steps}, error={self.error}, rate={self.rate})"


class SweepOutcome(_Reported):
    """A sweep's tables and its report."""

    __module__ = "ergonet"

    @cached_property
    def runs(self) -> "DataFrame":
        """A row for each run."""
        return self._files.table("runs.csv")

    @cached_property
    def points(self) -> "DataFrame":
        """A row for each setting."""
        return self._files.table("points.csv")

    def _copy(self, source: Path, folder: Path, force: bool) -> None:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(
                f"{folder} is not empty; give a new folder, or replace a sweep by running this one "
                "with `out` and force=True"
            )
        shutil.copytree(source, folder, dirs_exist_ok=True)

    def __repr__(self) -> str:
        text = f"a sweep of {len(self.points):,} settings and {len(self.runs):,} runs"
        if "counts_down_nodes" not in self.runs:
            return text
        cells = self.runs["counts_down_nodes"].dropna()
        if names := sorted({name for cell in cells for name in cell.split(";") if name}):
            listed = ", ".join(f'"{name}"' for name in names)
            text += (
                f"\nnote: nodes that are down count in {listed} with their last state, "
                "unless the protocol leaves them out"
            )
        return text


class Forecast:
    """How long a run takes to reach an error."""

    __module__ = "ergonet"

    def __init__(self, summary: dict[str, Any], text: str) -> None:
        self.summary = summary
        """As `ergonet forecast --json` prints it."""
        self.activations: int | None = summary["activations"]
        self.time: float | None = summary["time"]
        """In simulated seconds."""
        self.reason: str | None = summary["reason"]
        """Why those two are None, if they are."""
        self._text = text

    def __repr__(self) -> str:
        return self._text


class Counterexample:
    """The smallest failure that a search has found."""

    __module__ = "ergonet"

    def __init__(self, found: dict[str, Any], files: Folder) -> None:
        self.invariant: str = found["invariant"]
        """Its name. For an exception it is "no node panics"."""
        self.time: float = found["time"]
        self.node: Hashable | None = files.by_name.get(found.get("node") or "")
        """The one whose event broke it, unless it had to hold at the end."""
        self.seed: int = found["seed"]
        self.faults: list[dict[str, Any]] = found["faults"]
        """As an experiment's `faults`, with the nodes' names."""
        self.experiment = tomllib.loads(files.files["failure.toml"].decode())
        """The keys that repeat it under `run`, beside the same `graph` and `protocol`."""
        self.outcome = Outcome(files)
        """That run, with its trace."""
        self.exception: BaseException | None = None
        """What a protocol in Python has raised, if that is the failure."""

    def __repr__(self) -> str:
        return f"Counterexample({self.invariant!r}, time={self.time}, faults={self.faults})"


class Exploration(_Reported):
    """How a search ended. A notebook shows the report of its failure."""

    __module__ = "ergonet"

    def __init__(self, files: Folder, text: str | None = None) -> None:
        super().__init__(files)
        self.summary = files.json("explore.json")
        """The dictionary of explore.json."""
        self.seeds: int = self.summary["seeds"]
        """How many were tried, the one that failed included."""
        found = self.summary["failure"]
        self.failure = Counterexample(found, files) if found else None
        self._text = text or f"{self.seeds:,} seeds, and the failure {self.failure}"

    @property
    def passed(self) -> bool:
        """Whether no invariant broke, each was checked, and no run was given up."""
        summary = self.summary
        were_checked = all(invariant["held"] for invariant in summary["invariants"])
        return were_checked and not (self.failure or summary["interrupted"] or summary["given_up"])

    def __repr__(self) -> str:
        return self._text
