import logging
import os
import sys

import ergonet
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from protocols import PAIR, RING, ROUGH, Averaging, Configured, Failing, Talking, Token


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


@pytest.mark.parametrize("after", [5, np.int64(5), np.timedelta64(5, "s")], ids=repr)
def test_what_must_hold_eventually(after):
    class Ending(Averaging):
        def invariants(self, invariants):
            def agree(views):
                return np.ptp(list(views.up.values())) < 1e-3

            invariants.over(lambda node: node.x).eventually("agreement", after, agree)

    assert ergonet.run(RING, protocol=Ending).broken_invariant is None
    assert ergonet.run(RING, protocol=Ending, set={"stop.time": 6}).broken_invariant == "agreement"


def test_explore_takes_an_exception_for_a_failure():
    with pytest.warns(ergonet.ExperimentWarning, match="only an exception can fail"):
        failure = ergonet.explore({**PAIR, "stop": {"time": 5}}, protocol=Failing).failure
    assert isinstance(failure.exception, ZeroDivisionError)
    assert (failure.node, failure.faults) == ("b", [])


def test_a_check_cannot_change_the_views():
    class Meddling(Token):
        def invariants(self, invariants):
            def holds(views):
                views.all[0].append(None)
                return len(views.up[0]) == 2

            invariants.over(lambda node: [node.tokens]).always("unchanged", holds)

    assert ergonet.run(RING, protocol=Meddling).broken_invariant is None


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
