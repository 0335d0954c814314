"""The command line's commands, as functions."""

import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from ergonet import _native, _shards
from ergonet._errors import InputError, warn
from ergonet._failures import last_traceback, take_failure
from ergonet._folder import Folder
from ergonet._request import ExperimentLike, ProtocolLike, Request
from ergonet._results import Exploration, Forecast, Outcome, Solution, SweepOutcome
from ergonet._work import Work, folder_for

Changes = Mapping[str, Any] | None
Out = str | os.PathLike[str] | None
_Task = Callable[[_native.App, tuple[Path, bool]], tuple[object, str]]


def run(
    experiment: ExperimentLike = None,
    *,
    graph: object = None,
    protocol: ProtocolLike = None,
    seed: int | None = None,
    engine: str | None = None,
    threads: int | None = None,
    set: Changes = None,
    trace: bool = False,
    log: str | None = None,
    out: Out = None,
    force: bool = False,
    progress: bool = True,
) -> Outcome:
    """Runs one experiment.

    Args:
        experiment: A dictionary with the keys of an experiment file, or the path of one.
        graph: A networkx graph, a scipy sparse matrix, a numpy array, a pandas table of edges,
            or a file's path.
        protocol: A built-in protocol's name, or a subclass of `Protocol`.
        seed: Sets that key, as `engine` and `threads` do theirs.
        set: Sets any keys, as in `{"network.loss": 0.1}`.
        trace: Whether to record every event, for `Outcome.trace`.
        log: Which of a built-in protocol's log lines to print, such as "debug".
        out: A folder for the result files. By default none are left.
        force: Whether to replace the results that it holds.
        progress: Whether long work shows a bar.

    Raises:
        InputError: If the experiment is faulty.
        ProtocolError: If a protocol's own code raises an exception.
    """
    keys = {"seed": seed, "engine": engine, "threads": threads, "trace.enabled": trace or None}
    work = Work(Request(experiment, graph, protocol, _with(keys, set)), log, progress=progress)
    return Outcome(_into_folder(work, out, force, _native.App.run)[0])


def solve(
    experiment: ExperimentLike = None,
    *,
    graph: object = None,
    protocol: ProtocolLike = None,
    steps: int | None = None,
    seed: int | None = None,
    set: Changes = None,
    out: Out = None,
    force: bool = False,
    progress: bool = True,
) -> Solution:
    """Solves for the exact answer, and runs the synchronous iteration beside it.

    That takes so many `steps`, or else goes on until the error is 10⁻¹² or a few seconds' work is
    done. The other arguments are those of `run`.
    """
    steps = _count("steps", steps, least=0)
    request = Request(experiment, graph, protocol, _with({"seed": seed}, set))
    work = Work(request, None, progress=progress)
    return Solution(_into_folder(work, out, force, lambda app, to: app.solve(to, steps))[0])


def forecast(
    experiment: ExperimentLike = None,
    *,
    error: float,
    graph: object = None,
    protocol: ProtocolLike = None,
    seed: int | None = None,
    engine: str | None = None,
    set: Changes = None,
    progress: bool = True,
) -> Forecast:
    """Says how long a run must be to reach `error`. The other arguments are those of `run`."""
    if not isinstance(error, numbers.Real):
        raise InputError(f"error: {error!r} is no number; give one such as 0.01")
    request = Request(experiment, graph, protocol, _with({"seed": seed, "engine": engine}, set))
    return Forecast(*Work(request, None, progress=progress).do(lambda app: app.forecast(error)))


