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
from ergonet._adapter import CODE_KEY, Adapter, Parameters, is_protocol
from ergonet._errors import Error, InputError, ProtocolError, reworded, warn
from ergonet._keys import Plain, plain
from ergonet._labels import Labels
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
        given += [("graph", graph), ("protocol", protocol), *changes.items()]
        given = [pair for key, value in given for pair in _spelled_out(key, value)]

        graphs = [value for key, value in given if key == "graph" and not isinstance(value, Mapping)]
        self.graph = _graphs.in_memory(graphs[-1]) if graphs else None
        self.labels = self.graph.labels if self.graph else Labels()
        self.parameters = Parameters(self.labels)
        self.adapters: list[Adapter] = []
        self.has_built_in = False
        self.settings: list[tuple[str, Plain]] = []
        for key, value in sorted(given, key=lambda pair: not _names_protocols(*pair)):
            if key == "sweep.vary" and isinstance(value, Mapping):
                self.settings.append((key, self._varied(value)))
            elif key != "graph" or isinstance(value, Mapping):
                self.settings.append((key, self._plain(key, value)))
        if self.adapters:
            self._suit_python()
        self.program = self._program()

    def _plain(self, key: str, value: Any) -> Plain:
        if key == "protocol.name":
            return self._name(value)
        name = key.removeprefix("protocol.")
        if self.adapters and name != key and name.isidentifier():
            return self.parameters.record(name, value)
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

    def _varied(self, vary: Mapping[str, Any]) -> Plain:
        lists: dict[str, Plain] = {}
        pairs = list(_leaves(vary))
        for key, values in sorted(pairs, key=lambda pair: pair[0] != "protocol.name"):
            if isinstance(values, str) or is_protocol(values) or not hasattr(values, "__iter__"):
                raise InputError(f"sweep.vary.{key}: give a list of values")
            values = values.tolist() if hasattr(values, "tolist") else values
            lists[key] = [self._plain(key, value) for value in values]
        return {key: lists[key] for key, _ in pairs}

    def _suit_python(self) -> None:
        keys = self._experiment().keys()
        if keys.get("engine") == "live":
            raise InputError('engine: a protocol in Python runs in simulated time; use "inline"')
        if keys.get("threads", 1) != 1:
            warn("the run is not split over threads: a protocol in Python holds the interpreter")
        self.settings += [("engine", keys.get("engine", "inline")), ("threads", 1)]

    def tie_to_code(self) -> None:
        """Makes a stored sweep a different one once its protocol's code has changed."""
        if self.adapters and not self.has_built_in:
            digest = "".join(adapter.code_digest() for adapter in self.adapters)
            self.settings.append((f"protocol.{CODE_KEY}", digest))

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
        for exception, node, line in filter(None, (adapter.failure for adapter in self.adapters)):
            before, found, _ = text.partition(line)
            if found:
                explained = ProtocolError(as_raised(text, line))
                explained.__cause__, explained.node = exception, node
                if (when := _WHEN.search(before)) and when[1]:
                    explained.time, explained.seed = float(when[2]), int(when[3])
                else:
                    explained.seed = self._seed(before)
                return explained
        return type(error)(reworded(self.graph.reworded(text) if self.graph else text))

    def _seed(self, text: str) -> int:
        told = re.search(r"with seed (\d+): $", text)
        return int(told[1]) if told else int(self._experiment().keys().get("seed", 1))


def as_raised(text: str, line: str) -> str:
    """To the engines, an exception is a panic."""
    before, _, after = text.partition(line)
    start, found, rest = before.rpartition(" panicked")
    return f"{start} raised an exception{rest}{line}{after}" if found else text


def _spelled_out(key: object, value: Any) -> Iterator[tuple[str, Any]]:
    """With a key of its own for whatever needs more than a plain conversion."""
    if not isinstance(key, str):
        raise InputError(f"{key!r} is no key; write one such as network.loss")
    if value is None:
        return
    if key in ("protocol", "sweep") and isinstance(value, Mapping):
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
    elif key == "graph" and _graphs.is_instance(value, "scipy.sparse", "dok_array", "dok_matrix"):
        # Those are dictionaries too.
        yield key, value.tocsr()
    else:
        yield key, value


def _names_protocols(key: str, value: object) -> bool:
    """These go first, since they decide how the protocol's other keys are taken."""
    is_varied = key == "sweep.vary" and isinstance(value, Mapping)
    return key == "protocol.name" or (is_varied and "protocol.name" in dict(_leaves(value)))  # type: ignore[arg-type]


def _leaves(table: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from ((f"{key}.{inner}", item) for inner, item in _leaves(value))
        else:
            yield "protocol.name" if key == "protocol" else key, value
