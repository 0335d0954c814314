"""A sweep of a protocol in Python, as shards in processes of their own: one interpreter, one core.

They are started afresh rather than forked, which is not safe beside a notebook's threads.
"""

import io
import logging
import logging.handlers
import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Any

import cloudpickle

from ergonet import _logs, _work
from ergonet._errors import Error, InputError
from ergonet._failures import last_traceback
from ergonet._progress import Bar
from ergonet._request import Request

_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from ergonet._shards import serve; serve()"
)


def run(request: Request, folder: Path, shards: int, *, progress: bool) -> str | None:
    """Does the runs that the folder lacks. Gives the traceback of one that failed, if any did."""
    try:
        job = cloudpickle.dumps((request, folder, _logs.levels(), logging.root.manager.disable))
    except Exception as error:
        raise InputError(
            f"the protocol cannot be sent to other processes ({error}); give jobs=1"
        ) from error
    events: queue.SimpleQueue[tuple[int, str, Any]] = queue.SimpleQueue()
    with ExitStack() as stack:
        workers = [stack.enter_context(_start()) for _ in range(shards)]
        for index, worker in enumerate(workers):
            stack.callback(worker.kill)
            words = pickle.dumps(sys.path) + pickle.dumps((f"{index}/{shards}", job))
            threading.Thread(
                target=_converse, args=(index, worker, words, events), daemon=True
            ).start()
        return _follow(events, shards, stack.enter_context(Bar(progress)))


def _start() -> "subprocess.Popen[bytes]":
    # In a session of its own, Ctrl-C reaches the caller alone.
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _START],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    )


def _converse(
    index: int,
    worker: "subprocess.Popen[bytes]",
    words: bytes,
    events: "queue.SimpleQueue[tuple[int, str, Any]]",
) -> None:
    assert worker.stdin and worker.stdout
    with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
        with open(worker.stdin.fileno(), "wb", closefd=False) as pipe:
            pipe.write(words)
        with open(worker.stdout.fileno(), "rb", closefd=False) as pipe:
            while True:
                kind, content = pickle.load(pipe)
                events.put((index, kind, content))
    events.put((index, "ended", worker.wait()))


def _follow(events: "queue.SimpleQueue[tuple[int, str, Any]]", shards: int, bar: Bar) -> str | None:
    shares, failure = [0.0] * shards, None
    done: set[int] = set()
    warned: set[str] = set()
    while len(done) < shards:
        bar.show(sum(shares) / shards, f"on {shards} processes")
        try:
            index, kind, content = events.get(timeout=_work.POLL_SECONDS)
        except queue.Empty:
            continue
        if kind == "share":
            shares[index] = content
        elif kind == "record":
            logging.getLogger(content.name).handle(content)
        elif kind == "printed":
            sys.stdout.write(content)
        elif kind == "warning" and content not in warned:
            warned.add(content)
            _work.tell(kind, content)
        elif kind == "done":
            done.add(index)
            failure = failure or content
        elif kind == "failed":
            raise Error(f"a process of the sweep failed; try jobs=1\n{content}")
        elif kind == "ended" and index not in done:
            raise Error(f"a process of the sweep died with the status {content}; try jobs=1")
    return failure


class _Caller(io.TextIOBase):
    """The process that has started this one, as a stream and as a queue of log records."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self.pipe, self.lock = pipe, threading.Lock()

    def send(self, kind: str, content: object) -> None:
        with self.lock:
            cloudpickle.dump((kind, content), self.pipe)
            self.pipe.flush()

    def put_nowait(self, record: logging.LogRecord) -> None:
        self.send("record", record)

    def write(self, text: str) -> int:
        self.send("printed", text)
        return len(text)


def serve() -> None:
    caller = _Caller(os.fdopen(os.dup(1), "wb"))
    os.dup2(2, 1)
    sys.stdout = caller
    shard, job = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_the_caller, daemon=True).start()
    try:
        request, folder, levels, disabled = pickle.loads(job)
        logging.disable(disabled)
        for name, level in levels:
            logging.getLogger(name).setLevel(level)
        logging.root.handlers = [logging.handlers.QueueHandler(caller)]  # type: ignore[arg-type]
        work = _work.Work(request, None, progress=False)
        work.on_notice = caller.send
        work.on_share = lambda share: caller.send("share", share)
        work.do(lambda app: app.sweep((folder, False), 1, shard))
        caller.send("done", last_traceback(request.adapters))
    except Exception:
        caller.send("failed", traceback.format_exc())


def _end_with_the_caller() -> None:
    os.read(0, 1)
    os._exit(1)
