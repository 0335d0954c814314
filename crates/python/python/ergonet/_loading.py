"""Opens a stored folder as whichever result it holds."""

import os
import shutil
from pathlib import Path

from ergonet import _native
from ergonet._errors import InputError
from ergonet._folder import Folder
from ergonet._results import Exploration, Outcome, Solution, SweepOutcome
from ergonet._work import folder_for, tell


def _so_far(sweep: Path) -> Folder:
    """An unfinished sweep's tables and report, made in a copy so that loading only reads."""
    with folder_for(None) as copy:
        shutil.copytree(sweep, copy, ignore=shutil.ignore_patterns("traces", "slurm"))
        watch = _native.Watch("ergonet", None, False)
        _native.draw_report(copy, watch)
        for notice in watch.take_notices():
            tell(*notice)
        return Folder(copy, None, is_temporary=False)


def load(folder: str | os.PathLike[str]) -> Outcome | Solution | SweepOutcome | Exploration:
    """Opens the folder of a run, a solve, a sweep or a search, from Python or the command line."""
    path = Path(folder)
    if not path.is_dir():
        raise InputError(f"{path} is no folder; give the one that holds the results")
    files = Folder(path, None, is_temporary=False)
    try:
        if "sweep.json" in files.files:
            files.json("sweep.json")
            if "runs.csv" not in files.files:
                files.files = _so_far(path).files | files.files
            return SweepOutcome(files)
        if "explore.json" in files.files:
            return Exploration(files)
        if "solve.json" in files.files:
            return Solution(files)
        if "summary.json" in files.files:
            return Outcome(files)
    except KeyError as missing:
        raise InputError(f"the results in {path} lack {missing}; run them again") from None
    raise InputError(f"{path} holds no results; give a folder with summary.json or sweep.json")
