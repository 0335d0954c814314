import array
import collections
import dataclasses
import datetime
import enum
import logging
import statistics

import ergonet
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from protocols import PAIR, RING, ROUGH, Averaging, Talking


@pytest.mark.parametrize("engine", ["inline", "actors"])
@pytest.mark.parametrize("reliable", [False, True])
def test_averaging_gives_the_bits_of_the_built_in_one(engine, reliable):
    keys = {"protocol.gamma": 0.3, "network.reliable": reliable}
    ours = ergonet.run(ROUGH, protocol=Averaging, set=keys, engine=engine)
    built_in = ergonet.run(ROUGH, protocol="averaging", set=keys)
    assert ours.nodes[["value", "kappa"]].equals(built_in.nodes[["value", "kappa"]])
    assert ours.summary["messages"] == built_in.summary["messages"]


def test_it_gets_a_verdict():
    assert ergonet.run(RING, protocol=Averaging).verdict == "converged"
    assert ergonet.run(RING, protocol=Averaging, set={"network.loss": 0.3}).verdict == "biased"


def test_a_time_average_is_that_of_the_built_in_localization():
    class Localization(ergonet.Protocol):
        undirected = True

        def init(self, node):
            node.x, node.average = 0.0, ergonet.LocalAverage(0.0)

        def on_activation(self, node, context, link):
            node.average.sample(node.x)
            context.send(link.peer, ("ask", node.x + (1 if link.is_reversed else -1) * link.value))

        def on_message(self, node, context, sender, message):
            if message[0] == "ask":
                node.average.sample(node.x)
                delta = 0.5 * (message[1] - node.x)
                node.x += delta
                context.send(sender, ("reply", delta))
            else:
                node.x -= message[1]

        def read(self, node):
            return node.average.read(node.x)

    keys = {"graph": {"edges": [[1, 2, 1.0], [2, 3, 2.0], [3, 1, -2.5]]}, "stop": {"time": 9000}}
    ours, built_in = (ergonet.run(keys, protocol=it).nodes for it in (Localization, "localization"))
    assert ours["estimate"].tolist() == pytest.approx(built_in["estimate"].tolist(), rel=1e-9)
    assert ours["stderr"].notna().all()


@dataclasses.dataclass
class Record:
    items: list


@dataclasses.dataclass(frozen=True, slots=True)
class Slotted:
    items: list


class Thing:
    def __init__(self, items):
        self.items = items


Named = collections.namedtuple("Named", "items")


def circular(items):
    message = [items]
    message.append(message)
    return message


WRAPPINGS = {
    "list": (lambda items: items, lambda message: message),
    "tuple": (lambda items: (1, ("x", items)), lambda message: message[1][1]),
    "dict": (lambda items: {"items": items}, lambda message: message["items"]),
    "circular": (circular, lambda message: message[1][1][0]),
    "array": (np.array, lambda message: message),
    "bytes": (bytearray, lambda message: message),
    "objects": (lambda items: np.array([items, None], object), lambda message: message[0]),
    **{kind.__name__: (kind, lambda it: it.items) for kind in (Record, Slotted, Thing, Named)},
}


@pytest.mark.parametrize("network", [{"duplicate": 1}, {"reliable": True, "loss": 0.6}], ids=str)
@pytest.mark.parametrize("wrapping", WRAPPINGS.values(), ids=WRAPPINGS)
def test_a_message_is_a_value(wrapping, network):
    wrap, unwrap = wrapping

    class Meddling(ergonet.Protocol):
        def on_start(self, node, context):
            node.sent = wrap([1, 2])
            for _ in range(5):
                context.send("b", node.sent)
            context.start_timer(0.5, node.sent)
            unwrap(node.sent)[0] = 7

        def on_message(self, node, context, sender, message):
            assert list(unwrap(message)) == [1, 2]
            assert list(unwrap(node.sent)) == [7, 2]
            unwrap(message)[1] = 9
            context.count("checked")

    keys = {**PAIR, "network": {"delay": 1, **network}, "stop": {"time": 5000}}
    assert ergonet.run(keys, protocol=Meddling, trace=True).metric("checked") >= 12


def test_a_label_in_a_message_stays_that_label():
    first, second = object(), Thing([])

    class Introducing(ergonet.Protocol):
        def on_start(self, node, context):
            for link in context.links:
                context.send(link.peer, [node.id, {node.id}, Slotted([node.id])])

        def on_message(self, node, context, sender, message):
            assert message == [sender, {sender}, Slotted([sender])]
            context.count("checked")

    graph = nx.Graph([(first, second)])
    assert ergonet.run(PAIR, protocol=Introducing, graph=graph).metric("checked") == 2


