"""The package's exceptions and its warning."""

import re
import sys
import warnings
from collections.abc import Hashable
from pathlib import Path
from types import FrameType


class Error(Exception):
    """An experiment cannot be set up, run or stored. The text names the place and the cure."""

    __module__ = "ergonet"


class InputError(Error, ValueError):
    """What was given is at fault."""

    __module__ = "ergonet"


class ProtocolError(Error):
    """A protocol's own code has raised an exception, which is this one's `__cause__`.

    The node, the simulated time and the seed are None where there are none, as in `setup`.
    """

    __module__ = "ergonet"

    node: Hashable | None = None
    time: float | None = None
    seed: int | None = None


class ExperimentWarning(UserWarning):
    """Something may spoil the experiment."""

    __module__ = "ergonet"


_ARGUMENTS = {
    "--graph FILE": "`graph`",
    "Protocol::invariants": "Protocol.invariants",
    "only a panic": "only an exception",
    "--force": "force=True",
    "--engine inline": 'engine="inline"',
    "--log or RUST_LOG": "`log` or RUST_LOG",
    **{f"--{name}": f"`{name}`" for name in ("error", "jobs", "out", "protocol")},
}
_FLAGS = re.compile(rf"(?<![\w\"'/-])({'|'.join(_ARGUMENTS)})\b")


def reworded(text: str) -> str:
    """The text with the command line's flags as the arguments that they are here."""
    return _FLAGS.sub(lambda flag: _ARGUMENTS[flag[0]], text)


def warn(text: str) -> None:
    """Warns at the line that has called this package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        level, frame = level + 1, frame.f_back
    warnings.warn(reworded(text), ExperimentWarning, stacklevel=level)
