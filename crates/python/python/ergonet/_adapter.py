"""A user's class as the native protocol calls it. The handlers themselves are called directly."""

import copy
import difflib
import hashlib
import inspect
import itertools
import reprlib
import traceback
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

from ergonet import _logs
from ergonet._errors import InputError
from ergonet._graphs import is_instance
from ergonet._invariants import Invariants, Rule
from ergonet._keys import Plain, plain
from ergonet._labels import Labels
from ergonet._native import Setup
from ergonet._protocol import SET_UP, Node, Protocol
from ergonet._random import Random

CODE_KEY = "python_code"
"""In a stored sweep's `[protocol]`, so that runs of an earlier version of the class are not kept."""

_OPAQUE = "<Python object"
_METHODS = [name for name, item in vars(Protocol).items() if callable(item) and name[0] != "_"]
_MOST_KINDS = 256


def is_protocol(value: object) -> bool:
    return isinstance(value, Protocol) or (isinstance(value, type) and issubclass(value, Protocol))


class Parameters:
    """The experiment records each in TOML, and the class gets it back as it was given."""

    def __init__(self, labels: Labels) -> None:
        self.labels = labels
        self.given: dict[str, list[tuple[Plain, object]]] = {}

    def record(self, name: str, value: object) -> Plain:
        known = self.given.setdefault(name, [])
        recorded: Plain | None = None
        if not isinstance(value, Iterator):
            try:
                recorded = plain(f"protocol.{name}", value, self.labels)
            except InputError:
                recorded = None
        if recorded is None or any(recorded == other for other, _ in known):
            what = getattr(value, "__name__", type(value).__name__)
            recorded = f"{_OPAQUE} {len(known) + 1}: {what}>"
        known.append((recorded, value))
        return recorded

    def restore(self, name: str, recorded: object) -> object:
        for other, value in self.given.get(name, ()):
            if other == recorded:
                return value
        if isinstance(recorded, str) and recorded.startswith(_OPAQUE):
            raise InputError(f"protocol.{name}: a file cannot hold {recorded}; set it again")
        return recorded


class Adapter:
    """One class or object of the user's, for all the runs of one call."""

    random = Random()

    def __init__(self, protocol: Protocol | type[Protocol], parameters: Parameters) -> None:
        self.protocol = protocol
        self.kind = protocol if isinstance(protocol, type) else type(protocol)
        self.name = self.kind.__name__
        self.parameters = parameters
        self.threads: set[int] = set()
        """Those that are in the protocol's code."""
        self.failure: tuple[BaseException, Hashable | None, str] | None = None
        """The latest exception, its node, and the line that the run has for it."""
        _check_methods(self.kind)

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
        self.failure = exception, node, line
        return line

    def construct(self, keys: dict[str, object]) -> "Instance":
        _logs.stamp_records()
        keys.pop(CODE_KEY, None)
        given = {name: self.parameters.restore(name, value) for name, value in keys.items()}
        if isinstance(self.protocol, type) and self.kind.__init__ is not object.__init__:
            _check_arguments(self.kind, given)
            return Instance(self.kind(**given))
        protocol = self.kind() if isinstance(self.protocol, type) else copy.copy(self.protocol)
        public = (name for name in dir(protocol) if name[0] != "_" and name not in _METHODS)
        _check_names(given, list(public))
        vars(protocol).update(given)
        return Instance(protocol)

    def code_digest(self) -> str:
        """Of the class's own methods and plain attributes, but not of what they call."""
        classes = (kind for kind in self.kind.__mro__ if kind not in Protocol.__mro__)
        members = [vars(kind) for kind in classes]
        if not isinstance(self.protocol, type):
            members.append(vars(self.protocol))  # type: ignore[arg-type]
        skipped = ("__module__", "__doc__", "__firstlineno__", "__static_attributes__")
        parts = [
            (name, _essence(item))
            for own in members
            for name, item in own.items()
            if name not in skipped
        ]
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _essence(item: object) -> object:
    if isinstance(item, FunctionType):
        return _essence((item.__code__, item.__defaults__))
    if isinstance(item, CodeType):
        return _essence((item.co_code, item.co_names, item.co_consts))
    if isinstance(item, tuple | list):
        return [_essence(part) for part in item]
    if isinstance(item, frozenset | set):
        return sorted(str(_essence(part)) for part in item)
    return item if isinstance(item, int | float | str | bytes) else None


