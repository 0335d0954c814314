import json
import pickle
import shutil
from pathlib import Path

import ergonet
import networkx as nx
import numpy as np
import pandas as pd
import pytest

REPOSITORY = Path(__file__).parents[3]
CONFIGS = REPOSITORY / "configs"
RING = {"graph": {"generator": "ring", "nodes": 6}, "stop": {"activations": 2000}}


def without_timing(summary):
    return {key: value for key, value in summary.items() if key != "wall_seconds"}


def test_the_first_example():
    keys = {"protocol": {"name": "pagerank"}, "network": {"loss": 0.1}}
    outcome = ergonet.run(keys, graph=nx.karate_club_graph())
    assert outcome.verdict == "biased"
    assert outcome.error == outcome.summary["error"] == outcome.series["error"].iloc[-1]
    assert " ".join(outcome.nodes.columns) == "node value kappa estimate stderr exact predicted"
    assert outcome.nodes["node"].tolist() == list(range(34))
    assert outcome.metrics.empty
    assert outcome.experiment["format"] == 2
    assert list(Path().iterdir()) == []
    cured = ergonet.run(keys, graph=nx.karate_club_graph(), set=outcome.advice, engine="inline")
    assert cured.verdict == "converged"


@pytest.mark.parametrize("name", ["localization", "partition", "epidemic", "sensors", "moving"])
def test_a_file_gives_the_bits_of_the_command_line(binary, name):
    file = CONFIGS / f"{name}.toml"
    printed = binary("run", file, "--seed", 5, "--out", "cli", "--json").stdout
    outcome = ergonet.run(file, seed=5, out="python")
    assert without_timing(outcome.summary) == without_timing(json.loads(printed))
    for table in Path("cli").glob("*.csv"):
        assert table.read_bytes() == (outcome.folder / table.name).read_bytes()
    written = Path("cli/series.csv").read_text().splitlines()[1:]
    assert outcome.series["time"].tolist() == [float(line.split(",")[0]) for line in written]


def test_solve_and_forecast_are_those_of_the_command_line(binary):
    file = CONFIGS / "pagerank.toml"
    solution = ergonet.solve(file, steps=7)
    assert solution.summary == json.loads(binary("solve", file, "--steps", 7, "--json").stdout)
    assert solution.nodes["exact"].sum() == pytest.approx(1)
    printed = json.loads(binary("forecast", file, "--error", 0.01, "--json").stdout)
    assert ergonet.forecast(file, error=0.01).activations == printed["activations"] > 0
    hopeless = ergonet.forecast(file, error=1e-4, set={"network.loss": 0.3})
    assert hopeless.activations is None
    assert hopeless.reason


def test_a_sweep_is_that_of_the_command_line(binary):
    file = CONFIGS / "sweep-loss.toml"
    changes = {"sweep.replications": 2, "stop.activations": 2000}
    flags = [word for key, value in changes.items() for word in ("--set", f"{key}={value}")]
    binary("sweep", file, *flags, "--out", "cli")
    swept = ergonet.sweep(file, set=changes)
    assert (swept.save("saved") / "runs.csv").read_text() == Path("cli/runs.csv").read_text()
    pd.testing.assert_frame_equal(swept.points, ergonet.load("cli").points)


def test_a_sweep_of_a_graph_in_memory_goes_on_from_the_command_line(binary):
    vary = {"network": {"loss": np.linspace(0, 0.2, 3)}, "protocol.sources": [[(0, 0)], [(1, 1)]]}
    swept = ergonet.sweep(
        protocol="rumour", graph=nx.grid_2d_graph(3, 3), vary=vary, replications=2
    )
    assert swept.runs["network.loss"].tolist() == [0] * 4 + [0.1] * 4 + [0.2] * 4
    assert (swept.runs["metrics.coverage"] == 1).all()
    folder = swept.save("saved")
    more = ["--set", "sweep.replications=3", "--out", folder, "--json"]
    assert json.loads(binary("sweep", folder / "experiment.toml", *more).stdout)["ran"] == 6


def test_explore_finds_what_the_command_line_does(binary):
    file = CONFIGS / "explore.toml"
    printed = json.loads(binary("explore", file, "--json", status=3).stdout)
    found = ergonet.explore(file)
    assert (found.passed, found.seeds) == (False, printed["seeds"])
    assert found.failure.faults == printed["failure"]["faults"]
    assert ergonet.run(found.failure.experiment).broken_invariant == found.failure.invariant
    assert ergonet.load(found.save("saved")).failure.seed == found.failure.seed


