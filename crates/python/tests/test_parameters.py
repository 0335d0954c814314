import os
import shlex
from pathlib import Path

import ergonet
import networkx as nx
import numpy as np
import pytest
from protocols import PAIR, ROUGH, Averaging, Configured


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


def test_the_command_repeats_a_run_of_a_protocol_in_a_file(command):
    outcome = ergonet.run(ROUGH, protocol=Averaging, set={"protocol.gamma": 0.2}, out="first")
    os.chdir("first")
    command(*shlex.split(outcome.summary["command"])[1:])
    assert Path("again/nodes.csv").read_text() == Path("nodes.csv").read_text()
    Path("bad.py").write_text("import ergonet\nclass Bad(ergonet.Protocol):\n def init(s, n): 1/0")
    words = ["run", "--protocol", "Bad", "--set", "graph.edges=[[1,2]]"]
    assert 'bad.py", line 3, in init' in command("--python", "bad.py", *words, status=1).stderr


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


def test_another_graph_does_not_get_a_folders_labels(command):
    Path("odd.py").write_text(
        "import ergonet\nclass Odd(ergonet.Protocol):\n def read(s, n): return type(n.id) is str"
    )
    ergonet.run(PAIR, graph=nx.path_graph(["1", "2"]), protocol=ergonet.Protocol).save("first")
    ring = {"graph.generator": "ring", "graph.nodes": 3}
    other = ergonet.run("first/experiment.toml", protocol=ergonet.Protocol, set=ring)
    assert {type(label) for label in other.nodes["node"].tolist()} == {int}
    Path("first/other.toml").write_text("graph.edges = [[1, 2]]\nstop.time = 1")
    for words, are_texts in [
        (["first/other.toml"], 0),
        (["first/experiment.toml", "--set", "graph.directed=true"], 1),
        (["first/experiment.toml", "--set", "graph.edges=[[1,2]]"], 0),
    ]:
        command("--python", "odd.py", "run", *words, "--protocol", "Odd", "--out", "to", "--force")
        assert ergonet.load("to").nodes["value"].tolist() == [are_texts] * 2
