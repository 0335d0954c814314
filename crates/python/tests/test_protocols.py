import collections
import dataclasses
import datetime
import enum
import gc
import logging
import os
import random
import shlex
import statistics
import sys
import traceback
import weakref
from pathlib import Path

import ergonet
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from protocols import Averaging, Token

RING = {"graph": {"generator": "ring", "nodes": 8}, "stop": {"activations": 2000}}
ROUGH = {
    **RING,
    "network": {"delay": {"kind": "exponential", "mean": "50ms"}, "loss": 0.1, "duplicate": 0.05},
    "faults": [{"at": 5, "until": 200, "churn": {"up": 20, "down": 2}}],
}
PAIR = {"graph": {"edges": [["a", "b"]]}, "activation": {"rate": 0}, "network": {"delay": 1}}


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


@pytest.mark.parametrize("draw", [random.random, np.random.normal])
def test_a_generator_that_no_seed_repeats_is_noticed(draw):
    class Careless(ergonet.Protocol):
        def on_start(self, node, context):
            draw()

    with pytest.warns(ergonet.ExperimentWarning, match="use context.random"):
        ergonet.run(PAIR, protocol=Careless)


class Failing(ergonet.Protocol):
    divisor = 0

    def on_start(self, node, context):
        context.send("b", None)

    def on_message(self, node, context, sender, message):
        if sender == "a":
            self.divide()

    def divide(self):
        return 1 / self.divisor


@pytest.mark.parametrize("engine", ["inline", "actors"])
def test_an_exception_has_its_traceback_node_time_and_seed(engine, capfd):
    with pytest.raises(ergonet.ProtocolError) as caught:
        ergonet.run(PAIR, protocol=Failing, seed=42, engine=engine)
    error = caught.value
    assert (error.node, error.time, error.seed) == ("b", 1.0, 42)
    assert 'node "b" raised an exception at t = 1 s' in str(error)
    assert isinstance(error.__cause__, ZeroDivisionError)
    frames = traceback.extract_tb(error.__cause__.__traceback__)
    assert [frame.name for frame in frames] == ["on_message", "divide"]
    assert capfd.readouterr().err == ""


def raising(*_):
    raise KeyError("oops")


def kept_context(self, node, context):
    node.context = context


@pytest.mark.parametrize(
    ("methods", "words"),
    [
        *(({name: raising}, "KeyError: 'oops'") for name in ("setup", "init", "exact", "survey")),
        *(({name: raising}, "KeyError: 'oops'") for name in ("read", "measure", "invariants")),
        ({"on_start": lambda _, node, context: context.witness(raising)}, "KeyError"),
        ({"on_start": lambda _, node, context: context.send("c", 1)}, "no node 'c'"),
        ({"on_start": lambda _, node, context: context.send([], 1)}, r"no node \[\]"),
        (
            {"on_start": lambda _, node, context: context.send("a", iter(_ for _ in ""))},
            "generator",
        ),
        ({"on_start": lambda _, node, context: context.set_timer(-1)}, "no time to wait"),
        ({"on_start": lambda _, node, context: context.set_timer(np.nan)}, "no time to wait"),
        ({"on_start": lambda _, node, context: context.count("1st")}, "cannot name a metric"),
        ({"on_start": lambda _, node, it: [it.count("x"), it.mark("x")]}, "ValueError"),
        ({"on_start": lambda self, node, context: setattr(self, "x", 1)}, "keep it as node.x"),
        ({"on_start": lambda _, node, context: context.set_timer(1, "x")}, "use start_timer"),
        ({"read": lambda _, node: {0: 1, 1: 2}, "components": "xy"}, "return 2 numbers"),
        ({"invariants": lambda _, it: it.over(id).always("x", lambda _: None)}, "True or False"),
        ({"init": lambda _, node: 0.0}, "set attributes"),
        ({"read": lambda _, node: "high"}, "`read` returned 'high'"),
        ({"read": lambda _, node: [1, 2]}, "components"),
        ({"read": lambda _, node: [1], "components": "xy"}, "return 2 numbers"),
        (
            {
                "on_start": kept_context,
                "read": lambda _, node: getattr(node, "context", node).id and 0,
            },
            "only inside a handler",
        ),
        ({"invariants": lambda _, it: it.over(id).always("x", lambda _: "no")}, "True or False"),
    ],
)
def test_a_mistake_in_a_protocol_is_an_exception(methods, words, capfd):
    with pytest.raises(ergonet.ProtocolError, match=words) as caught:
        ergonet.run(PAIR, protocol=type("Wrong", (ergonet.Protocol,), methods))
    assert "panic" not in str(caught.value)
    assert caught.value.seed == 1
    assert capfd.readouterr().err == ""


async def waiting(self, node, context):
    pass