def sweep(
    experiment: ExperimentLike = None,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    replications: int | None = None,
    graph: object = None,
    protocol: ProtocolLike = None,
    seed: int | None = None,
    engine: str | None = None,
    set: Changes = None,
    jobs: int | None = None,
    out: Out = None,
    force: bool = False,
    progress: bool = True,
) -> SweepOutcome:
    """Runs an experiment over a grid of settings, on all cores. A run that fails becomes a row.

    Args:
        vary: From a key to its values, as in `{"network.loss": [0, 0.1]}`.
        replications: The runs of each setting; 10 by default.
        jobs: How many runs go at once; by default one for each core.
        out: A folder. The runs that it holds are not done again, unless `force` is set.

    The other arguments are those of `run`.
    """
    jobs = _count("jobs", jobs, least=1) or _native.cores()
    keys = {"seed": seed, "engine": engine, "sweep.vary": vary, "sweep.replications": replications}
    request = Request(experiment, graph, protocol, _with(keys, set))
    if out is not None:
        request.tie_to_code()
    if not request.adapters or jobs == 1:
        work = Work(request, None, progress=progress)
        files, _ = _into_folder(work, out, force, lambda app, to: app.sweep(to, jobs, None))
        failure = last_traceback(request.adapters)
    else:
        with folder_for(_path(out)) as folder:
            failure = _sweep_in_processes(request, (folder, force), jobs, progress)
            files = Folder(folder, request.labels, is_temporary=out is None)
    if failure:
        warn(f"`runs.failure` has each failed run's node, time and seed. One raised:\n{failure}")
    return SweepOutcome(files)


def _sweep_in_processes(
    request: Request, out: tuple[Path, bool], jobs: int, progress: bool
) -> str | None:
    # Cancelled from the start, it checks every setting and claims the folder, and does no run.
    check = Work(request, None, progress=progress)
    check.watch.cancel()
    standing, _ = check.do(lambda app: app.sweep(out, 1, None))
    if standing["missing"] == 0:
        return None
    return _shards.run(request, out[0], min(jobs, standing["runs"]), progress=progress)


def explore(
    experiment: ExperimentLike = None,
    *,
    seeds: int | None = None,
    graph: object = None,
    protocol: ProtocolLike = None,
    seed: int | None = None,
    set: Changes = None,
    jobs: int | None = None,
    out: Out = None,
    force: bool = False,
    progress: bool = True,
) -> Exploration:
    """Tries so many `seeds`, each with its own random faults, and shrinks the first failure.

    An invariant that breaks is a failure, and so is an exception. A protocol in Python has one
    core. The other arguments are those of `sweep`.
    """
    keys = {"seed": seed, "explore.seeds": seeds}
    request = Request(experiment, graph, protocol, _with(keys, set))
    jobs = 1 if request.adapters else _count("jobs", jobs, least=1)
    work = Work(request, None, progress=progress)
    files, text = _into_folder(work, out, force, lambda app, to: app.explore(to, jobs))
    # The rest names commands for a folder.
    exploration = Exploration(files, text if out else text.partition("\n\nsee it:")[0])
    raised, found = take_failure(request.adapters), exploration.failure
    if raised and found and exploration.summary["failure"].get("detail") == raised.line:
        found.exception = raised.exception
    return exploration


def _into_folder(work: Work, out: Out, force: bool, task: _Task) -> tuple[Folder, str]:
    path = _path(out)

    def in_folder(app: _native.App) -> tuple[Folder, str]:
        with folder_for(path) as folder:
            _, text = task(app, (folder, force))
            return Folder(folder, work.request.labels, is_temporary=path is None), text

    return work.do(in_folder, keeps_files=path is not None)


def _with(keys: Mapping[str, object], changes: Changes) -> dict[str, object]:
    if not isinstance(changes, Mapping | None):
        raise InputError('set: give a dictionary, such as {"network.loss": 0.1}')
    return {**keys, **(changes or {})}


def _path(out: Out) -> Path | None:
    if not isinstance(out, str | os.PathLike | None):
        raise InputError(f"out: {out!r} is no path; give a folder")
    return None if out is None else Path(out)


def _count(name: str, value: int | None, least: int) -> int | None:
    if value is None:
        return None
    if not (isinstance(value, numbers.Real) and least <= value < 2**63 and value == int(value)):
        raise InputError(f"{name}: {value!r} does not fit here; use a whole number from {least} up")
    return int(value)
