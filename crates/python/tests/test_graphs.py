import dataclasses
import datetime
import io

import ergonet
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

SHORT = {"network": {"delay": "10ms", "loss": 0.1}, "stop": {"activations": 3000}}
SHORT_FLAGS = ["--set", "format=2", "--set", "network={delay='10ms',loss=0.1}"]
SHORT_FLAGS += ["--set", "stop.activations=3000"]


def weighted(graph, seed=1):
    random = np.random.default_rng(seed)
    for *_, data in graph.edges(data=True):
        data["weight"] = random.uniform(0.1, 5)
    return graph


def with_oddities(graph):
    graph.add_edges_from([(0, 0), (0, 1), (0, 1), (1, 0), (30, 31)])
    graph.add_node("alone")
    return graph


GRAPHS = {
    "directed": lambda: with_oddities(nx.gnp_random_graph(30, 0.1, 1, directed=True)),
    "undirected": lambda: with_oddities(nx.gnp_random_graph(30, 0.1, 1)),
    "weighted": lambda: weighted(with_oddities(nx.gnp_random_graph(30, 0.1, 2, directed=True))),
    "karate": nx.karate_club_graph,
    "multi": lambda: weighted(with_oddities(nx.MultiGraph(nx.gnp_random_graph(30, 0.1, 3)))),
    "directed multi": lambda: with_oddities(nx.scale_free_graph(30, seed=4)),
    "tuples": lambda: weighted(nx.grid_2d_graph(4, 5)),
    "some weights": lambda: nx.DiGraph([(1, 2, {"weight": 3}), (1, 3), (2, 3, {"weight": 0})]),
}


@pytest.mark.parametrize("make", GRAPHS.values(), ids=GRAPHS)
def test_exact_pagerank_is_that_of_networkx(make):
    graph = make()
    nodes = ergonet.solve(protocol="pagerank", graph=graph).nodes
    expected = nx.pagerank(graph, tol=1e-15, max_iter=10_000)
    assert nodes["node"].tolist() == list(graph)
    assert nodes["exact"].tolist() == pytest.approx(list(expected.values()), rel=1e-10)


def test_a_weight_that_networkx_would_not_take_gets_a_warning():
    with pytest.warns(ergonet.ExperimentWarning, match="rename it `weight`"):
        ergonet.solve(protocol="pagerank", graph=nx.DiGraph([(1, 2, {"value": 3})]))


@dataclasses.dataclass(frozen=True)
class Site:
    city: str


HARD_LABELS = [
    *(1, "1", "01", 1.5, -3, 10**30, (1,), ((1, 2), "a"), frozenset({"x", "y"}), Site("Bern")),
    *("", " a", "a", "a ", "a\nb", 'say "hi"', "a,b", "#c", "=1+1", "'=2", "-x", "NA", "nan"),
    *("\u00e9", "e\u0301", "<b>", "\ud800", b"raw", object(), object(), datetime.date(2020, 1, 2)),
]


@pytest.mark.parametrize("as_table", [False, True])
def test_any_labels_come_back(as_table):
    graph = nx.path_graph(HARD_LABELS)
    given = pd.DataFrame(graph.edges, columns=["source", "target"]) if as_table else graph
    initial = {label: place for place, label in enumerate(HARD_LABELS)}
    keys = {"protocol": {"name": "averaging", "initial": initial}, "stop": {"time": 1e-9}}
    outcome = ergonet.run(keys, graph=given)
    assert dict(zip(outcome.nodes["node"], outcome.nodes["value"], strict=True)) == initial
    assert [type(label) for label in outcome.nodes["node"]] == list(map(type, HARD_LABELS))
    assert set(outcome.paths["node"]) <= set(HARD_LABELS)


def test_labels_name_nodes_in_any_key():
    experiment = {
        "protocol": {"name": "rumour", "sources": [(0, 0)]},
        "faults": [{"link_down": [((0, 1), (0, 2))]}, {"crash": {(0, 3)}, "at": 1}],
        "activation": {"rates": [((0, 0), (0, 1), 1)]},
        "clocks": {"offset": {"uniform": (0, 1)}},
        "stop": {"time": 50},
    }
    nodes = ergonet.run(experiment, graph=nx.grid_2d_graph(1, 4)).nodes
    assert nodes.dropna(subset="informed_at")["node"].tolist() == [(0, 0), (0, 1)]
    with pytest.raises(ergonet.InputError, match=r'no node "\(9, 9\)"'):
        ergonet.run(experiment, graph=nx.grid_2d_graph(1, 4), set={"protocol.sources": [(9, 9)]})


def assert_same_files(outcome, folder, names=("nodes.csv", "series.csv", "paths.csv")):
    saved = outcome.save("saved")
    for name in names:
        assert (saved / name).read_bytes() == (saved.parent / folder / name).read_bytes(), name


