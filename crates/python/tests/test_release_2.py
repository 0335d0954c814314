"""A user's program for release 0.2.0, which uses every public name, argument and attribute.

Later releases must pass it untouched, and open fixtures/release-2, which is never regenerated. So
it imports no helper of the other tests.
"""

import dataclasses
import datetime
import logging
import random
import shutil
from pathlib import Path

import ergonet
import networkx as nx
import numpy as np
import pandas as pd
import pytest

FIXTURES = Path(__file__).parent / "fixtures/release-2"
RING = {"graph": {"generator": "ring", "nodes": 6}, "stop": {"activations": 2000}}
PAIR = {"graph": {"edges": [["a", "b"]]}, "activation": {"rate": 0}, "network": {"delay": 1}}
SHARED = {"graph": nx.cycle_graph(6), "protocol": "pagerank", "seed": 3, "progress": False}

NAMES = """Context Counterexample Error ExperimentWarning Exploration Forecast InputError Invariants
    Link LocalAverage Node NodeMetrics Outcome Protocol ProtocolError Random Reading RecentAverage
    Rules Setup Solution Survey SweepOutcome Timer Views Witness explore forecast load run solve
    sweep"""


def test_the_names():
    assert set(NAMES.split()) <= set(ergonet.__all__) <= set(dir(ergonet))
    assert isinstance(ergonet.__version__, str)


def assert_stored(result, folder):
    assert result.folder == Path(folder).absolute()
    assert result.experiment["protocol"]["name"]
    loaded = ergonet.load(folder=result.save(folder="copy", force=False))
    assert type(loaded) is type(result)


def test_run():
    outcome = ergonet.run(
        experiment={"stop": {"activations": 2000}, "observe.traffic": True},
        **SHARED,
        engine="inline",
        threads=1,
        set={"network.loss": 0.3},
        trace=True,
        log="error",
        out="folder",
        force=True,
    )
    assert isinstance(outcome, ergonet.Outcome)
    assert outcome.verdict == outcome.summary["verdict"] in ("biased", "unsettled")
    assert outcome.error > 0 and outcome.time > 0 and outcome.activations == 2000
    assert outcome.explanation and isinstance(outcome.advice, dict)
    assert outcome.broken_invariant is None
    assert outcome.metric(name="traffic.sent") > 0
    assert outcome.nodes["node"].tolist() == list(range(6))
    assert outcome.table(name="series").equals(outcome.series)
    assert {"node", "estimate"} <= set(outcome.paths) & set(outcome.components)
    assert "metric" in outcome.metrics and "sent" in outcome.traffic and "event" in outcome.trace
    assert "<html" in outcome.report and outcome.plots["error"].startswith("<svg")
    assert_stored(outcome, "folder")


def test_solve():
    solution = ergonet.solve(experiment=None, **SHARED, steps=5, set={}, out="folder", force=True)
    assert isinstance(solution, ergonet.Solution)
    assert solution.steps == solution.summary["steps"]
    assert (solution.error, solution.rate) == (solution.summary["error"], solution.summary["rate"])
    assert solution.nodes["exact"].sum() == pytest.approx(1) and solution.components.empty
    assert_stored(solution, "folder")


def test_forecast():
    forecast = ergonet.forecast(experiment={}, error=0.01, **SHARED, engine="inline", set={})
    assert isinstance(forecast, ergonet.Forecast)
    assert forecast.activations == forecast.summary["activations"] > 0
    assert forecast.time > 0 and forecast.reason is None


def test_sweep():
    swept = ergonet.sweep(
        experiment={"stop.activations": 500},
        vary={"network.loss": [0, 0.1]},
        replications=2,
        **SHARED,
        engine="inline",
        set={},
        jobs=1,
        out="folder",
        force=True,
    )
    assert isinstance(swept, ergonet.SweepOutcome)
    assert (len(swept.runs), len(swept.points)) == (4, 2)
    assert swept.report and swept.plots
    assert_stored(swept, "folder")


def test_the_forms_of_a_graph():
    Path("edges.csv").write_text("source,target\n0,1\n1,0\n")
    for graph in ("edges.csv", pd.read_csv("edges.csv"), 1 - np.eye(2), nx.path_graph(2)):
        assert ergonet.solve(protocol="pagerank", graph=graph).nodes["node"].tolist() == [0, 1]


