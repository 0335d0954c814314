"""What a call has asked for, in a form that another process can take too."""

import os
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ergonet import _graphs, _native, _stored
from ergonet._adapter import Adapter, is_protocol
from ergonet._digests import digest
from ergonet._dotted import leaves, merge, nested, spelled_out
from ergonet._errors import Error, InputError, reworded, warn
from ergonet._failures import take_failure
from ergonet._keys import Plain, plain
from ergonet._parameters import Parameters
from ergonet._protocol import Protocol

ExperimentLike = Mapping[str, Any] | str | os.PathLike[str] | None
ProtocolLike = str | Protocol | type[Protocol] | None

_LOOKED_UP = ("engine", "threads", "seed")


class Request:
    def __init__(
        self,
        experiment: ExperimentLike,
        graph: object,
        protocol: ProtocolLike,
        changes: Mapping[str, object],
    ) -> None:
        """`changes` are by dotted key. None there changes nothing."""
        self.file: Path | None = None
        given: list[tuple[str, Any]] = []
        if isinstance(experiment, str | os.PathLike):
            self.file = Path(experiment)
        elif isinstance(experiment, Mapping) or experiment is None:
            # A whole table goes before any key within it.
            own = sorted((experiment or {}).items(), key=lambda pair: "." in str(pair[0]))
            given = [("format", 2), *own]
        else:
            raise InputError(
                f"a {type(experiment).__name__} is no experiment; give a dictionary of keys or a "
                "file's path, and a graph as graph=…"
            )
        given = [pair for key, value in given for pair in spelled_out(key, value, keeps_graph=True)]
        later = [("graph", graph), ("protocol", protocol), *changes.items()]
        given += [pair for key, value in later for pair in spelled_out(key, value)]

        graphs = [
            value for key, value in given if key == "graph" and not isinstance(value, Mapping)
        ]
        given = [
            (key, value) for key, value in given if key != "graph" or isinstance(value, Mapping)
        ]
        parsed = _native.Experiment(self.file)
        self._parsed: _native.Experiment | None = parsed
        in_file = parsed.keys()
        self._in_file = {key: in_file[key] for key in _LOOKED_UP if key in in_file}
        keys = _graph_keys(self.file, in_file.get("graph"), given)
        self.graph = _graphs.in_memory(graphs[-1], keys) if graphs else None
        self.labels = self.graph.labels if self.graph else _stored.labels_in(keys["file"])
        self.parameters = Parameters(self.labels)
        self.adapters: list[Adapter] = []
        self.has_built_in = False
        self.settings: list[tuple[str, Plain]] = []
        self._convert(given)
        self.program = self._program()

    def _convert(self, given: list[tuple[str, Any]]) -> None:
        varied = [name for key, value in given if key == "sweep.vary" for name, _ in leaves(value)]
        for key, value in sorted(given, key=lambda pair: not _names_protocols(*pair)):
            if key == "sweep.vary":
                self.settings.append((key, self._varied(value)))
            elif any(f"{key}.".startswith(f"{name}.") for name in varied):
                continue
            elif value is not None or (self.adapters and not self.has_built_in):
                self.settings.append((key, self._plain(key, value)))
        if self.adapters:
            self._suit_python(varied)

    def _plain(self, key: str, value: Any) -> Plain:
        if key == "protocol.name":
            return self._name(value)
        name = key.removeprefix("protocol.")
        if self.adapters and name != key and name.isidentifier():
            return self.parameters.record(name, value, also_for_built_in=self.has_built_in)
        if key == "graph" and not isinstance(value, Mapping):
            raise InputError("sweep.vary.graph: a sweep has one graph in memory; run one for each")
        return plain(key, value, self.labels)

    def _name(self, protocol: Any) -> str:
        if isinstance(protocol, str):
            self.has_built_in |= all(adapter.name != protocol for adapter in self.adapters)
            return protocol
        if not is_protocol(protocol):
            raise InputError(
                f"protocol: {protocol!r} is no protocol; give a built-in one's name, or a subclass "
                "of ergonet.Protocol"
            )
        adapter = Adapter(protocol, self.parameters)
        if twins := sum(other.kind.__name__ == adapter.name for other in self.adapters):
            adapter.name += f"-{twins + 1}"
        self.adapters.append(adapter)
        return adapter.name

    def _varied(self, vary: object) -> Plain:
        lists: dict[str, Plain] = {}
        pairs = list(leaves(vary))
        for key, values in sorted(pairs, key=lambda pair: pair[0] != "protocol.name"):
            if isinstance(values, str) or is_protocol(values) or not hasattr(values, "__iter__"):
                raise InputError(f"sweep.vary.{key}: give a list of values")
            lists[key] = [self._plain(key, value) for value in values]
        return {key: lists[key] for key, _ in pairs}

    def _value(self, key: str, default: object) -> Any:
        """Of a key in `_LOOKED_UP`."""
        return {**self._in_file, **dict(self.settings)}.get(key, default)

    def _suit_python(self, varied: list[str]) -> None:
        engine = self._value("engine", "inline")
        if engine == "live":
            raise InputError('engine: a protocol in Python runs in simulated time; use "inline"')
        if self._value("threads", 1) != 1:
            warn("the run is not split over threads: a protocol in Python holds the interpreter")
        own = [("engine", engine), ("threads", 1)]
        self.settings += [(key, value) for key, value in own if key not in varied]

    def tie_to_code(self) -> None:
        """Makes a stored sweep a different one once its protocol's code has changed."""
        if self.adapters and not self.has_built_in:
            code = "".join(digest(each.protocol, each.kind.__module__) for each in self.adapters)
            self.settings.append((f"protocol.{_stored.CODE_KEY}", _stored.tagged("code", code)))

    def start(self, log: str | None) -> tuple[_native.App, _native.Watch]:
        """After this the request can be pickled, and another process reads the file itself."""
        experiment, self._parsed = self._parsed or _native.Experiment(self.file), None
        for key, value in self.settings:
            experiment.set(key, value)
        if self.graph:
            experiment.set_graph(_graphs.NAME, self.graph.content)
            for key, setting in self.graph.keys.items():
                experiment.set(f"graph.{key}", setting)
        # What a protocol in Python logs has been through `logging` already.
        log_filter = "trace" if self.adapters and log is None else log
        watch = _native.Watch(self.program, log_filter, not self.adapters)
        return _native.App(self.adapters, experiment, watch), watch

    def _program(self) -> str:
        modules = (sys.modules.get(adapter.kind.__module__) for adapter in self.adapters)
        files = dict.fromkeys(getattr(module, "__file__", None) for module in modules)
        flags = (("--python", file or "YOUR_PROTOCOL.py") for file in files)
        return shlex.join(["ergonet", *(word for flag in flags for word in flag)])

    def explained(self, error: Error) -> Error:
        """The native error in Python's terms, and with the exception behind it if there is one."""
        text = str(error)
        if (failure := take_failure(self.adapters)) and failure.line in text:
            return failure.as_error(text, int(self._value("seed", 1)))
        return type(error)(reworded(self.graph.reworded(text) if self.graph else text))


def _names_protocols(key: str, value: object) -> bool:
    """These go first, since they decide how the protocol's other keys are taken."""
    return key == "protocol.name" or (
        key == "sweep.vary" and "protocol.name" in dict(leaves(value))
    )


def _graph_keys(file: Path | None, in_file: object, given: list[tuple[str, Any]]) -> dict[str, Any]:
    """As far as they are known before the labels are. `file` is where a graph file would be."""
    keys: dict[str, Any] = in_file if isinstance(in_file, dict) else {}
    keys["file"] = Path(file.parent if file else "", str(keys.get("file", "")))
    for key, value in given:
        if key == "graph" or key.startswith("graph."):
            more = nested({key: value})["graph"]
            if "generator" in more or "edges" in more:
                keys["file"] = ""
            merge(keys, more)
    is_path = isinstance(keys["file"], str | os.PathLike)
    return {**keys, "file": Path(keys["file"] if is_path else "")}
