"""A user's protocol on one graph: all that the native protocol asks of it, but for the handlers."""

import inspect
import itertools
import reprlib
from collections.abc import Callable, Hashable, Mapping
from typing import Any

from ergonet import _digests
from ergonet._checks import data_of
from ergonet._errors import InputError
from ergonet._invariants import Invariants, Rule
from ergonet._kinds import is_instance
from ergonet._native import Setup
from ergonet._protocol import SET_UP, Node, Protocol

_MOST_KINDS = 256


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
        if bool(protocol.undirected) != bool(self.undirected):
            raise InputError(
                "`setup` has changed self.undirected, but the links are made before it; set that "
                "in the class, or in __init__"
            )
        components = [str(name) for name in protocol.components]
        exact = protocol.exact() if wants_exact else None
        self._freeze()
        values = None if exact is None else _in_node_order(exact, nodes, len(components))
        return components, values, bool(protocol.reads_closely), bool(protocol.shows_population)

    def ignores_activations(self) -> bool:
        return bool(self.protocol.ignores_activations)

    def _freeze(self) -> None:
        """The runs of a sweep or a search share the protocol, so none may leave a mark on it."""
        own = vars(self.protocol)
        for name in {*own, *data_of(self.protocol)}:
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
