"""What a call has asked for, in a form that another process can take too."""

import dataclasses
import os
import re
import shlex
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ergonet import _graphs, _native
from ergonet._adapter import CODE_KEY, Adapter, is_protocol, take_failure
from ergonet._digests import digest
from ergonet._errors import Error, InputError, ProtocolError, reworded, warn
from ergonet._keys import Plain, plain
from ergonet._kinds import is_instance
from ergonet._parameters import Parameters
from ergonet._protocol import Protocol

ExperimentLike = Mapping[str, Any] | str | os.PathLike[str] | None
ProtocolLike = str | Protocol | type[Protocol] | None

_WHEN = re.compile(r" panicked( at t = (\S+) s while handling .* \(seed (\d+)\))?: $")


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
        given = [
            pair for key, value in given for pair in _spelled_out(key, value, keeps_graph=True)
        ]
        later = [("graph", graph), ("protocol", protocol), *changes.items()]
        given += [pair for key, value in later for pair in _spelled_out(key, value)]

        graphs = [
            value for key, value in given if key == "graph" and not isinstance(value, Mapping)
        ]
        given = [
            (key, value) for key, value in given if key != "graph" or isinstance(value, Mapping)
        ]
        keys = self._graph_keys(given)
        self.graph = _graphs.in_memory(graphs[-1], keys) if graphs else None
        self.labels = self.graph.labels if self.graph else _graphs.stored_labels(keys["file"])
        self.parameters = Parameters(self.labels)
        self.adapters: list[Adapter] = []
        self.has_built_in = False
        self.settings: list[tuple[str, Plain]] = []
        self._convert(given)
        self.program = self._program()

    def _graph_keys(self, given: list[tuple[str, Any]]) -> dict[str, Any]:
        """As far as they are known before the labels are. `file` is where a graph file would be."""
        keys = _native.Experiment(self.file).keys().get("graph")
        keys = keys if isinstance(keys, dict) else {}
        keys["file"] = Path(self.file.parent if self.file else "", str(keys.get("file", "")))
        for key, value in given:
            if key == "graph" or key.startswith("graph."):
                _merge(keys, _nested({key: value})["graph"])
        is_path = isinstance(keys["file"], str | os.PathLike)
        return {**keys, "file": Path(keys["file"] if is_path else "")}

    def _convert(self, given: list[tuple[str, Any]]) -> None:
        varied = [name for key, value in given if key == "sweep.vary" for name, _ in _leaves(value)]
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
        pairs = list(_leaves(vary))
        for key, values in sorted(pairs, key=lambda pair: pair[0] != "protocol.name"):
            if isinstance(values, str) or is_protocol(values) or not hasattr(values, "__iter__"):
                raise InputError(f"sweep.vary.{key}: give a list of values")
            lists[key] = [self._plain(key, value) for value in values]
        return {key: lists[key] for key, _ in pairs}

    def _suit_python(self, varied: list[str]) -> None:
        keys = self._experiment().keys()
        if keys.get("engine") == "live":
            raise InputError('engine: a protocol in Python runs in simulated time; use "inline"')
        if keys.get("threads", 1) != 1:
            warn("the run is not split over threads: a protocol in Python holds the interpreter")
        own = [("engine", keys.get("engine", "inline")), ("threads", 1)]
        self.settings += [(key, value) for key, value in own if key not in varied]

    def tie_to_code(self) -> None:
        """Makes a stored sweep a different one once its protocol's code has changed."""
        if self.adapters and not self.has_built_in:
            code = "".join(digest(each.protocol, each.kind.__module__) for each in self.adapters)
            self.settings.append((f"protocol.{CODE_KEY}", code))

    def _experiment(self) -> _native.Experiment:
        experiment = _native.Experiment(self.file)
        for key, value in self.settings:
            experiment.set(key, value)
        if self.graph:
            experiment.set_graph(_graphs.NAME, self.graph.content)
            for key, setting in self.graph.keys.items():
                experiment.set(f"graph.{key}", setting)
        return experiment

    def start(self, log: str | None) -> tuple[_native.App, _native.Watch]:
        # What a protocol in Python logs has been through `logging` already.
        log_filter = "trace" if self.adapters and log is None else log
        watch = _native.Watch(self.program, log_filter, not self.adapters)
        return _native.App(self.adapters, self._experiment(), watch), watch

    def _program(self) -> str:
        modules = (sys.modules.get(adapter.kind.__module__) for adapter in self.adapters)
        files = dict.fromkeys(getattr(module, "__file__", None) for module in modules)
        flags = (("--python", file or "YOUR_PROTOCOL.py") for file in files)
        return shlex.join(["ergonet", *(word for flag in flags for word in flag)])

    def explained(self, error: Error) -> Error:
        """The native error in Python's terms, and with the exception behind it if there is one."""
        text = str(error)
        if (failure := take_failure(self.adapters)) and failure.line in text:
            before, _, after = text.partition(failure.line)
            start, found, rest = before.rpartition(" panicked")
            told = f"{start} raised an exception{rest}" if found else before
            explained = ProtocolError(told + failure.line + after)
            explained.__cause__, explained.node = failure.exception, failure.node
            if (when := _WHEN.search(before)) and when[1]:
                explained.time, explained.seed = float(when[2]), int(when[3])
            else:
                explained.seed = self._seed(before)
            return explained
        return type(error)(reworded(self.graph.reworded(text) if self.graph else text))

    def _seed(self, text: str) -> int:
        told = re.search(r"with seed (\d+): $", text)
        return int(told[1]) if told else int(self._experiment().keys().get("seed", 1))


def _spelled_out(key: object, value: Any, keeps_graph: bool = False) -> Iterator[tuple[str, Any]]:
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
        yield key, _nested(value)
    elif "." not in key and isinstance(value, Mapping) and key != "faults":
        for inner, item in value.items():
            yield from _spelled_out(f"{key}.{inner}", item)
    elif key == "protocol":
        yield from _spelled_out("protocol.name", value)
    elif key == "protocol.name" and isinstance(value, Protocol) and dataclasses.is_dataclass(value):
        yield key, type(value)
        for field in dataclasses.fields(value):
            if field.init:
                yield f"protocol.{field.name}", getattr(value, field.name)
    elif key == "graph" and isinstance(value, str | os.PathLike):
        yield "graph.file", value
    else:
        yield key, value


def _nested(table: Mapping[str, Any]) -> dict[str, Any]:
    """With a table for each dot in a key."""
    nested: dict[str, Any] = {}
    for key, value in table.items():
        outer, dot, inner = str(key).partition(".")
        _merge(nested, {outer: _nested({inner: value}) if dot else value})
    return nested


def _merge(table: dict[str, Any], more: Mapping[str, Any]) -> None:
    for key, value in more.items():
        are_tables = isinstance(value, Mapping) and isinstance(table.get(key), Mapping)
        table[key] = {**table[key], **value} if are_tables else value


def _names_protocols(key: str, value: object) -> bool:
    """These go first, since they decide how the protocol's other keys are taken."""
    return key == "protocol.name" or (
        key == "sweep.vary" and "protocol.name" in dict(_leaves(value))
    )


def _leaves(vary: object) -> Iterator[tuple[str, Any]]:
    if not isinstance(vary, Mapping):
        raise InputError('sweep.vary: give a dictionary, such as {"network.loss": [0, 0.1]}')
    for key, value in vary.items():
        if isinstance(value, Mapping):
            yield from ((f"{key}.{inner}", item) for inner, item in _leaves(value))
        else:
            yield "protocol.name" if key == "protocol" else str(key), value
