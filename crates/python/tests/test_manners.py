import os
import pty
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import ergonet
import pytest
from protocols import Averaging

ENDLESS = {"graph": {"generator": "ring", "nodes": 50}, "stop": {"activations": 10**15}}
PATIENCE = 60
"""Only so that a test that hangs ends. The work would take years."""

PRELUDE = f"""
import ergonet, os, signal, threading, time
signal.signal(signal.SIGINT, signal.default_int_handler)
ENDLESS = {ENDLESS}

class Stuck(ergonet.Protocol):
    def on_start(self, node, context):
        open(f"stuck-{{os.getpid()}}", "w").close()
        while True:
            pass

class Iterating(ergonet.Protocol):
    def iterate(self, values):
        while True:
            pass

class Slow(ergonet.Protocol):
    def on_activation(self, node, context, link):
        time.sleep(0.01)
"""


def script(code, **keys):
    return subprocess.run([sys.executable, "-c", PRELUDE + code], timeout=PATIENCE, **keys)


@pytest.mark.parametrize(
    "call",
    [
        "run(ENDLESS, protocol='pagerank')",
        "run(ENDLESS, protocol='pagerank', engine='live')",
        "solve(ENDLESS, protocol='pagerank', steps=10**15)",
        "sweep(ENDLESS, protocol='pagerank')",
        "run(ENDLESS, protocol=Stuck)",
        "run(ENDLESS, protocol=Slow)",
        "solve(ENDLESS, protocol=Iterating)",
        "sweep(ENDLESS, protocol=Stuck, jobs=1)",
        "sweep(ENDLESS, protocol=Stuck, jobs=2)",
        "explore(ENDLESS, protocol=Stuck)",
    ],
)
def test_ctrl_c_raises_and_leaves_nothing_running(call):
    done = script(
        f"""
threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    ergonet.{call}
except KeyboardInterrupt:
    for thread in threading.enumerate()[1:]:
        thread.join()
    print(ergonet.run(ENDLESS, protocol="averaging", set={{"stop.activations": 9}}).activations)
""",
        capture_output=True,
        text=True,
        env={**os.environ, "TMPDIR": str(Path.cwd())},
    )
    assert (done.stdout, done.returncode) == ("9\n", 0), done.stderr
    assert list(Path().glob("ergonet-*")) == []
    for file in Path().glob("stuck-*"):
        assert not Path("/proc", file.name.removeprefix("stuck-")).exists()


def test_ctrl_c_does_not_wait_for_a_handler_that_is_blocked():
    done = script("""
release = threading.Lock()
release.acquire()

class Blocked(ergonet.Protocol):
    def on_start(self, node, context):
        os.kill(os.getpid(), signal.SIGINT)
        release.acquire()
try:
    ergonet.run(ENDLESS, protocol=Blocked)
except KeyboardInterrupt:
    release.release()
""")
    assert done.returncode == 0


def test_an_interrupted_run_leaves_its_results_in_its_folder():
    done = script(
        """
def interrupt():
    while not os.path.exists("folder/experiment.toml"):
        time.sleep(0.01)
    os.kill(os.getpid(), signal.SIGINT)
threading.Thread(target=interrupt).start()
ergonet.run(ENDLESS, protocol="pagerank", out="folder")
""",
        capture_output=True,
    )
    assert done.returncode == -signal.SIGINT
    assert ergonet.load("folder").summary["stopped_by"] == "interrupted"


def test_no_signal_handler_is_installed():
    done = script("""
def caught():
    return [line for line in open("/proc/self/status") if line[:6] in ("SigCgt", "SigIgn")]
threading.Thread().start()
before = caught(), signal.getsignal(signal.SIGINT)
for protocol in ("pagerank", Slow):
    ergonet.run(ENDLESS, protocol=protocol, set={"stop.activations": 9})
    ergonet.sweep(ENDLESS, protocol=protocol, set={"stop.activations": 2}, replications=2)
assert before == (caught(), signal.getsignal(signal.SIGINT))
""")
    assert done.returncode == 0


def test_a_built_in_protocol_runs_while_another_thread_holds_the_interpreter():
    # A call through PyDLL keeps the lock, here until the run has written its last file.
    done = script(
        """
import ctypes
def hold():
    while not os.path.exists("folder/experiment.toml"):
        time.sleep(0.001)
    was_running = not os.path.exists("folder/summary.json")
    ctypes.PyDLL(None).system(b"until [ -e folder/summary.json ]; do sleep 0.05; done")
    print(was_running)
threading.Thread(target=hold).start()
ergonet.run(ENDLESS, protocol="pagerank", set={"stop.activations": 3e6}, out="folder")
""",
        capture_output=True,
    )
    assert done.stdout == b"True\n"


def test_runs_from_several_threads_do_not_meet():
    def error(seed):
        keys = {"stop.activations": 20_000}
        return ergonet.run(ENDLESS, protocol=Averaging, seed=seed, set=keys).error

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(error, range(4))) == list(map(error, range(4)))


def test_long_work_shows_progress_on_a_terminal_only():
    text = """
threading.Timer(2, os._exit, (0,)).start()
ergonet.run(ENDLESS, protocol="pagerank")
"""
    assert script(text, capture_output=True).stderr == b""
    terminal, its_end = pty.openpty()
    shown = []
    reader = threading.Thread(target=lambda: shown.extend(iter(lambda: read(terminal), b"")))
    reader.start()
    script(text, stderr=its_end)
    os.close(its_end)
    reader.join()
    os.close(terminal)
    assert b"activations, t = " in b"".join(shown)


def read(terminal):
    try:
        return os.read(terminal, 4096)
    except OSError:
        return b""