def test_a_networkx_graph_equals_its_file_on_the_command_line(binary):
    graph = weighted(nx.les_miserables_graph())
    nx.write_graphml(graph, "graph.graphml")
    binary(
        "run", "--graph", "graph.graphml", "--protocol", "pagerank", *SHORT_FLAGS, "--out", "cli"
    )
    assert_same_files(ergonet.run(SHORT, graph=graph, protocol="pagerank"), "cli")


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("kind", ["csr_array", "csc_matrix", "coo_array", "dok_array", "dense"])
def test_a_matrix_equals_its_file_on_the_command_line(binary, kind, directed):
    matrix = scipy.sparse.random_array((40, 40), density=0.1, rng=1)
    matrix = (matrix + matrix.T).tocsr()
    scipy.io.mmwrite("graph.mtx", matrix, symmetry="general")
    flags = ["--set", "graph.first_node=0", "--set", f"graph.directed={str(directed).lower()}"]
    binary(
        "run",
        "--graph",
        "graph.mtx",
        "--protocol",
        "opinions",
        *SHORT_FLAGS,
        *flags,
        "--out",
        "cli",
    )
    given = matrix.toarray() if kind == "dense" else getattr(scipy.sparse, kind)(matrix)
    outcome = ergonet.run(SHORT, graph=given, protocol="opinions", set={"graph.directed": directed})
    assert outcome.nodes["node"].tolist() == list(range(40))
    assert outcome.summary["edges"] == (matrix if directed else scipy.sparse.triu(matrix)).nnz
    assert_same_files(outcome, "cli")


def test_a_matrix_is_taken_by_its_values_and_left_as_it_was():
    matrix = scipy.sparse.coo_array(([1, 2, 0, 1, 1], ([0, 0, 1, 1, 0], [1, 1, 2, 0, 2])), (4, 4))
    expected = nx.pagerank(nx.DiGraph(matrix.toarray()), tol=1e-15, max_iter=1000)
    exact = ergonet.solve(protocol="pagerank", graph=matrix).nodes["exact"]
    assert exact.tolist() == pytest.approx(list(expected.values()), rel=1e-10)
    assert matrix.nnz == 5
    assert ergonet.solve(protocol="pagerank", graph=matrix.toarray() > 0).summary["edges"] == 3


def test_a_table_equals_its_file_on_the_command_line(binary):
    text = "from,to,dh,stdev\nA,B,1.25,0.1\nB,C,-0.3,0.2\nC,A,-0.9,0.1\nC,D,0.1,0.3\n"
    table = pd.read_csv(io.StringIO(text))
    table.to_csv("survey.csv", index=False)
    flags = [*SHORT_FLAGS, "--set", "graph.columns.measurement=dh", "--out", "cli"]
    binary("run", "--graph", "survey.csv", "--protocol", "localization", *flags)
    keys = {**SHORT, "graph": {"columns": {"measurement": "dh"}}}
    assert_same_files(ergonet.run(keys, graph=table, protocol="localization"), "cli")


def test_a_table_keeps_the_types_of_its_labels():
    def labels(table):
        return ergonet.solve(protocol="pagerank", graph=table).nodes["node"].tolist()

    assert labels(pd.DataFrame({"source": ["1", "2"], "target": ["2", "007"]})) == ["1", "2", "007"]
    assert labels(pd.DataFrame({"source": [1, 2], "target": ["a", "b"]})) == [1, "a", 2, "b"]
    assert labels(pd.DataFrame({"source": [1.0, 2.0], "target": [2, 3]})) == [1, 2, 3]
    assert labels(
        pd.DataFrame({"source": [1, 2], "target": [2, 3], "weight": 1, "note": ["y", "1"]})
    ) == [1, 2, 3]
    assert labels(pd.DataFrame([(5, 6), (6, 7), (7, 5)])) == [5, 6, 7]
    large = [1234567890123456789, 1234567890123456790]
    assert labels(pd.DataFrame({"source": large, "target": large[::-1]})) == large
    assert labels(pd.DataFrame({"source": [1.0, 2.0], "target": [2.0, 1.5]})) == [1, 2, 1.5]
    days = pd.to_datetime(["2020-01-02 00:00", "2020-01-02 12:00"])
    assert labels(pd.DataFrame({"source": days[:1].repeat(2), "target": days})) == list(days)
    mixed = pd.DataFrame({"source": [0, "1"], "target": ["1", 1], "weight": 1, "ok": [True, None]})
    assert list(map(repr, labels(mixed.astype(object)))) == ["0", "'1'", "1"]
    indexed = pd.DataFrame({"source": ["a"], "target": ["b"], "weight": [2]})
    assert labels(indexed.set_index(["source", "target"])) == ["a", "b"]
    assert labels(indexed.set_index("source")) == ["a", "b"]
    assert labels(indexed.astype({"source": "category"})) == ["a", "b"]


