"""What a protocol in Python is."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

from ergonet._invariants import Invariants
from ergonet._messages import kind_of
from ergonet._native import Context, Link, NodeMetrics, Setup, Survey


class Node:
    """One node's own state. Give it any attributes in `Protocol.init`."""

    __module__ = "ergonet"

    def __init__(self, id: Hashable, index: int) -> None:
        self.id: Any = id
        """Its label."""
        self.index = index
        """Its place in node order."""

    def __repr__(self) -> str:
        return f"Node({', '.join(f'{name}={value!r}' for name, value in vars(self).items())})"

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...
        def __setattr__(self, name: str, value: Any) -> None: ...


class Protocol:
    """A protocol, as handlers with no I/O.

    Something happens, and one node changes its own state, `node`, and asks its `context` to send
    messages or set timers. `self` holds what all nodes share, and cannot be changed after `setup`.
    Every method is optional.

    The keys of the experiment's `protocol` are the arguments of `__init__`. With no `__init__`
    they replace the class's attributes of the same names.
    """

    __module__ = "ergonet"

    undirected: bool = False
    """Whether an edge is one link, which either end may start. Otherwise each direction is one."""

    components: Sequence[str] = ()
    """Their names, if each node's value is a vector."""

    reads_closely: bool = False
    """Whether much happens within a few meetings of each node, so that readings must be close."""

    shows_population: bool = False
    """Whether the report shows how all the estimates are spread over time."""

    ignores_activations: bool = False
    """Whether no node acts on an activation or reads κ, so that a very long run can do without."""

    def setup(self, setup: Setup) -> None:
        """Works out what all nodes share, once the graph is known."""

    def init(self, node: Node) -> None:
        """Gives a node its state at the start, and after a crash that loses it."""

    def recover(self, node: Node, crashed: Node) -> None:
        """Moves what survives a crash from `crashed` into `node`, which is fresh from `init`."""

    def on_start(self, node: Node, context: Context) -> None:
        """The run starts, or the node joins it."""

    def on_restart(self, node: Node, context: Context) -> None:
        """The node is back after a crash, which has cancelled its timers."""
        self.on_start(node, context)

    def on_activation(self, node: Node, context: Context, link: Link) -> None:
        """One of the node's links fires. κ already counts this meeting."""

    def on_message(self, node: Node, context: Context, sender: Any, message: Any) -> None:
        """A message arrives. One from the node itself may be a timer's."""

    def on_timer(self, node: Node, context: Context, tag: int) -> None:
        """A timer rings, with the tag given to `Context.set_timer`."""

    def on_link_up(self, node: Node, context: Context, link: Link) -> None:
        """On a changing graph, one of the links that the node can start has come into being."""

    def on_link_down(self, node: Node, context: Context, link: Link) -> None:
        """One of those links has gone."""

    def read(self, node: Node) -> Any:
        """What the node publishes: a number, a `Reading`, one for each component, or None."""

    def exact(self) -> Any:
        """What the estimates should converge to. No node sees it; it gives the run a verdict.

        It is one value for all nodes, a sequence in node order, a dictionary or a series by
        label, or None.
        """

    def iterate(self, values: list[float]) -> Sequence[float] | None:
        """The next iterate of the synchronous form, for `solve`."""
        return None

    def measure(self, node: Node, metrics: NodeMetrics) -> None:
        """Takes further named values of a node, at each reading."""

    def survey(self, network: Survey) -> None:
        """Takes figures for the whole network, at each reading."""

    def is_news(self, message: Any) -> bool:
        """Whether a message could still change the outcome, for `Survey.has_news_under_way`."""
        return False

    def kind_of(self, message: Any) -> str:
        """A message's kind, for `observe.traffic`: its class, or the word that it starts with."""
        return kind_of(message)

    def invariants(self, invariants: Invariants) -> None:
        """States what must hold across the nodes. It is called for each run."""

    if not TYPE_CHECKING:

        def __setattr__(self, name: str, value: Any) -> None:
            if SET_UP in self.__dict__:
                raise AttributeError(
                    f"self.{name} would be shared by all nodes and all runs; keep it as "
                    f"node.{name}, or set it in `setup`"
                )
            super().__setattr__(name, value)


SET_UP = "_ergonet_is_set_up"
