"""A discrete-event network simulator that knows the exact answer.

>>> import ergonet, networkx
>>> experiment = {"protocol": {"name": "pagerank"}, "network": {"loss": 0.1}}
>>> ergonet.run(experiment, graph=networkx.karate_club_graph()).verdict
'biased'

Subclass `Protocol` for a protocol of your own. Only the names here are public.
"""

from ergonet._commands import explore, forecast, run, solve, sweep
from ergonet._errors import Error, ExperimentWarning, InputError, ProtocolError
from ergonet._invariants import Invariants, Rules, Views
from ergonet._loading import load
from ergonet._native import (
    VERSION,
    Context,
    Link,
    LocalAverage,
    NodeMetrics,
    Reading,
    RecentAverage,
    Setup,
    Survey,
    Timer,
    Witness,
)
from ergonet._protocol import Node, Protocol
from ergonet._random import Random
from ergonet._results import (
    Counterexample,
    Exploration,
    Forecast,
    Outcome,
    Solution,
    SweepOutcome,
)

__version__ = VERSION
del VERSION

__all__ = [
    "Context",
    "Counterexample",
    "Error",
    "ExperimentWarning",
    "Exploration",
    "Forecast",
    "InputError",
    "Invariants",
    "Link",
    "LocalAverage",
    "Node",
    "NodeMetrics",
    "Outcome",
    "Protocol",
    "ProtocolError",
    "Random",
    "Reading",
    "RecentAverage",
    "Rules",
    "Setup",
    "Solution",
    "Survey",
    "SweepOutcome",
    "Timer",
    "Views",
    "Witness",
    "explore",
    "forecast",
    "load",
    "run",
    "solve",
    "sweep",
]
