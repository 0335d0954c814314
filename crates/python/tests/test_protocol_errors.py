import gc
import random
import traceback
import weakref

import ergonet
import numpy as np
import pytest
from protocols import PAIR, Failing


@pytest.mark.parametrize("draw", [random.random, np.random.normal])
def test_a_generator_that_no_seed_repeats_is_noticed(draw):
    class Careless(ergonet.Protocol):
        def on_start(self, node, context):
            draw()

    with pytest.warns(ergonet.ExperimentWarning, match="use context.random"):
        ergonet.run(PAIR, protocol=Careless)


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
        ({"setup": lambda self, _: setattr(self, "undirected", True)}, {}, "in the class"),
        ({}, {"engine": "live"}, "simulated time"),
    ],
)
def test_a_class_that_cannot_work_is_refused(methods, keys, words):
    with pytest.raises(ergonet.InputError, match=words):
        ergonet.run(PAIR, protocol=type("Wrong", (ergonet.Protocol,), methods), set=keys)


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