@pytest.mark.parametrize(
    ("methods", "keys", "words"),
    [
        ({"on_start": waiting}, {}, "set a timer"),
        ({"on_start": lambda self, context: None}, {}, r"write on_start\(self, node, context\)"),
        ({"gamma": 1}, {"protocol.gama": 2}, 'did you mean "gamma"'),
        ({"__init__": lambda self, gamma: None}, {}, '"gamma" is missing'),
        ({"exact": lambda _: [1, 2, 3]}, {}, "one for each of the 2 nodes"),
        ({"exact": lambda _: {"a": 1}}, {}, "no value for the node 'b'"),
        ({"exact": lambda _: [1, None]}, {}, "None, NaN or infinity"),
        ({"items": None}, {"protocol.items": iter([])}, "give a list"),
        ({}, {"engine": "live"}, "simulated time"),
    ],
)
def test_a_class_that_cannot_work_is_refused(methods, keys, words):
    with pytest.raises(ergonet.InputError, match=words):
        ergonet.run(PAIR, protocol=type("Wrong", (ergonet.Protocol,), methods), set=keys)


@dataclasses.dataclass
class Configured(ergonet.Protocol):
    rule: object = abs
    table: object = None

    def read(self, node):
        return self.rule(self.table[node.id])


def test_parameters_arrive_as_they_were_given():
    table, graph = {(0, 0): -2, (0, 1): 3}, nx.grid_2d_graph(1, 2)
    for experiment, expected in [
        ({"protocol": Configured(table=table)}, [2, 3]),
        ({"protocol": {"name": Configured, "table": table, "rule": lambda x: x * x}}, [4, 9]),
    ]:
        outcome = ergonet.run({**PAIR, **experiment}, graph=graph, out="folder", force=True)
        assert outcome.nodes["value"].tolist() == expected
    with pytest.raises(ergonet.InputError, match="set it again"):
        ergonet.run("folder/experiment.toml", protocol=Configured)


class Talking(ergonet.Protocol):
    def on_start(self, node, context):
        context.set_timer(1.5)

    def on_timer(self, node, context, tag):
        logging.getLogger("mine").info("%d%% of %s", 50, "it")


def test_log_lines_carry_the_node_and_the_time(caplog, capfd):
    caplog.set_level(logging.INFO, "mine")
    trace = ergonet.run({**PAIR, "clocks": {"offset": 9}}, protocol=Talking, trace=True).trace
    logging.getLogger("mine").info("outside")
    lines = [f"t=1.500000000 node={node} κ=0 50% of it" for node in "ab"]
    assert caplog.messages == [*lines, "outside"]
    assert (caplog.records[1].sim_node, caplog.records[1].sim_time) == ("b", 1.5)
    assert trace[trace["event"] == "log"]["text"].tolist() == ["50% of it"] * 2
    assert capfd.readouterr().err == ""


def test_a_sweep_on_all_cores_gives_the_rows_of_one():
    class Local(Averaging):
        def measure(self, node, metrics):
            metrics.set("process", os.getpid())

    keys = {"vary": {"protocol.gamma": [0.2, 0.5], "network.loss": [0, 0.2]}, "replications": 3}
    one, three = (ergonet.sweep(RING, protocol=Local, jobs=jobs, **keys).runs for jobs in (1, 3))
    built_in = ergonet.sweep(RING, protocol="averaging", **keys).runs
    assert three["sent"].equals(built_in["sent"])
    assert three["error"].equals(one["error"])
    assert three["metrics.process"].nunique() == 3
    assert os.getpid() not in set(three["metrics.process"])


def test_a_sweep_compares_it_with_a_built_in_one():
    vary = {"protocol": [Averaging, "averaging"], "protocol.gamma": [0.25]}
    points = ergonet.sweep(ROUGH, vary=vary, replications=2).points
    assert points["protocol.name"].tolist() == ["Averaging", "averaging"]
    assert points["error_mean"][0] == pytest.approx(points["error_mean"][1], rel=1e-12)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_sweep_reports_exceptions_and_log_lines(jobs, caplog):
    vary = {"protocol.divisor": [0, 1]}
    with pytest.warns(ergonet.ExperimentWarning) as caught:
        runs = ergonet.sweep(PAIR, protocol=Failing, vary=vary, replications=2, jobs=jobs).runs
    assert "return 1 / self.divisor" in str(caught[-1].message)
    assert runs["failure"].notna().tolist() == [True, True, False, False]
    assert f"(seed {runs['seed'][0]}): ZeroDivisionError" in runs["failure"][0]
    caplog.set_level(logging.INFO, "mine")
    ergonet.sweep(PAIR, protocol=Talking, replications=3, jobs=jobs)
    assert [record.sim_time for record in caplog.records] == [1.5] * 6