def test_timers_clocks_and_restarts():
    seen = []

    class Timing(ergonet.Protocol):
        def init(self, node):
            node.disk, node.memory = 0, 0

        def recover(self, node, crashed):
            node.disk = crashed.disk

        def on_start(self, node, context):
            if node.id == "a":
                node.disk = node.memory = 5
                context.set_timer(datetime.timedelta(seconds=2), 7)
                context.set_timer(np.timedelta64(2_500_000_000, "ns"), 8)
                context.set_timer(15)
                context.set_timer(float("inf"))
                context.start_timer(3, "kept")
                context.cancel_timer(context.start_timer(4, "cancelled"))

        def on_timer(self, node, context, tag):
            seen.append((tag, context.clock))

        def on_message(self, node, context, sender, message):
            seen.append((message, sender, context.clock))

        def on_restart(self, node, context):
            seen.append((node.disk, node.memory, context.clock))

    faults = [{"crash": ["a"], "at": 10, "until": 12}]
    ergonet.run({**PAIR, "faults": faults, "clocks": {"offset": 100}}, protocol=Timing)
    assert seen == [(7, 102), (8, 102.5), ("kept", "a", 103), (5, 0, 112)]


def test_links_come_and_go():
    seen = []

    class Watching(ergonet.Protocol):
        def on_link_up(self, node, context, link):
            seen.append(("up", node.id, link.peer, context.clock, len(context.links)))

        def on_link_down(self, node, context, link):
            seen.append(("down", node.id, link.peer, context.clock, len(context.links)))

    contacts = pd.DataFrame({"source": [1], "target": [2], "start": [3], "end": [5]})
    keys = {"graph": {"columns": {"start": "start", "end": "end"}, "directed": True}}
    ergonet.run(keys, graph=contacts, protocol=Watching)
    assert seen == [("up", 1, 2, 3, 1), ("down", 1, 2, 5, 0)]


def test_metrics_of_every_kind():
    class Kind(enum.Enum):
        PING = 1

    class Measuring(ergonet.Protocol):
        def on_start(self, node, context):
            context.send("b", (Kind.PING, 0.5))
            context.send("b", Record([]))

        def on_message(self, node, context, sender, message):
            context.count("heard")
            context.record("latency", context.clock)
            context.mark("first")
            context.witness(lambda truth: truth.record("down", truth.down_for("a") or 0))

        def measure(self, node, metrics):
            metrics.set("size", node.index + 1)

        def survey(self, network):
            network.set("total", sum(network.metric("size").values()))

    keys = {**PAIR, "faults": [{"crash": ["a"], "at": 0.25}], "observe": {"traffic": True}}
    outcome = ergonet.run(keys, protocol=Measuring)
    metrics = ["heard", "latency.max", "latency", "down.max", "total", "unknown"]
    assert [outcome.metric(name) for name in metrics] == [4, 1, 0.5, 0.75, 3, None]
    assert outcome.nodes["heard"].tolist() == [0, 4]
    assert outcome.traffic.set_index("kind")["sent"].to_dict() == {"PING": 2, "Record": 2}


def test_vectors():
    class Still(ergonet.Protocol):
        components = ("x", "y")

        def read(self, node):
            return np.array([0, 2.0]) if node.id == "a" else pd.Series({"y": 2, "x": 1})

        def exact(self):
            return {"b": (1, 2), "a": [0, 2]}

    outcome = ergonet.run(PAIR, protocol=Still)
    assert (
        outcome.components["value"].tolist() == outcome.components["exact"].tolist() == [0, 2, 1, 2]
    )


class Drawing(ergonet.Protocol):
    def init(self, node):
        node.draws = []

    def on_start(self, node, context):
        node.draws = [context.random.gauss(), context.random.randrange(10**30)]
        for _ in range(2000):
            context.record("die", context.random.randint(1, 6))

    def read(self, node):
        return sum(node.draws) % 1000


def test_random_numbers_follow_from_the_seed():
    first, again, other = (ergonet.run(PAIR, protocol=Drawing, seed=seed) for seed in (1, 1, 2))
    assert first.nodes.equals(again.nodes)
    assert not first.nodes["die"].equals(other.nodes["die"])
    assert first.metric("die") == pytest.approx(
        3.5, abs=4 * statistics.pstdev(range(6)) / 4000**0.5
    )


def test_log_lines_carry_the_node_and_the_time(caplog, capfd):
    caplog.set_level(logging.INFO, "mine")
    trace = ergonet.run({**PAIR, "clocks": {"offset": 9}}, protocol=Talking, trace=True).trace
    logging.getLogger("mine").info("outside")
    lines = [f"t=1.500000000 node={node} κ=0 50% of it" for node in "ab"]
    assert caplog.messages == [*lines, "outside"]
    assert (caplog.records[1].sim_node, caplog.records[1].sim_time) == ("b", 1.5)
    assert trace[trace["event"] == "log"]["text"].tolist() == ["50% of it"] * 2
    assert capfd.readouterr().err == ""