def test_the_command_line_repeats_a_saved_run_wherever_it_is_moved(binary):
    graph = nx.grid_2d_graph(3, 3)
    keys = {"name": "averaging", "initial": {node: sum(node) for node in graph}}
    outcome = ergonet.run({"protocol": keys, "stop": {"time": 2}}, graph=graph, trace=True)
    shutil.move(outcome.save("first"), "moved")
    binary("report", "moved")
    assert "(0, 1)" in binary("trace", "moved", "--node", "(0, 1)").stdout
    binary("run", "moved/experiment.toml", "--out", "again")
    for name in ("nodes.csv", "series.csv", "trace.jsonl"):
        assert Path("again", name).read_bytes() == Path("moved", name).read_bytes()
    for other in (ergonet.load("moved"), pickle.loads(pickle.dumps(outcome))):
        pd.testing.assert_frame_equal(other.nodes, outcome.nodes)
        pd.testing.assert_frame_equal(other.trace, outcome.trace)
    assert set(outcome.trace["node"]) == set(graph)


@pytest.mark.parametrize("labels", [["1", "2", "3"], [(0, 'a,"b'), 1.5, " "]], ids=str)
@pytest.mark.parametrize("form", [nx.Graph, nx.to_pandas_edgelist])
def test_a_folder_keeps_the_labels(labels, form):
    ergonet.run(RING, protocol="averaging", graph=form(nx.path_graph(labels)), out="folder")
    assert ergonet.load("folder").nodes["node"].tolist() == labels
    assert ergonet.run("folder/experiment.toml", out="again").nodes["node"].tolist() == labels
    assert ergonet.load("again").nodes["node"].tolist() == labels


def test_later_keys_add_to_a_table_and_a_varied_key_outranks_a_fixed_one():
    keys = {**RING, "protocol": {"name": "pagerank", "damping": 0.8}, "network": {"loss": 0.1}}
    experiment = ergonet.run(keys, set={"network": {"duplicate": 0.2}}).experiment
    assert (experiment["network"]["loss"], experiment["network"]["duplicate"]) == (0.1, 0.2)
    vary = {"protocol.damping": [0.5, 0.9], "network.loss": [0]}
    runs = ergonet.sweep(experiment, vary=vary, replications=1).runs
    assert (runs["protocol.damping"].tolist(), runs["dropped"].sum()) == ([0.5, 0.9], 0)


def test_results_are_replaced_only_on_request_and_an_outcome_stays_as_it_was():
    first = ergonet.run(RING, protocol="pagerank", out="folder", trace=True)
    Path("folder/notes.csv").write_text("mine")
    second = ergonet.run(RING, protocol="pagerank", seed=2)
    with pytest.raises(ergonet.InputError, match="force=True"):
        second.save("folder")
    with pytest.raises(ergonet.InputError, match="`out` another folder, or add force=True"):
        ergonet.run(RING, protocol="pagerank", out="folder")
    with pytest.raises(ergonet.InputError, match="would replace"):
        first.save("folder", force=True)
    assert not (first.save("copy") / "notes.csv").exists()
    second.save("folder", force=True)
    assert Path("folder/notes.csv").read_text() == "mine"
    assert not Path("folder/trace.jsonl").exists()
    assert (
        ergonet.load("folder").error
        == second.error
        != first.series["error"].iloc[-1]
        == first.error
    )
    with pytest.raises(ergonet.Error, match="no longer holds"):
        first.save("elsewhere")


def test_an_outcome_prints_its_metrics():
    outcome = ergonet.run({"graph.generator": "ring"}, protocol="sir")
    assert f"final_size {outcome.metric('final_size'):.6g}" in repr(outcome)


@pytest.mark.filterwarnings("ignore::ergonet.ExperimentWarning")
def test_every_released_folder_loads():
    fixtures = REPOSITORY / "tests/fixtures"
    marks = [*fixtures.rglob("summary.json"), *fixtures.rglob("sweep.json")]
    assert marks
    for mark in marks:
        loaded = ergonet.load(mark.parent)
        if isinstance(loaded, ergonet.Exploration):
            loaded = loaded.failure.outcome
        table = loaded.runs if mark.name == "sweep.json" else loaded.nodes
        assert len(table) > 0
        assert repr(loaded)