def test_a_stored_sweep_notices_changed_code():
    def sweep(read, **keys):
        protocol = type("Edited", (ergonet.Protocol,), {"read": read, "exact": lambda _: 1})
        return ergonet.sweep(PAIR, protocol=protocol, out="folder", replications=2, **keys).runs

    assert sweep(lambda _, node: 2).equals(sweep(lambda _, node: 2))
    with pytest.raises(ergonet.InputError, match="different sweep"):
        sweep(lambda _, node: 3)
    assert sweep(lambda _, node: 3, force=True)["error"].tolist() == pytest.approx([2, 2])


def test_a_process_that_dies_ends_the_sweep():
    class Fatal(ergonet.Protocol):
        def on_start(self, node, context):
            os._exit(9)

    with pytest.raises(ergonet.Error, match="status 9"):
        ergonet.sweep(PAIR, protocol=Fatal, jobs=2)


def test_explore_breaks_an_invariant_and_shrinks_the_faults():
    keys = {"network": {"delay": "10ms"}, "stop": {"time": 20}}
    graph = nx.grid_2d_graph(2, 2)
    failure = ergonet.explore(keys, graph=graph, protocol=Token, seeds=200).failure
    assert (failure.invariant, failure.node in graph) == ("one token", True)
    assert ["duplicate" in fault for fault in failure.faults] == [True]
    again = ergonet.run(failure.experiment, graph=graph, protocol=Token)
    assert again.summary["broken"]["detail"] == "there are two tokens"
    assert again.time == failure.time
    cured = {**keys, "network.reliable": True, "explore.kinds": ["duplicate", "loss", "delay"]}
    assert ergonet.explore(cured, graph=graph, protocol=Token, seeds=30).passed


def test_what_must_hold_eventually():
    class Ending(Averaging):
        def invariants(self, invariants):
            def agree(views):
                return np.ptp(list(views.up.values())) < 1e-3

            invariants.over(lambda node: node.x).eventually("agreement", 5, agree)

    assert ergonet.run(RING, protocol=Ending).broken_invariant is None
    assert ergonet.run(RING, protocol=Ending, set={"stop.time": 6}).broken_invariant == "agreement"


def test_explore_takes_an_exception_for_a_failure():
    with pytest.warns(ergonet.ExperimentWarning, match="only an exception can fail"):
        failure = ergonet.explore({**PAIR, "stop": {"time": 5}}, protocol=Failing).failure
    assert isinstance(failure.exception, ZeroDivisionError)
    assert (failure.node, failure.faults) == ("b", [])


def test_the_command_repeats_a_run_of_a_protocol_in_a_file(command):
    outcome = ergonet.run(ROUGH, protocol=Averaging, set={"protocol.gamma": 0.2}, out="first")
    os.chdir("first")
    command(*shlex.split(outcome.summary["command"])[1:])
    assert Path("again/nodes.csv").read_text() == Path("nodes.csv").read_text()
    Path("bad.py").write_text("import ergonet\nclass Bad(ergonet.Protocol):\n def init(s, n): 1/0")
    words = ["run", "--protocol", "Bad", "--set", "graph.edges=[[1,2]]"]
    assert 'bad.py", line 3, in init' in command("--python", "bad.py", *words, status=1).stderr


@pytest.mark.parametrize("name", ["on_mesage", "on_receive", "invariant", "set_up"])
def test_a_method_that_is_never_called_gets_a_warning(name):
    with pytest.warns(ergonet.ExperimentWarning, match=f"never calls Wrong.{name}; did you mean"):
        ergonet.run(PAIR, protocol=type("Wrong", (ergonet.Protocol,), {name: raising}))


def test_so_do_messages_that_nothing_handles():
    methods = {"on_start": lambda _, node, context: context.send("a", 1)}
    with pytest.warns(ergonet.ExperimentWarning, match="has no on_message"):
        ergonet.run(PAIR, protocol=type("Deaf", (ergonet.Protocol,), methods))


class Aliasing(ergonet.Protocol):
    rows = None

    def init(self, node):
        node.row = self.rows[node.index]

    def on_start(self, node, context):
        node.row[0] += 1


def test_no_run_leaves_a_mark_on_the_next_unnoticed():
    rows = np.zeros((2, 1))
    for given in (rows, list(rows), dict(enumerate(rows))):
        with pytest.raises(ergonet.ProtocolError, match="so take a copy"):
            ergonet.run(PAIR, protocol=Aliasing, set={"protocol.rows": given})
    assert rows.flags.writeable
    assert not rows.any()
    for jobs in (1, 2):
        with pytest.warns(ergonet.ExperimentWarning, match="has changed self.rows"):
            ergonet.sweep(PAIR, protocol=Aliasing, set={"protocol.rows": [[0], [0]]}, jobs=jobs)


