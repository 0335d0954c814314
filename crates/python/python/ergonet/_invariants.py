"""What a protocol says must hold across its nodes."""

import datetime
import dis
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, Self, cast

from ergonet._kinds import is_instance, seconds


@dataclass(frozen=True)
class Views:
    """Each node's view at one instant, by its label."""

    __module__ = "ergonet"

    all: dict[Any, Any]
    """Of every node. One that is down has the view that it had when it crashed."""
    up: dict[Any, Any]
    """Of those that are not down."""
    _paused: list[Hashable] = field(repr=False)
    time: float
    """The true simulated time in seconds."""

    def is_paused(self, node: Hashable) -> bool:
        """Whether a node is paused, which is not to be down."""
        return node in self._paused


Holds = Callable[[Views], object]
"""It returns False, or fails an `assert`, if the invariant is broken."""

Rule = tuple[str, datetime.timedelta | None, Callable[..., str | None]]


class Rules:
    """Takes invariants over one kind of view."""

    __module__ = "ergonet"

    def __init__(self) -> None:
        self._stated: list[Rule] = []

    def always(self, name: str, holds: Holds) -> Self:
        """What must hold at every instant. A run ends at the event that breaks it."""
        self._stated.append((name, None, _objecting(name, holds)))
        return self

    def eventually(self, name: str, after: float | datetime.timedelta, holds: Holds) -> Self:
        """What must hold once the faults have been over for so many seconds."""
        duration = seconds(after)
        wait = datetime.timedelta(
            seconds=float(cast(float, after)) if duration is None else duration
        )
        self._stated.append((name, wait, _objecting(name, holds)))
        return self


class Invariants:
    """Takes a protocol's invariants."""

    __module__ = "ergonet"

    def __init__(self) -> None:
        self._sights: list[tuple[Callable[[Any], object], list[Rule]]] = []

    def over(self, view: Callable[[Any], object]) -> Rules:
        """Says what some invariants need to see of each node.

        Keep it small: it is taken after each event, and they are checked whenever it has changed.
        """
        rules = Rules()
        self._sights.append((view, rules._stated))
        return rules


def _objecting(name: str, holds: Holds) -> Callable[..., str | None]:
    """A check that gives None if it holds, and otherwise the words on what is wrong."""

    # One that only asserts returns nothing, and so does one that has forgotten to.
    code = getattr(holds, "__code__", None)
    asserts = code and any(step.opname == "RAISE_VARARGS" for step in dis.get_instructions(code))

    def objection(*seen: Any) -> str | None:
        try:
            answer = holds(Views(*seen))
        except AssertionError as failed:
            return str(failed)
        if answer is None and asserts:
            return None
        if not (isinstance(answer, bool) or is_instance(answer, "numpy", "bool_")):
            raise TypeError(
                f"the invariant {name!r} returned {answer!r}; return True or False, or use "
                "`assert` to say what is wrong"
            )
        return None if answer else ""

    return objection
