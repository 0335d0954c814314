"""Finds what is wrong with a user's class before it runs."""

import difflib
import inspect
from collections.abc import Mapping, Sequence
from types import FunctionType

from ergonet._errors import InputError, warn
from ergonet._protocol import Protocol

METHODS = [name for name, item in vars(Protocol).items() if callable(item) and name[0] != "_"]

_ELSEWHERE = {
    **dict.fromkeys(("on_receive", "on_recv", "on_msg", "handle_message"), "on_message"),
    **dict.fromkeys(("on_timeout", "on_tick"), "on_timer"),
    **dict.fromkeys(("on_init", "initialize"), "init"),
}
"""What other simulators call them."""


def data_of(protocol: Protocol) -> list[str]:
    """The names of its attributes that keys may replace."""
    return [name for name in dir(protocol) if name[0] != "_" and name not in METHODS]


def check_methods(kind: type[Protocol]) -> None:
    for name in dir(kind):
        method = getattr(kind, name, None)
        if name not in METHODS:
            near = _ELSEWHERE.get(name) or "".join(
                difflib.get_close_matches(name, METHODS, 1, 0.85)
            )
            if near and callable(method) and getattr(kind, near) is vars(Protocol)[near]:
                warn(f"ergonet never calls {kind.__name__}.{name}; did you mean {near}?")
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


def check_names(given: Mapping[str, object], known: Sequence[str]) -> None:
    for name in given:
        if name not in known:
            near = difflib.get_close_matches(name, known, 1)
            cure = f'did you mean "{near[0]}"?' if near else "remove it, or add it to the class"
            raise InputError(f"protocol.{name}: unknown key; {cure}")


def check_arguments(kind: type[Protocol], given: Mapping[str, object]) -> None:
    arguments = inspect.signature(kind).parameters
    if all(argument.kind != argument.VAR_KEYWORD for argument in arguments.values()):
        check_names(given, list(arguments))
    for name, argument in arguments.items():
        is_many = argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
        if argument.default is argument.empty and not is_many and name not in given:
            raise InputError(f'protocol: the key "{name}" is missing; add it')