class Token(ergonet.Protocol):
    def init(self, node):
        node.tokens = int(node.index == 0)

    def on_activation(self, node, context, link):
        if node.tokens:
            node.tokens -= 1
            context.send(link.peer, "token")

    def on_message(self, node, context, sender, message):
        node.tokens += 1

    def invariants(self, invariants):
        def holds(views):
            assert isinstance(views, ergonet.Views) and views.time >= 0
            assert views.up == views.all and not views.is_paused(node=0)
            return sum(views.all.values()) <= 1

        assert isinstance(invariants, ergonet.Invariants)
        rules = invariants.over(view=lambda node: node.tokens).always(name="one", holds=holds)
        assert isinstance(rules.eventually(name="so", after=1, holds=lambda _: True), ergonet.Rules)


def test_explore():
    found = ergonet.explore(
        experiment={"network.delay": "10ms", "stop.time": 20},
        seeds=100,
        **{**SHARED, "protocol": Token},
        set={"explore.kinds": ["duplicate"]},
        jobs=1,
        out="folder",
        force=True,
    )
    failure = found.failure
    assert isinstance(found, ergonet.Exploration) and isinstance(failure, ergonet.Counterexample)
    assert not found.passed and found.seeds == found.summary["seeds"]
    assert found.report and isinstance(found.plots, dict)
    assert failure.invariant == failure.outcome.broken_invariant == "one"
    assert failure.node in range(6) and failure.time > 0 and failure.exception is None
    assert failure.faults and failure.seed == failure.experiment["seed"]
    assert_stored(found, "folder")


def use_random(draws):
    assert isinstance(draws, ergonet.Random) and isinstance(draws, random.Random)
    assert 0 <= draws.random() < 1 and 0 <= draws.uniform() < 1 and draws.uniform(a=2, b=3) >= 2
    assert draws.chance(probability=1) and draws.exponential() >= 0 and draws.getrandbits(3) < 8
    assert draws.normal() != draws.gauss(mu=0, sigma=1)


def use_truth(truth):
    assert truth.time >= 0 and truth.down_for(node="b") is None
    assert not (truth.is_down(node="b") or truth.is_gone(node="b") or truth.is_paused(node="b"))


def use_metrics(taker, prefix):
    taker.count(name=f"{prefix}count")
    taker.count_by(name=f"{prefix}count", amount=2)
    taker.record(name=f"{prefix}sample", sample=0.5)
    taker.mark(name=f"{prefix}first")
    taker.mark_latest(name=f"{prefix}last")


def witnessed(witness):
    assert isinstance(witness, ergonet.Witness)
    use_truth(witness)
    use_metrics(witness, "true_")


class Everything(ergonet.Protocol):
    undirected = True
    components = ("x", "y", "z")
    reads_closely = True
    shows_population = False
    level = 1

    def setup(self, setup):
        assert isinstance(setup, ergonet.Setup) and setup.nodes == ["a", "b"] and setup.links
        self.initial = setup.node_values(key="initial", values=[1, 3])
        assert setup.edge_attribute(name="size") == [7]
        use_random(setup.random)
        setup.note(text="a note")
        setup.warn(text="a warning")

    def init(self, node):
        assert isinstance(node, ergonet.Node) and "ab"[node.index] == node.id
        node.x = self.initial[node.id]
        node.averages = ergonet.LocalAverage(initial=node.x, warmup=0), ergonet.RecentAverage()

    def recover(self, node, crashed):
        node.x = crashed.x

    def on_start(self, node, context):
        assert isinstance(context, ergonet.Context)
        assert (context.id, context.node_count) == (node.id, 2)
        assert context.clock == context.kappa == context.moment == 0 and context.links == []
        use_random(context.random)
        use_metrics(context, "")
        context.witness(measure=witnessed)
        context.set_timer(after=datetime.timedelta(seconds=1), tag=5)
        timer = context.start_timer(after=1, message="cancelled")
        assert isinstance(timer, ergonet.Timer)
        context.cancel_timer(timer=timer)
        context.set_done(is_done=False)

    def on_restart(self, node, context):
        context.count("restarts")

    def on_activation(self, node, context, link):
        assert isinstance(link, ergonet.Link) and {link.node, link.peer} == {"a", "b"}
        assert (link.value, link.index, context.edge_of(link=link)) == (1, 0, 0)
        assert link.is_reversed == (node.id == "b")
        context.send(to=link.peer, message=[self.level])

    def on_message(self, node, context, sender, message):
        assert sender != node.id and message == [2]
        context.meet()
        for average in node.averages:
            average.sample(value=node.x)

    def on_timer(self, node, context, tag):
        context.count_by("tags", tag)
        logging.getLogger("release").warning("rang")

    def on_link_up(self, node, context, link):
        context.count("ups")

    def on_link_down(self, node, context, link):
        context.count("downs")

    def read(self, node):
        own = ergonet.Reading(value=node.x, estimate=2, samples=1)
        assert (own.value, own.estimate) == (node.x, 2)
        return [own, *(average.read(value=node.x) for average in node.averages)]

    def exact(self):
        return 2

    def measure(self, node, metrics):
        assert isinstance(metrics, ergonet.NodeMetrics)
        use_truth(metrics)
        metrics.set(name="size", value=node.x)

    def survey(self, network):
        assert isinstance(network, ergonet.Survey)
        use_truth(network)
        assert len(network.values) == len(network.estimates) == 6
        assert network.has_news_under_way in (True, False)
        network.set(name="total", value=sum(network.metric(name="size").values()))
        network.when(name="late", holds=network.time >= 25)
        if network.time >= 30:
            network.end_run()

    def is_news(self, message):
        return True

    def kind_of(self, message):
        return "level"


