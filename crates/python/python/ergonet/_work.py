"""Does native work on its own thread, while the caller's shows progress and hears Ctrl-C."""

import ctypes
import logging
import random
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from ergonet import _native
from ergonet._errors import Error, reworded, warn
from ergonet._failures import take_failure
from ergonet._progress import Bar
from ergonet._request import Request

T = TypeVar("T")

POLL_SECONDS = 0.05
_SECONDS_TO_STOP = 0.25
"""After so long, a handler that is still at work is interrupted, and other work is left behind."""


def tell(kind: str, text: str) -> None:
    if kind == "warning":
        warn(text)
    elif kind == "note":
        logging.getLogger("ergonet").info("%s", reworded(text))
    else:
        print(text, file=sys.stderr)


@contextmanager
def folder_for(out: Path | None) -> Iterator[Path]:
    """The user's, or else one that lasts until its files are read."""
    if out is not None:
        yield out
        return
    with tempfile.TemporaryDirectory(prefix="ergonet-", ignore_cleanup_errors=True) as scratch:
        yield Path(scratch) / "results"


class Work:
    def __init__(self, request: Request, log: str | None, *, progress: bool) -> None:
        self.request = request
        self.shows_progress = progress
        self.on_notice: Callable[[str, str], None] = tell
        self.on_share: Callable[[float], None] = lambda _: None
        try:
            self.app, self.watch = request.start(log)
        except Error as error:
            raise request.explained(error) from None

    def do(self, task: Callable[[_native.App], T], *, keeps_files: bool = False) -> T:
        """With `keeps_files`, an interruption waits until the results so far are written."""
        future: Future[T] = Future()

        def work() -> None:
            try:
                future.set_result(task(self.app))
            except BaseException as error:
                future.set_exception(error)

        generators = _global_generators() if self.request.adapters else {}
        try:
            threading.Thread(target=work, name="ergonet", daemon=True).start()
            self._follow(future)
        except BaseException:
            self._stop(future, keeps_files)
            take_failure(self.request.adapters)
            raise
        for text in (text for each in self.request.adapters for text in each.take_warnings()):
            self.on_notice("warning", text)
        if isinstance(error := future.exception(), Error):
            explained = self.request.explained(error)
            raise explained from explained.__cause__
        for name, state in generators.items():
            if _global_generators()[name] != state:
                text = f"the protocol drew from `{name}`, so no seed repeats it; use context.random"
                self.on_notice("warning", text)
        return future.result()

    def _follow(self, future: Future[T]) -> None:
        with Bar(self.shows_progress) as bar:
            while True:
                is_done = bool(wait([future], POLL_SECONDS).done)
                for kind, text in self.watch.take_notices():
                    self.on_notice(kind, text)
                if is_done:
                    return
                if progress := self.watch.progress():
                    bar.show(*progress[:2])
                    self.on_share(progress[0])

    def _stop(self, future: Future[T], keeps_files: bool) -> None:
        self.watch.cancel()
        deadline = time.monotonic() + _SECONDS_TO_STOP
        while not wait([future], POLL_SECONDS).done:
            if time.monotonic() < deadline:
                continue
            is_in_python = self._interrupt()
            progress = self.watch.progress()
            is_writing = keeps_files and not is_in_python and progress and not progress[2]
            if not is_writing and not wait([future], POLL_SECONDS).done:
                if self.request.adapters:
                    threading.Thread(target=self._see_out, args=(future,), daemon=False).start()
                return

    def _interrupt(self) -> bool:
        threads = {thread for adapter in self.request.adapters for thread in list(adapter.threads)}
        for thread in threads:
            interruption = ctypes.py_object(KeyboardInterrupt)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), interruption)
        return bool(threads)

    def _see_out(self, future: Future[T]) -> None:
        """The interpreter waits for this at its end, when a handler's call would abort it."""
        while not wait([future], POLL_SECONDS).done:
            self._interrupt()


def _global_generators() -> dict[str, object]:
    states: dict[str, object] = {"random": random.getstate()}
    if get_state := getattr(sys.modules.get("numpy.random"), "get_state", None):
        state = get_state(legacy=False)["state"]
        states["numpy.random"] = [getattr(part, "data", part) for part in state.values()]
    return states
