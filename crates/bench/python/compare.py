"""Times the Python package: beside SimPy, beside the command line, and at taking a graph.

    python crates/bench/python/compare.py target/release/ergonet

It needs the installed package, simpy and scipy. The tables go to standard output as Markdown.
"""

import json
import math
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Generator, Mapping
from pathlib import Path
from typing import Any

import ergonet
import numpy
import scipy.sparse
import simpy

REACH, GAMMA, LOSS, DELAY = 4, 0.5, 0.01, (0.005, 0.015)
REPETITIONS = 5

Process = Generator[simpy.Event, Any, None]


class Averaging(ergonet.Protocol):
    undirected = True

    def init(self, node: ergonet.Node) -> None:
        node.x = float(node.index)

    def on_activation(
        self, node: ergonet.Node, context: ergonet.Context, link: ergonet.Link
    ) -> None:
        context.send(link.peer, ("request", node.x))

    def on_message(
        self, node: ergonet.Node, context: ergonet.Context, sender: Any, message: Any
    ) -> None:
        kind, number = message
        if kind == "request":
            delta = GAMMA * (number - node.x)
            node.x += delta
            context.send(sender, ("reply", delta))
        else:
            node.x -= number

    def read(self, node: ergonet.Node) -> Any:
        return node.x

    def setup(self, setup: ergonet.Setup) -> None:
        self.mean = (len(setup.nodes) - 1) / 2

    def exact(self) -> float:
        return self.mean


class SimPyRing:
    """A process and a store for each node, and a process for each message, as SimPy teaches it."""

    def __init__(self, nodes: int) -> None:
        self.env, self.random = simpy.Environment(), random.Random(1)
        self.x = [float(node) for node in range(nodes)]
        self.sent = 0
        self.start_nodes()

    def start_nodes(self) -> None:
        self.inboxes = [simpy.Store(self.env) for _ in self.x]
        for node in range(len(self.x)):
            self.env.process(self.node(node))

    def node(self, node: int) -> Process:
        while True:
            self.on_message(node, *(yield self.inboxes[node].get()))

    def carry(self, delay: float, to: int, message: tuple[int, str, float]) -> None:
        def flight() -> Process:
            yield self.env.timeout(delay)
            self.inboxes[to].put(message)

        self.env.process(flight())

    def send(self, sender: int, to: int, kind: str, number: float) -> None:
        self.sent += 1
        if self.random.random() >= LOSS:
            self.carry(self.random.uniform(*DELAY), to, (sender, kind, number))

    def on_message(self, node: int, sender: int, kind: str, number: float) -> None:
        if kind == "request":
            delta = GAMMA * (number - self.x[node])
            self.x[node] += delta
            self.send(node, sender, "reply", delta)
        else:
            self.x[node] -= number

    def fire(self, activations: int) -> Process:
        nodes, draw = len(self.x), self.random.random
        steps = [step for step in range(-REACH, REACH + 1) if step]
        for _ in range(activations):
            yield self.env.timeout(self.random.expovariate(nodes * REACH))
            node = int(draw() * nodes)
            self.send(
                node, (node + steps[int(draw() * len(steps))]) % nodes, "request", self.x[node]
            )


class SimPyCallbacks(SimPyRing):
    """With no process for a node or a message: each message is a timeout with a callback."""

    def start_nodes(self) -> None:
        pass

    def carry(self, delay: float, to: int, message: tuple[int, str, float]) -> None:
        self.env.timeout(delay).callbacks.append(lambda _: self.on_message(to, *message))


def workload(nodes: int, activations: int) -> dict[str, Any]:
    return {
        "format": 2,
        "graph": {"generator": "ring", "nodes": nodes, "reach": REACH},
        "network": {"delay": {"kind": "uniform", "min": DELAY[0], "max": DELAY[1]}, "loss": LOSS},
        "stop": {"activations": activations},
    }


def check_work(nodes: int, activations: int, seconds: float, sent: int) -> None:
    """Each contender must have done what the workload predicts, to five standard deviations."""
    in_flight = nodes * REACH * statistics.fmean(DELAY)
    assert abs(seconds * nodes * REACH - activations) < 5 * math.sqrt(activations)
    spread = math.sqrt(activations * LOSS + in_flight)
    assert abs(sent - (activations * (2 - LOSS) - in_flight)) < 5 * spread


