"""A user's class as the native protocol calls it. The handlers themselves are called directly."""

import copy
import inspect
import itertools
import reprlib
import traceback
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ergonet import _digests, _logs
from ergonet._checks import METHODS, check_arguments, check_methods, check_names
from ergonet._errors import InputError
from ergonet._invariants import Invariants, Rule
from ergonet._keys import Plain, plain
from ergonet._kinds import is_instance
from ergonet._native import Setup
from ergonet._parameters import Parameters
from ergonet._protocol import SET_UP, Node, Protocol
from ergonet._random import Random

CODE_KEY = "python_code"
"""In a stored sweep's `[protocol]`, so that runs of an earlier form of the class are not kept."""

_MOST_KINDS = 256


def is_protocol(value: object) -> bool:
    return isinstance(value, Protocol) or (isinstance(value, type) and issubclass(value, Protocol))


class Failure(NamedTuple):
    exception: BaseException
    node: Hashable | None
    line: str
    """What the run's own error says of it."""


class Adapter:
    """One class or object of the user's, for all the runs of one call."""

    random = Random()

    def __init__(self, protocol: Protocol | type[Protocol], parameters: Parameters) -> None:
        self.protocol = protocol
        self.kind = protocol if isinstance(protocol, type) else type(protocol)
        self.name = self.kind.__name__
        self.parameters = parameters
        self.threads: list[int] = []
        """Those that are in the protocol's code."""
        self.failure: Failure | None = None
        self.latest: Instance | None = None
        self.warnings: set[str] = set()
        check_methods(self.kind)

    def labels_of(self, names: Sequence[str]) -> list[Hashable]:
        return self.parameters.labels.of(names)

    def plain(self, key: str, values: object) -> Plain:
        return plain(key, values, self.parameters.labels)

    def keep(self, exception: BaseException, node: Hashable | None) -> str:
        frames = traceback.extract_tb(exception.__traceback__)
        own = [frame for frame in frames if Path(frame.filename).parent != Path(__file__).parent]
        line = f"{type(exception).__name__}: {exception}"
        # The last in the handler's own file, rather than in a library.
        for frame in [frame for frame in own if frame.filename == own[0].filename][-1:]:
            line += f" ({Path(frame.filename).name}:{frame.lineno}, in {frame.name})"
        if "read-only" in line:
            line += "; the protocol's arrays are shared by all nodes and runs, so take a copy"
        self.failure = Failure(exception, node, line)
        return line

    def construct(self, keys: dict[str, object]) -> "Instance":
        _logs.stamp_records()
        self._retire()
        self.latest = Instance(self._make(keys), self.warnings)
        return self.latest

    def _make(self, keys: dict[str, object]) -> Protocol:
        keys.pop(CODE_KEY, None)
        restore, protocol = self.parameters.restore, self.protocol
        given = {
            name: restore(name, it, getattr(protocol, name, None)) for name, it in keys.items()
        }
        if isinstance(protocol, type) and self.kind.__init__ is not object.__init__:
            check_arguments(self.kind, given)
            return self.kind(**given)
        made = protocol() if isinstance(protocol, type) else copy.copy(protocol)
        check_names(given, _data_of(made))
        vars(made).update(given)
        return made

    def _retire(self) -> None:
        if self.latest is not None:
            self.latest.look_for_changes()
        self.latest = None

    def take_warnings(self) -> list[str]:
        """Once the work is over."""
        self._retire()
        warnings = sorted(self.warnings)
        self.warnings.clear()
        return warnings


def take_failure(adapters: Iterable[Adapter]) -> Failure | None:
    """Its traceback leads back to the adapter by a way that the garbage collector cannot see."""
    latest = None
    for adapter in adapters:
        latest, adapter.failure = adapter.failure or latest, None
    return latest


def _data_of(protocol: Protocol) -> list[str]:
    return [name for name in dir(protocol) if name[0] != "_" and name not in METHODS]


def _read_only(value: Any) -> Any:
    """With views that cannot be written in place of its arrays, which stay as they are."""
    if is_instance(value, "numpy", "ndarray"):
        value = value.view()
        value.flags.writeable = False
    elif type(value) is dict and is_instance(next(iter(value.values()), 0), "numpy", "ndarray"):
        return {key: _read_only(item) for key, item in value.items()}
    elif type(value) is list and is_instance(next(iter(value), 0), "numpy", "ndarray"):
        return list(map(_read_only, value))
    return value