def test_a_part_that_occurs_twice_in_a_message_is_copied_once():
    class Blocks(ergonet.Protocol):
        def on_start(self, node, context):
            node.block = [0]
            for _ in range(30):
                node.block = [node.block, node.block]
            context.send("a", node.block)

        def on_message(self, node, context, sender, message):
            context.count_by("shared", message[0] is message[1] is not node.block[0])

    assert ergonet.run(PAIR, protocol=Blocks).metric("shared") == 2


def test_metrics_may_have_the_names_of_other_tables_columns():
    methods = {"on_start": lambda _, node, it: [it.count("source"), it.count("kind")]}
    nodes = ergonet.run(PAIR, protocol=type("Counting", (ergonet.Protocol,), methods)).nodes
    assert nodes["source"].tolist() == nodes["kind"].tolist() == [1, 1]


def test_vectors_as_per_node_values():
    class Placed(ergonet.Protocol):
        def setup(self, setup):
            assert setup.node_values("places", np.eye(2)) == {"a": (1, 0), "b": (0, 1)}

    ergonet.run(PAIR, protocol=Placed)


def test_a_metric_of_ergonets_is_found_beside_a_distribution_of_its_first_name():
    methods = {"on_start": lambda _, node, it: [it.record("traffic", 1), it.send("a", 1)]}
    protocol = type("Busy", (ergonet.Protocol,), {**methods, "on_message": lambda *_: None})
    outcome = ergonet.run(PAIR, protocol=protocol, set={"observe.traffic": True})
    assert outcome.metric("traffic.sent") == outcome.summary["metrics"]["traffic.sent"] == 2
    without = ergonet.run(PAIR, protocol=protocol).traffic
    assert list(without.columns) == list(outcome.traffic.columns)


def weight_of(message):
    methods = {"on_start": lambda _, node, it: it.send("a", message), "on_message": lambda *_: None}
    keys = {"observe.traffic": True, "network.header_bytes": 0}
    outcome = ergonet.run(PAIR, protocol=type("Heavy", (ergonet.Protocol,), methods), set=keys)
    return outcome.metric("traffic.bytes") / 2


class Layer:
    __slots__ = ("weights",)

    def __init__(self, weights):
        self.weights = weights


class Unlistable(np.ndarray):
    def tolist(self):
        raise AssertionError("an array is weighed without a look at its items")


@pytest.mark.parametrize(
    ("message", "weight"),
    [
        (np.ones(1000, np.float32), 4000),
        (np.ones(100_001, np.int8).view(Unlistable), 100_001),
        (np.ones((10, 30), np.complex128)[:, ::3], 1600),
        (np.zeros(7, [("a", "u2"), ("b", "?")]), 21),
        (np.array(["ab", "c"]), 16),
        (np.array([1.5, None], object), 1 + 8),
        (np.float16(1), 2),
        (np.int64(1), 8),
        (np.datetime64("2020-01-01"), 8),
        (array.array("h", range(500)), 1000),
        (memoryview(np.ones((5, 4), np.float32)), 80),
        (pd.Series(np.ones(50, np.float32)), 200),
        (bytes(300), 3 + 300),
        # A length takes a byte, and so does each letter.
        (("w", {"x": [np.ones(9, np.uint8)]}), 1 + 2 + 1 + 2 + 1 + 9),
        (collections.deque([np.ones(2000)]), 1 + 16_000),
        (Layer(np.ones(4)), 1 + 32),
    ],
    ids=lambda value: type(value).__name__,
)
def test_an_array_weighs_its_own_bytes(message, weight):
    # Even an empty message has the network's framing.
    assert weight_of(message) - weight_of(None) == weight


def test_results_say_that_a_metric_counts_nodes_that_are_down():
    methods = {"measure": lambda _, node, metrics: metrics.set("height", node.index)}
    protocol = type("Measured", (ergonet.Protocol,), methods)
    keys = {**PAIR, "faults": [{"crash": ["a"], "at": 1}], "stop": {"time": 2}}
    assert 'nodes that are down count in "height"' in repr(ergonet.run(keys, protocol=protocol))
    swept = ergonet.sweep(keys, protocol=protocol, vary={"network.loss": [0, 0.5]}, jobs=1)
    assert 'nodes that are down count in "height"' in repr(swept)


def test_a_long_run_does_without_the_activations_that_it_ignores():
    class Sleeper(ergonet.Protocol):
        ignores_activations = True

    for seconds, fires in [(10, True), (1e9, False)]:
        experiment = {"graph": {"edges": [["a", "b"]]}, "stop": {"time": seconds}}
        assert ergonet.run(experiment, protocol=Sleeper).nodes["kappa"].any() == fires
