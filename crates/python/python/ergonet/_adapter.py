"""A user's class as the native protocol calls it. The handlers themselves are called directly."""

import copy
from collections.abc import Hashable, Sequence

from ergonet import _logs
from ergonet._checks import check_arguments, check_methods, check_names, data_of
from ergonet._failures import Failure, describe
from ergonet._instance import Instance
from ergonet._keys import Plain, plain
from ergonet._parameters import Parameters
from ergonet._protocol import Protocol
from ergonet._random import Random
from ergonet._stored import CODE_KEY, untagged


def is_protocol(value: object) -> bool:
    return isinstance(value, Protocol) or (isinstance(value, type) and issubclass(value, Protocol))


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
        self.failure = Failure(exception, node, describe(exception))
        return self.failure.line

    def construct(self, keys: dict[str, object]) -> Instance:
        _logs.stamp_records()
        self._retire()
        self.latest = Instance(self._make(keys), self.warnings)
        return self.latest

    def _make(self, keys: dict[str, object]) -> Protocol:
        untagged(f"protocol.{CODE_KEY}", keys.pop(CODE_KEY, None))  # Refuses a later format.
        restore, protocol = self.parameters.restore, self.protocol
        given = {
            name: restore(name, it, getattr(protocol, name, None)) for name, it in keys.items()
        }
        if isinstance(protocol, type) and self.kind.__init__ is not object.__init__:
            check_arguments(self.kind, given)
            return self.kind(**given)
        made = protocol() if isinstance(protocol, type) else copy.copy(protocol)
        check_names(given, data_of(made))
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