def test_a_failed_run_is_freed():
    made = []

    class Holding(Failing):
        def setup(self, setup):
            made.append(weakref.ref(self))

    with pytest.raises(ergonet.ProtocolError):
        ergonet.run(PAIR, protocol=Holding)
    gc.collect()
    assert made[0]() is None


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


def test_a_check_cannot_change_the_views():
    class Meddling(Token):
        def invariants(self, invariants):
            def holds(views):
                views.all[0].append(None)
                return len(views.up[0]) == 2

            invariants.over(lambda node: [node.tokens]).always("unchanged", holds)

    assert ergonet.run(RING, protocol=Meddling).broken_invariant is None


class Showing(ergonet.Protocol):
    value = 0.5

    def read(self, node):
        SHOWN[node.id] = self.value


SHOWN = {}


@pytest.mark.parametrize(
    "value",
    [
        2.0,
        None,
        (0, 1),
        {(0, 1): [1.0]},
        {0: 1},
        {"b", "a"},
        [1, "x", {"y": 0.5}],
        np.eye(2),
        10**30,
    ],
    ids=str,
)
def test_a_stored_run_repeats_with_the_same_labels_and_parameters(value):
    graph = nx.grid_2d_graph(1, 2)
    ergonet.run(PAIR, graph=graph, protocol=Showing, set={"protocol.value": value}).save("first")
    SHOWN.clear()
    ergonet.run("first/experiment.toml", protocol=Showing)
    assert list(SHOWN) == list(graph)
    assert type(SHOWN[0, 1]) is type(value)
    np.testing.assert_equal(SHOWN[0, 1], value)


def test_the_command_repeats_it_with_the_same_labels_too(command):
    Path("rows.py").write_text(
        "import ergonet\nclass Rows(ergonet.Protocol):\n def read(s, n): return n.id[0] == 0"
    )
    flags = ["--protocol", "Rows", "--out", "again"]
    ergonet.run(PAIR, graph=nx.grid_2d_graph(2, 2), protocol=ergonet.Protocol).save("first")
    command("--python", "rows.py", "run", "first/experiment.toml", *flags)
    assert ergonet.load("again").nodes["value"].tolist() == [1, 1, 0, 0]


def test_varied_parameters_arrive_as_they_were_given_and_outrank_fixed_ones():
    class Weighing(Configured):
        def measure(self, node, metrics):
            assert not sys.stdout.isatty()
            metrics.set("total", (2 * self.table).sum())

        def read(self, node):
            pass

    vary = {"protocol.table": np.array([[1, 2], [3, 4]]), "network.loss": [0]}
    keys = {**PAIR, "network.loss": 0.5}
    runs = ergonet.sweep(keys, protocol=Weighing(), vary=vary, replications=1, jobs=2).runs
    assert runs["metrics.total"].tolist() == [6, 14]


def edited(level):
    """Protocols that differ with `level`, each in another place, and their keys."""
    space = {"__name__": "__main__", "LEVEL": level}
    exec("def helper(): return LEVEL\ndef read(self, node): return helper()", space)

    def subclass(**members):
        return type("Edited", (ergonet.Protocol,), {"__module__": "__main__", **members})

    instance = subclass(table=None)()
    instance.table = np.array([level])
    return {
        "function": (subclass(rule=None), {"protocol.rule": lambda: level}),
        "frame": (subclass(rows=None), {"protocol.rows": pd.DataFrame({"x": [level]})}),
        "dictionary": (subclass(settings={"level": level}), {}),
        "static": (subclass(rule=staticmethod(lambda: level)), {}),
        "instance": (instance, {}),
        "global": (subclass(read=space["read"]), {}),
    }


@pytest.mark.parametrize("place", edited(0))
def test_a_stored_sweep_notices_a_change_anywhere(place):
    def sweep(level):
        protocol, keys = edited(level)[place]
        ergonet.sweep(PAIR, protocol=protocol, set=keys, out="folder", replications=1, jobs=1)

    sweep(1)
    sweep(1)
    with pytest.raises(ergonet.InputError, match="different sweep"):
        sweep(2)


def test_metrics_may_have_the_names_of_other_tables_columns():
    methods = {"on_start": lambda _, node, it: [it.count("source"), it.count("kind")]}
    nodes = ergonet.run(PAIR, protocol=type("Counting", (ergonet.Protocol,), methods)).nodes
    assert nodes["source"].tolist() == nodes["kind"].tolist() == [1, 1]


def test_vectors_as_per_node_values():
    class Placed(ergonet.Protocol):
        def setup(self, setup):
            assert setup.node_values("places", np.eye(2)) == {"a": (1, 0), "b": (0, 1)}

    ergonet.run(PAIR, protocol=Placed)