def test_a_square_table_is_edges_if_it_holds_names_or_its_ends_are_named():
    def labels(rows, keys=None):
        graph = pd.DataFrame(rows)
        return ergonet.solve(keys, protocol="pagerank", graph=graph).nodes["node"].tolist()

    assert labels([("x", "y", 2), ("y", "z", 1), ("z", "x", 4)]) == ["x", "y", "z"]
    with pytest.warns(ergonet.ExperimentWarning, match="is a position"):
        ends = {"graph.columns": {"source": 1, "target": 2}}
        assert labels([(5, 6, 2), (6, 7, 1), (7, 5, 4)], ends) == [5, 6, 7]


def test_a_number_is_a_position_and_the_warning_says_how_to_name_a_label():
    table = pd.DataFrame([(5, 6, 20), (6, 7, 40)])

    def heard(graph, time):
        keys = {"graph.columns.time": time, "graph.slot": 1, "protocol.mode": "flood"}
        nodes = ergonet.run(keys, protocol="rumour", graph=graph).nodes
        return dict(zip(nodes["node"], nodes["informed_at"], strict=True))

    with pytest.warns(ergonet.ExperimentWarning, match='labelled 2, give 3, or "2" with'):
        assert list(heard(table, 2)) == [5, 20, 6, 40]
    assert heard(table, 3) == heard(table.rename(columns=str), "2") == {5: 0, 6: 20, 7: 40}


@pytest.mark.parametrize("directed", [True, False])
def test_exact_pagerank_is_that_of_igraph(directed):
    graph = igraph.Graph(5, [(0, 1), (1, 2), (2, 0), (0, 1), (2, 3)], directed=directed)
    graph.es["weight"] = [1, 2.5, 3, 4, 0.5]
    nodes = ergonet.solve(protocol="pagerank", graph=graph).nodes
    assert nodes["node"].tolist() == list(range(5))
    assert nodes["exact"].tolist() == pytest.approx(graph.pagerank(weights="weight"), rel=1e-9)
    graph.vs["name"] = list("edcba")
    assert ergonet.solve(protocol="pagerank", graph=graph).nodes["node"].tolist() == list("edcba")


def test_a_graph_with_no_links_is_named_as_the_cause():
    data = pd.DataFrame({"x": [1, 2, 4], "y": [3, 5, 8]})
    outcome = ergonet.run({"protocol.data": data}, protocol="regression", graph=nx.empty_graph(1))
    assert "the graph has no links" in outcome.explanation
    assert "activation.rate" not in outcome.explanation


def test_a_table_of_contacts_with_dates():
    start = pd.Timestamp("2024-03-01 09:00")
    times = [start + pd.Timedelta(minutes=minutes) for minutes in (0, 5, 10)]
    contacts = pd.DataFrame({"when": times, "source": list("acb"), "target": list("bdc")})
    experiment = {
        "graph": {"columns": {"time": "when"}, "slot": datetime.timedelta(seconds=20)},
        "protocol": {"name": "rumour", "sources": ["a"]},
        "activation": {"rate": 100},
    }
    heard = ergonet.run(experiment, graph=contacts).nodes.set_index("node")["informed_at"]
    assert heard[["a", "b", "c"]].round().tolist() == [0, 0, 600]
    assert np.isnan(heard["d"])


@pytest.mark.parametrize(
    "initial",
    [
        {"c": 3, "a": np.float32(1), "b": np.int64(2)},
        np.array([1.0, 2.0, 3.0]),
        np.arange(1, 4),
        range(1, 4),
        pd.Series({"c": 3.0, "b": 2.0, "a": 1.0}),
        {"attribute": "x"},
    ],
    ids=lambda initial: type(initial).__name__,
)
def test_per_node_values(initial):
    graph = nx.path_graph("abc")
    nx.set_node_attributes(graph, {"a": 1, "b": np.float64(2), "c": 3.0}, "x")
    keys = {"protocol": {"name": "averaging", "initial": initial}, "stop": {"time": 1e-9}}
    assert ergonet.run(keys, graph=graph).nodes["value"].tolist() == [1, 2, 3]


def test_vectors_from_a_table():
    anchors = pd.DataFrame({"x": [1.0], "y": [-2.0]}, index=[(0, 1)])
    keys = {"name": "localization", "anchors": anchors, "truth": np.zeros((4, 2)), "noise": 0}
    parts = ergonet.solve({"protocol": keys}, graph=nx.grid_2d_graph(2, 2)).components
    assert parts["node"].tolist()[:3] == [(0, 0), (0, 0), (0, 1)]
    assert parts["exact"].tolist() == pytest.approx([1, -2] * 4)