def _check_methods(kind: type[Protocol]) -> None:
    for name in dir(kind):
        method = getattr(kind, name, None)
        if name not in _METHODS:
            near = difflib.get_close_matches(name, _METHODS, 1, 0.85)
            if name.startswith("on") and near and getattr(kind, near[0]) is vars(Protocol)[near[0]]:
                raise InputError(f"{kind.__name__}.{name} is no handler; did you mean {near[0]}?")
        elif inspect.iscoroutinefunction(method) or inspect.isgeneratorfunction(method):
            raise InputError(
                f"{kind.__name__}.{name} would wait, and a handler runs to its end; remove `async` "
                "or `yield`, and set a timer instead"
            )
        elif isinstance(inspect.getattr_static(kind, name), FunctionType):
            wanted = list(inspect.signature(vars(Protocol)[name]).parameters)
            try:
                inspect.signature(getattr(kind, name)).bind(*wanted)
            except TypeError:
                raise InputError(
                    f"{kind.__name__}.{name} has other arguments than it is given; write "
                    f"{name}({', '.join(wanted)})"
                ) from None


def _check_names(given: Mapping[str, object], known: Sequence[str]) -> None:
    for name in given:
        if name not in known:
            near = difflib.get_close_matches(name, known, 1)
            cure = f'did you mean "{near[0]}"?' if near else "remove it, or add it to the class"
            raise InputError(f"protocol.{name}: unknown key; {cure}")


def _check_arguments(kind: type[Protocol], given: Mapping[str, object]) -> None:
    arguments = inspect.signature(kind).parameters
    if all(argument.kind != argument.VAR_KEYWORD for argument in arguments.values()):
        _check_names(given, list(arguments))
    for name, argument in arguments.items():
        is_many = argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
        if argument.default is argument.empty and not is_many and name not in given:
            raise InputError(f'protocol: the key "{name}" is missing; add it')


class Instance:
    """The protocol on one graph."""

    def __init__(self, protocol: Protocol) -> None:
        self.protocol = protocol
        self.undirected = protocol.undirected
        self.kinds: set[str] = set()

    def set_up(
        self, setup: Setup, nodes: list[Hashable], wants_exact: bool
    ) -> tuple[list[str], list[float] | None, bool, bool]:
        protocol = self.protocol
        protocol.setup(setup)
        components = [str(name) for name in protocol.components]
        exact = protocol.exact() if wants_exact else None
        vars(protocol)[SET_UP] = True
        values = None if exact is None else _in_node_order(exact, nodes, len(components))
        return components, values, bool(protocol.close_readings), bool(protocol.shows_population)

    def handler(self, name: str) -> Callable[..., object] | None:
        method: Callable[..., object] = getattr(self.protocol, name)
        return None if getattr(method, "__func__", None) is vars(Protocol)[name] else method

    def init(self, label: Hashable, index: int) -> Node:
        node = Node(label, index)
        returned: object = self.protocol.init(node)  # type: ignore[func-returns-value]
        if returned is not None and returned is not node:
            raise TypeError(f"`init` returned {returned!r}; set attributes instead, as in node.x = 0")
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
    if values is None or values.shape not in ((), each, (len(nodes), *each)):
        what = f"vector of {components}" if components else "number"
        raise InputError(
            f"`exact` returned {reprlib.repr(answer)}; return one {what}, or one for each of the "
            f"{len(nodes)} nodes"
        )
    return list(numpy.broadcast_to(values, (len(nodes), *each)).ravel().tolist())