def in_simpy(model: type[SimPyRing], nodes: int, activations: int) -> None:
    ring = model(nodes)
    ring.env.run(ring.env.process(ring.fire(activations)))
    check_work(nodes, activations, ring.env.now, ring.sent)


def in_ergonet(nodes: int, activations: int) -> None:
    outcome = ergonet.run(workload(nodes, activations), protocol=Averaging, progress=False)
    check_work(nodes, activations, outcome.time, outcome.summary["messages"]["sent"])


def race(cases: Mapping[str, Callable[[], object]]) -> list[float]:
    """Each one's median seconds, end to end. They take turns, so that all meet the same noise."""
    seconds: dict[str, list[float]] = {name: [] for name in cases}
    for _ in range(REPETITIONS):
        for name, case in cases.items():
            began = time.perf_counter()
            case()
            seconds[name].append(time.perf_counter() - began)
    return [statistics.median(each) for each in seconds.values()]


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    row("", *columns)
    print("|---" + "|--:" * len(columns) + "|")


def beside_simpy(nodes: int) -> None:
    ours, processes, callbacks = race(
        {
            "ergonet": lambda: in_ergonet(nodes, 2_000_000),
            "processes": lambda: in_simpy(SimPyRing, nodes, 100_000),
            "callbacks": lambda: in_simpy(SimPyCallbacks, nodes, 200_000),
        }
    )
    speeds = [2 / ours, 0.1 / processes, 0.2 / callbacks]
    ratios = (f"{speeds[0] / speed:.1f}×" for speed in speeds[1:])
    row(f"{nodes:,} nodes", *(f"{speed:.3g}" for speed in speeds), *ratios)


def beside_the_command(binary: str, engine: str, activations: int) -> None:
    keys = {**workload(10_000, activations), "engine": engine, "threads": 1}
    keys["protocol"] = {"name": "averaging"}
    with tempfile.TemporaryDirectory() as folder:
        ergonet.run(keys, set={"stop.activations": 1}, out=folder)
        command = [binary, "run", str(Path(folder, "experiment.toml")), "--threads", "1"]
        command += ["--set", f"stop.activations={activations}", "--json"]
        command += ["--out", str(Path(folder, "again")), "--force"]

        def on_command_line() -> float:
            printed = subprocess.run(command, check=True, capture_output=True).stdout
            return float(json.loads(printed)["error"])

        assert on_command_line() == ergonet.run(keys).error
        ours, its = race({"python": lambda: ergonet.run(keys), "command": on_command_line})
    row(
        f"`{engine}`, {activations:,} activations",
        f"{ours:.2f} s",
        f"{its:.2f} s",
        f"{its / ours:.2f}×",
    )


def crossing() -> None:
    matrix = scipy.sparse.random_array((10**5, 10**5), density=1e-4, rng=1, format="csr")
    keys = {"protocol": "averaging", "engine": "inline", "reference": False, "stop.activations": 1}
    assert ergonet.run(keys, graph=matrix).summary["edges"] == 10**6
    unweighted = matrix.astype(numpy.bool_)
    seconds = race(
        {
            "with weights": lambda: ergonet.run(keys, graph=matrix),
            "with none": lambda: ergonet.run(keys, graph=unweighted),
        }
    )
    row("10⁶ edges from scipy", *(f"{each:.2f} s" for each in seconds))


def main() -> None:
    (binary,) = sys.argv[1:]
    columns = (
        "ergonet",
        "SimPy, processes",
        "SimPy, callbacks",
        "over processes",
        "over callbacks",
    )
    header("Averaging in Python, in millions of activations a second:", *columns)
    for nodes in (100, 10_000):
        beside_simpy(nodes)
    header("A built-in protocol at 10⁴ nodes:", "from Python", "command line", "speed")
    beside_the_command(binary, "inline", 20_000_000)
    beside_the_command(binary, "actors", 2_000_000)
    header("A whole run of one activation:", "with weights", "with none")
    crossing()


if __name__ == "__main__":
    main()