def test_a_protocol(caplog):
    experiment = {
        "protocol": {"name": Everything, "level": 2},
        "graph": {"columns": {"start": "start", "end": "end"}},
        "observe": {"traffic": True, "every": 1},
        "faults": [{"crash": ["a"], "at": 5, "until": 6}],
        "stop": {"time": 40},
    }
    contacts = {"source": "a", "target": "b", "start": [2, 22], "end": [20, 40], "size": 7}
    with pytest.warns(ergonet.ExperimentWarning, match="a warning"):
        outcome = ergonet.run(experiment, graph=pd.DataFrame(contacts))
    expected = {"count": 6, "true_count": 6, "tags": 10, "restarts": 1, "total": 4, "late": 25}
    assert {name: outcome.metric(name) for name in expected} == expected
    assert outcome.metric("ups") > 0 and outcome.metric("downs") > 0 and outcome.time == 30
    assert outcome.traffic["kind"].tolist() == ["level"] and "a note" in outcome.summary["notes"]
    record = caplog.records[0]
    assert (record.sim_node, record.sim_kappa, record.sim_time) == ("a", 0, 1)


def test_the_synchronous_form():
    class Halving(ergonet.Protocol):
        def read(self, node):
            return 0

        def exact(self):
            return 1

        def iterate(self, values):
            return [(value + 1) / 2 for value in values]

    assert ergonet.solve(PAIR, protocol=Halving, steps=3).nodes["value"].tolist() == [0.875] * 2


def test_the_errors():
    class Failing(ergonet.Protocol):
        def on_start(self, node, context):
            raise KeyError

    with pytest.raises(ergonet.ProtocolError) as caught:
        ergonet.run(PAIR, protocol=Failing, seed=7)
    error = caught.value
    assert (error.node, error.time, error.seed, type(error.__cause__)) == ("a", 0, 7, KeyError)
    with pytest.raises(ergonet.InputError) as refused:
        ergonet.run(RING, protocol="nothing")
    assert isinstance(error, ergonet.Error) and isinstance(refused.value, ergonet.Error)
    assert isinstance(refused.value, ValueError)


@dataclasses.dataclass
class Stored(ergonet.Protocol):
    """The protocol of the fixtures `protocol` and `sweep`."""

    corner: object = None
    sizes: object = None
    rule: object = None

    def read(self, node):
        return self.rule(self.sizes[node.id]) + (node.id == self.corner)


def fixture(name):
    return Path(shutil.copytree(FIXTURES / name, name))


def test_a_stored_run_of_a_built_in_protocol_opens_and_repeats():
    folder = fixture("built-in")
    stored = ergonet.load(folder)
    assert stored.nodes["node"].tolist() == [(0, 0), (0, 1), (1, 0), (1, 1)]
    again = ergonet.run(folder / "experiment.toml")
    pd.testing.assert_frame_equal(again.nodes[stored.nodes.columns], stored.nodes, check_exact=True)


def test_a_stored_run_of_a_protocol_in_python_opens_and_repeats():
    folder = fixture("protocol")
    stored = ergonet.load(folder).nodes
    assert stored["node"].tolist() == [(0, 0), (0, 1)]
    with pytest.raises(ergonet.InputError, match=r"protocol\.rule"):
        ergonet.run(folder / "experiment.toml", protocol=Stored)
    again = ergonet.run(folder / "experiment.toml", protocol=Stored, set={"protocol.rule": abs})
    assert again.nodes["value"].tolist() == stored["value"].tolist() == [2, 4]


def test_a_stored_sweep_of_a_protocol_in_python_opens_and_repeats():
    folder = fixture("sweep")
    stored = ergonet.load(folder)
    assert "python_code" in stored.experiment["protocol"]
    keys = {"protocol": Stored, "set": {"protocol.rule": abs}, "jobs": 1}
    assert (
        ergonet.sweep(folder / "experiment.toml", **keys).runs["seed"].equals(stored.runs["seed"])
    )
