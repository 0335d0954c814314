"""The `ergonet` command. `ergonet --python FILE …` adds the protocols that a file defines."""

import logging
import runpy
import shlex
import signal
import sys
from itertools import pairwise
from pathlib import Path

from ergonet import _native
from ergonet._adapter import Adapter
from ergonet._errors import Error, InputError
from ergonet._failures import last_traceback
from ergonet._labels import Labels
from ergonet._parameters import Parameters
from ergonet._protocol import Protocol
from ergonet._request import Request


def _labels(arguments: list[str]) -> Labels:
    """Those that a run from Python had, if the graph is the one that its folder keeps."""
    files = [word for word in arguments if word.endswith(".toml") and Path(word).is_file()]
    changes = {}
    for before, word in pairwise(arguments):
        setting = f"--graph={word}" if before == "--graph" else word.removeprefix("--set=")
        key, _, value = setting.replace("--graph=", "graph.file=").partition("=")
        if key in ("graph", "graph.file", "graph.generator", "graph.edges") and value:
            changes[key] = value.strip("\"'")
    return Request(next(iter(files), None), None, None, changes).labels


def _adapters(file: Path, labels: Labels) -> list[Adapter]:
    if not file.is_file():
        raise InputError(f"--python: there is no file {file}; give one that defines a protocol")
    sys.path.insert(0, str(file.parent))
    defined = runpy.run_path(str(file), run_name=file.stem).values()
    classes = [item for item in defined if isinstance(item, type) and Protocol in item.__mro__[1:]]
    if not classes:
        raise InputError(f"--python: {file} has no protocol; define a subclass of ergonet.Protocol")
    return [Adapter(kind, Parameters(labels)) for kind in classes]


def main() -> int:
    # The command handles Ctrl-C itself.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    arguments, flags, adapters = sys.argv[1:], [], []
    while arguments[:1] == ["--python"] and len(arguments) > 1:
        file, arguments = Path(arguments[1]).absolute(), arguments[2:]
        flags += ["--python", str(file)]
        try:
            adapters += _adapters(file, _labels(arguments))
        except Error as error:
            print(f"error: {error}", file=sys.stderr)
            return 2
    if adapters:
        # The run's own filter decides what is printed and traced.
        logging.basicConfig(level=logging.DEBUG, handlers=[logging.NullHandler()])
        arguments[1:1] = _one_core(arguments)
    launcher = [sys.executable, "-m", "ergonet", *flags]
    status = _native.App.main(adapters, shlex.join(["ergonet", *flags]), launcher, arguments)
    for text in (text for adapter in adapters for text in adapter.take_warnings()):
        print(f"warning: {text}", file=sys.stderr)
    print(last_traceback(adapters) or "", end="", file=sys.stderr)
    return status


def _one_core(arguments: list[str]) -> list[str]:
    """Threads would only wait for each other's turn at the interpreter."""
    flag = {"run": "--threads", "sweep": "--jobs", "explore": "--jobs"}.get("".join(arguments[:1]))
    is_given = any(word.startswith((flag or "", "-j")) for word in arguments)
    return [] if flag is None or is_given else [flag, "1"]


if __name__ == "__main__":
    sys.exit(main())
