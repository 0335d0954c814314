"""An exception in a user's protocol, from where it is caught to the caller."""

import re
import traceback
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import NamedTuple, Protocol

from ergonet._errors import ProtocolError

# Only the engine knows these: `init`, a view or a check has no context, and a search many seeds.
_TIME_AND_SEED = re.compile(r" panicked at t = (\S+) s while handling .* \(seed (\d+)\): $")
_SEED = re.compile(r" panicked with seed (\d+): $")


class Failure(NamedTuple):
    exception: BaseException
    node: Hashable | None
    line: str
    """What the run's own error says of it."""

    def as_error(self, text: str, seed: int) -> ProtocolError:
        """From the text of the run's own error. `seed` is the experiment's."""
        before, _, after = text.partition(self.line)
        start, found, rest = before.rpartition(" panicked")
        told = f"{start} raised an exception{rest}" if found else before
        error = ProtocolError(told + self.line + after)
        error.__cause__, error.node, error.seed = self.exception, self.node, seed
        if when := _TIME_AND_SEED.search(before):
            error.time, error.seed = float(when[1]), int(when[2])
        elif when := _SEED.search(before):
            error.seed = int(when[1])
        return error


class _Keeper(Protocol):
    failure: Failure | None


def describe(exception: BaseException) -> str:
    frames = traceback.extract_tb(exception.__traceback__)
    own = [frame for frame in frames if Path(frame.filename).parent != Path(__file__).parent]
    line = f"{type(exception).__name__}: {exception}"
    # The last in the handler's own file, rather than in a library.
    if own:
        frame = next(frame for frame in reversed(own) if frame.filename == own[0].filename)
        line += f" ({Path(frame.filename).name}:{frame.lineno}, in {frame.name})"
    if "read-only" in line:
        line += "; the protocol's arrays are shared by all nodes and runs, so take a copy"
    return line


def take_failure(adapters: Iterable[_Keeper]) -> Failure | None:
    """Its traceback leads back to the adapter by a way that the garbage collector cannot see."""
    latest = None
    for adapter in adapters:
        latest, adapter.failure = adapter.failure or latest, None
    return latest


def last_traceback(adapters: Iterable[_Keeper]) -> str | None:
    failure = take_failure(adapters)
    return "".join(traceback.format_exception(failure.exception)) if failure else None
