import os
import subprocess
import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parent))


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command_line(program):
    def run(*words, status=0):
        done = subprocess.run([program, *map(str, words)], capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return done

    return run


@pytest.fixture
def binary():
    """The command that cargo builds, which shares no code with the package's Python."""
    built = Path(__file__).parents[3] / "target/debug/ergonet"
    return command_line(os.environ.get("ERGONET_BINARY", built))


@pytest.fixture
def command():
    """The one that the wheel brings."""
    return command_line(Path(sys.executable).with_name("ergonet"))
