import re
from pathlib import Path

import nbclient
import nbformat

DOCS = Path(__file__).parents[3] / "docs"


def execute(notebook):
    # Over Unix sockets, the kernel opens no port.
    client = nbclient.NotebookClient(notebook, timeout=300)
    client.create_kernel_manager().transport = "ipc"
    return [output for cell in client.execute().cells for output in cell.get("outputs", ())]


def test_the_tour_runs_and_shows_what_it_says():
    notebook = nbformat.read(DOCS / "tour.ipynb", 4)
    notebook.cells.append(
        nbformat.v4.new_code_cell(
            "assert outcome.nodes['exact'].round().tolist() == [60, 60, 75, 75]\n"
            "assert swept.points['biased'].tolist() == [0, 5, 5, 5, 0, 0, 0, 0]"
        )
    )
    outputs = execute(notebook)
    shown = [output.get("data", {}) for output in outputs]
    assert sum("image/png" in forms for forms in shown) == 3
    assert [output.name for output in outputs if output.output_type == "stream"] == ["stdout"]
    assert any("\nconverged: " in output.get("text", "") for output in outputs)
    assert shown[-1]["text/html"].startswith("<iframe")
    assert "\nbiased: " in shown[-1]["text/plain"]


def test_long_work_shows_progress_in_a_notebook_and_then_removes_it():
    code = """
import ergonet, time

class Slow(ergonet.Protocol):
    def read(self, node):
        time.sleep(0.02)

shown, update = [], get_ipython().display_pub.publish
get_ipython().display_pub.publish = lambda data, **keys: (shown.append(data), update(data, **keys))
ergonet.run({"graph": {"edges": [[1, 2]]}, "stop": {"activations": 40}}, protocol=Slow)
assert shown[0]["text/html"].startswith("<progress"), shown
"""
    outputs = execute(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]))
    assert [output.data["text/html"] for output in outputs] == [""]


def test_a_class_from_a_notebook_is_swept_in_other_processes():
    code = """
import ergonet, os

LEVEL = 3

class Local(ergonet.Protocol):
    def measure(self, node, metrics):
        metrics.set("level", LEVEL)
        metrics.set("process", os.getpid())

pair = {"graph": {"edges": [[1, 2]]}, "stop": {"time": 1}}
runs = ergonet.sweep(pair, protocol=Local, jobs=2).runs
assert set(runs["metrics.level"]) == {3} and runs["metrics.process"].nunique() == 2
"""
    execute(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]))


def test_the_examples_of_the_manual_run_as_written():
    names = {"__name__": "manual"}
    for page in ("python.md", "python-protocols.md"):
        examples = re.findall(r"```python\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)
        assert examples
        for example in examples:
            exec(compile(example, page, "exec", dont_inherit=True), names)
    assert names["found"].failure.invariant == "at most one token"


def test_the_readme_s_example_runs_from_a_checkout(monkeypatch, capsys):
    monkeypatch.chdir(DOCS.parent)
    [example] = re.findall(r"```python\n(.*?)```", Path("README.md").read_text(), re.DOTALL)
    exec(example, {})
    assert re.search(r"Eli +300", capsys.readouterr().out)