def test_a_folder_that_cannot_be_read_says_why():
    summary = ergonet.run(RING, protocol="pagerank").save("folder") / "summary.json"
    for text, words in [('{"format": 9}', "upgrade"), ("{", "damaged"), ("{}", "lack")]:
        summary.write_text(text)
        with pytest.raises(ergonet.InputError, match=words):
            ergonet.load("folder")
    for folder, words in [("nowhere", "no folder"), (".", "no results")]:
        with pytest.raises(ergonet.InputError, match=words):
            ergonet.load(folder)


def test_a_notebook_gets_the_report_with_names_as_text():
    graph = nx.path_graph(['"><script>alert(1)</script>', "b", "c"])
    outcome = ergonet.run(RING, protocol="pagerank", graph=graph)
    frame = outcome._repr_html_()
    assert frame.count("<") == 2
    assert "&amp;lt;script" in frame
    assert outcome.plots["error"]._repr_svg_().startswith("<svg")


LOOP = {}
LOOP["loop"] = LOOP


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"netwrok": {"loss": 0.1}}, 'did you mean "network"'),
        ({"network": {"loss": 2}}, "network.loss: "),
        ({"network": {"loss": float("nan")}}, "network.loss: "),
        ({"network": {"loss": object()}}, "network.loss: .* does not fit"),
        ({"network": LOOP}, "contains itself"),
        ({"seed": 2**64}, "seed: .*too large"),
        ({"seed": -1}, "seed: "),
        ({5: 1}, "no key"),
        ({"protocol": "pagernk"}, 'did you mean "pagerank"'),
        ({"protocol": dict}, "no protocol"),
        ({"protocol": None}, "`protocol`"),
        ({"graph": None}, "`graph`"),
        ({"protocol.initial": [1, None]}, r"protocol.initial\[1\]: None"),
        ({"protocol.initial": np.ones(5)}, "5 values for 6 nodes"),
        ({"protocol.initial": pd.Series([1, 2], [0, 0])}, "twice"),
        ({"protocol.initial": "\ud800"}, "Unicode"),
    ],
)
def test_a_bad_key_raises_a_clear_exception(changes, words, capfd):
    with pytest.raises(ergonet.InputError, match=words):
        ergonet.run({**RING, "protocol": "averaging", **changes})
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    "call",
    [
        lambda: ergonet.run("nowhere.toml"),
        lambda: ergonet.run(nx.path_graph(3)),
        lambda: ergonet.run(RING, protocol="averaging", set="seed=1"),
        lambda: ergonet.run(RING, protocol="averaging", out=5),
        lambda: ergonet.run(RING, protocol="averaging", log="verbose"),
        lambda: ergonet.solve(RING, protocol="averaging", steps=-1),
        lambda: ergonet.forecast(RING, protocol="pagerank", error=0),
        lambda: ergonet.forecast(RING, protocol="pagerank", error="1%"),
        lambda: ergonet.sweep(RING, protocol="averaging", vary={"network.loss": 0.1}),
        lambda: ergonet.sweep(RING, protocol="averaging", vary={"network.loss": [0, 7]}),
        lambda: ergonet.sweep(RING, protocol="averaging", vary={"graph": [nx.path_graph(2)]}),
        lambda: ergonet.sweep(RING, protocol="averaging", vary=[0.1]),
        lambda: ergonet.sweep(RING, protocol="averaging", jobs=0),
    ],
)
def test_a_bad_argument_raises_one_too(call):
    with pytest.raises(ergonet.InputError):
        call()


def test_a_warning_points_at_the_call():
    with pytest.warns(ergonet.ExperimentWarning, match="before the start of 1 fault") as caught:
        ergonet.run({**RING, "faults": [{"at": 1e6, "crash": [1]}]}, protocol="averaging")
    assert caught[0].filename == __file__


def test_the_wheel_brings_the_command(command, binary):
    assert command("--version").stdout == f"ergonet {ergonet.__version__}\n"
    assert "next: ergonet run" in command("init", "lossy").stdout
    ours, theirs = (
        json.loads(program("run", "experiment.toml", "--json").stdout)
        for program in (command, binary)
    )
    assert without_timing(ours) == without_timing(theirs)
    assert "cannot" in command("run", "--graph", "none", "--protocol", "sir", status=2).stderr