def test_regression_on_a_table_in_memory(binary):
    random = np.random.default_rng(1)
    data = pd.DataFrame(random.normal(size=(60, 2)), columns=["age", "dose"])
    data["y"] = 2 * data["age"] - data["dose"] + 5 + random.normal(size=60)
    fit = np.linalg.lstsq(np.c_[data[["age", "dose"]], np.ones(60)], data["y"], rcond=None)[0]
    keys = {"protocol": {"name": "regression", "data": data, "target": "y"}, **SHORT}
    outcome = ergonet.run(keys, graph=nx.cycle_graph(4))
    exact = outcome.components.groupby("component")["exact"].first()
    assert exact[["age", "dose", "intercept"]].tolist() == pytest.approx(fit, rel=1e-9)
    binary("run", outcome.save("first") / "experiment.toml", "--out", "again")
    assert_same_files(outcome, "again", ["components.csv"])


@pytest.mark.parametrize(
    ("graph", "words"),
    [
        (nx.Graph(), "no nodes"),
        (nx.DiGraph([("a", "b", {"weight": -1})]), "edge from a to b: the weight -1 is negative"),
        (nx.DiGraph([("a", "b", {"weight": np.nan})]), "edge from a to b: .*nan"),
        (nx.DiGraph([("a", "b", {"weight": [1, 2]})]), "edge from a to b: "),
        (np.array([[0, 1], [np.inf, 0]]), r"graph\[1, 0\]: "),
        (np.array([[0, np.nan], [1, 0]]), r"graph\[0, 1\]: "),
        (np.array([[0, 1], [1, 2], [2, 0]]), "pandas.DataFrame"),
        (np.eye(2) * 1j, "real numbers"),
        (np.zeros(3), "shape"),
        (pd.DataFrame({"source": ["a", "b"], "target": ["b", None]}), r"graph.iloc\[1\]: "),
        (pd.DataFrame({"source": [[1]], "target": [2]}), "no label"),
        (pd.DataFrame(np.eye(3)), "from_pandas_adjacency"),
        (pd.DataFrame(np.eye(3), columns=list("abc")), "not clear which two columns"),
        (pd.DataFrame(), "empty"),
        ([(1, 2)], "a list is no graph"),
        (Site("Bern"), "test_graphs's Site is not read"),
        (igraph.Graph(), "no nodes"),
        ("nowhere.csv", "cannot open"),
    ],
)
def test_a_bad_graph_names_the_place_and_the_cure(graph, words):
    with pytest.raises(ergonet.InputError, match=words):
        ergonet.run(protocol="pagerank", graph=graph)


@pytest.mark.parametrize("unit", ["s", "ms", "ns"])
def test_a_duration_is_a_duration_whatever_its_unit(unit):
    second = np.timedelta64(1, "s").astype(f"m8[{unit}]")

    def heard(graph, changes=None):
        flood = {"protocol": {"name": "rumour", "mode": "flood"}, "stop": {"time": 10}}
        return ergonet.run(flood, graph=graph, set=changes).metric("time_to_all")

    table = pd.DataFrame({"source": [0], "target": [1], "delay": [second]})
    assert heard(table) == heard(table, {"graph.delay_unit": "ms"}) == 1
    graph = nx.Graph([(0, 1, {"Delay": second})])
    assert heard(graph) == heard(graph, {"graph.delay_unit": "ms"}) == 1
    slotted = {"graph.time_unit": "min", "graph.slot": 5}
    assert heard(nx.Graph([(0, 1, {"t": second})]), slotted) == 1
    assert heard(table.rename(columns={"delay": "t"}), slotted) == 1
    assert heard(nx.path_graph(2), {"network.delay": second}) == 1
    assert heard(nx.path_graph(2), {"nodes.join": np.array([0, 2]) * second}) == 2
    contact = {"graph": {"columns.time": "delay", "time_unit": "min", "slot": 5}}
    assert heard(table.rename(columns={"delay": "t"}), {**contact, "graph.columns.time": "t"}) == 1
    vary = {"network.delay": np.array([1, 2]) * second}
    swept = ergonet.sweep(protocol="rumour", graph=nx.path_graph(2), vary=vary, replications=1)
    assert swept.runs["network.delay"].tolist() == [1, 2]


def test_any_collection_of_labels_names_nodes_and_a_set_is_no_list_of_values():
    graph = nx.path_graph([0.5, 1.5, 2])
    for sources in ([1.5], pd.Series([1.5]), np.array([1.5]), {1.5}):
        keys = {
            "protocol": {"name": "rumour", "sources": sources},
            "activation.rates": [(2, 1.5, 0.5)],
        }
        assert ergonet.run(keys, graph=graph).nodes["informed_at"][1] == 0
    with pytest.raises(ergonet.InputError, match="a set has no order"):
        ergonet.run(protocol="averaging", graph=graph, set={"protocol.initial": {1, 2, 3}})