class Instance:
    """The protocol on one graph."""

    def __init__(self, protocol: Protocol, warnings: set[str]) -> None:
        self.protocol = protocol
        self.warnings = warnings
        self.snapshots: dict[str, bytes | None] = {}
        self.undirected = protocol.undirected
        self.kinds: set[str] = set()

    def set_up(
        self, setup: Setup, nodes: list[Hashable], wants_exact: bool
    ) -> tuple[list[str], list[float] | None, bool, bool]:
        protocol = self.protocol
        protocol.setup(setup)
        components = [str(name) for name in protocol.components]
        exact = protocol.exact() if wants_exact else None
        self._freeze()
        values = None if exact is None else _in_node_order(exact, nodes, len(components))
        return components, values, bool(protocol.close_readings), bool(protocol.shows_population)

    def _freeze(self) -> None:
        """The runs of a sweep or a search share the protocol, so none may leave a mark on it."""
        own = vars(self.protocol)
        for name in {*own, *_data_of(self.protocol)}:
            value = inspect.getattr_static(self.protocol, name)
            if (shared := _read_only(value)) is not value:
                own[name] = shared
            else:
                self.snapshots[name] = _digests.snapshot(value)
        own[SET_UP] = True

    def look_for_changes(self) -> None:
        for name, before in self.snapshots.items():
            if before and _digests.snapshot(inspect.getattr_static(self.protocol, name)) != before:
                self.warnings.add(
                    f"a run has changed self.{name}, which all nodes and runs share, so the "
                    "results may not repeat; give each node a copy of its own"
                )

    def handler(self, name: str) -> Callable[..., object] | None:
        method: Callable[..., object] = getattr(self.protocol, name)
        if getattr(method, "__func__", None) is not vars(Protocol)[name]:
            return method
        if name not in ("on_message", "on_timer"):
            return None
        text = f"{type(self.protocol).__name__} has no {name}, so those events do nothing; add it"
        return lambda *_: self.warnings.add(text)

    def init(self, label: Hashable, index: int) -> Node:
        node = Node(label, index)
        returned: object = self.protocol.init(node)  # type: ignore[func-returns-value]
        if returned is not None and returned is not node:
            raise TypeError(
                f"`init` returned {returned!r}; set attributes instead, as in node.x = 0"
            )
        return node

    def invariants(self) -> list[tuple[Callable[[Node], object], list[Rule]]]:
        invariants = Invariants()
        self.protocol.invariants(invariants)
        return invariants._sights

    def iterate(self, values: list[float]) -> list[float] | None:
        following = self.protocol.iterate(values)
        if following is not None and len(following) != len(values):
            raise ValueError(f"`iterate` returned {len(following)} values for {len(values)}")
        return None if following is None else [float(value) for value in following]

    def kind_of(self, message: object) -> str:
        kind = str(self.protocol.kind_of(message))
        self.kinds.add(kind)
        if len(self.kinds) > _MOST_KINDS:
            raise ValueError(f"the messages are of over {_MOST_KINDS} kinds; define `kind_of`")
        return kind


def _in_node_order(answer: Any, nodes: list[Hashable], components: int) -> list[float]:
    import numpy

    if is_instance(answer, "pandas", "Series", "DataFrame"):
        answer = dict(zip(answer.index, answer.to_numpy(), strict=True))
    if isinstance(answer, Mapping):
        for missing in itertools.filterfalse(answer.__contains__, nodes):
            raise InputError(f"`exact` has no value for the node {missing!r}; give every node one")
        answer = [answer[node] for node in nodes]
    each = (components,) if components else ()
    try:
        values = numpy.asarray(answer, float)
    except (TypeError, ValueError):
        values = None
    if values is not None and not numpy.isfinite(values).all():
        raise InputError("`exact` returned None, NaN or infinity for a node; return None for all")
    if values is None or values.shape not in ((), each, (len(nodes), *each)):
        what = f"vector of {components}" if components else "number"
        raise InputError(
            f"`exact` returned {reprlib.repr(answer)}; return one {what}, or one for each of the "
            f"{len(nodes)} nodes"
        )
    return list(numpy.broadcast_to(values, (len(nodes), *each)).ravel().tolist())
