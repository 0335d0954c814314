import shutil
from pathlib import Path

import ergonet
import pytest
from test_release_2 import FIXTURES, Stored


def edited(name, file, old, new):
    path = Path(shutil.copytree(FIXTURES / name, name), file)
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    return path.parent


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("built-in", '"python_format": 1', '"python_format": 2', "format 2, .* upgrade"),
        ("protocol", "python_format 1", "python_format 2", "format 2, .* upgrade"),
        ("built-in", '"python_labels": {', '"python_labels": [', "damaged"),
        ("protocol", "python_label ", "python_label more ", "damaged"),
    ],
)
def test_labels_that_cannot_be_read_are_refused(name, old, new, words):
    folder = edited(name, "graph.input", old, new)
    with pytest.raises(ergonet.InputError, match=words):
        ergonet.load(folder)
    with pytest.raises(ergonet.InputError, match=words):
        ergonet.run(folder / "experiment.toml")


@pytest.mark.parametrize(("name", "kind"), [("protocol", "array"), ("sweep", "code")])
def test_a_key_of_a_later_format_is_refused(name, kind):
    file = edited(name, "experiment.toml", f"{kind} v1>", f"{kind} v2>") / "experiment.toml"
    with pytest.raises(ergonet.InputError, match=r"protocol\.\w+ is of Python format 2"):
        ergonet.run(file, protocol=Stored, set={"protocol.rule": abs})
