"""Gives what a handler logs its node, κ and simulated time, and adds it to the run's trace."""

import logging
import threading
from collections.abc import Sequence
from typing import Any

from ergonet import _native

_lock = threading.Lock()


class _Stamper:
    """A factory of records, since a filter would see only its own logger's or handler's."""

    def __init__(self) -> None:
        self.earlier = logging.getLogRecordFactory()

    def __call__(self, *arguments: Any, **keywords: Any) -> logging.LogRecord:
        record = self.earlier(*arguments, **keywords)
        if hasattr(record, "sim_time") or not _native.is_in_handler():
            return record
        try:
            text = record.getMessage()
        except Exception:
            # `logging` reports a wrong format in its own way.
            return record
        name, kappa, time = _native.log(record.levelno, text)
        vars(record).update(sim_node=name, sim_kappa=kappa, sim_time=time)
        record.msg, record.args = f"t={time:.9f} node={name} κ={kappa} {text}", ()
        return record


def stamp_records() -> None:
    """From now on. Records from outside a handler stay as they are."""
    with _lock:
        if not isinstance(logging.getLogRecordFactory(), _Stamper):
            logging.setLogRecordFactory(_Stamper())


def levels() -> Sequence[tuple[str, int]]:
    """Of each logger that has one, for another process."""
    named = logging.root.manager.loggerDict.values()
    loggers = [logger for logger in named if isinstance(logger, logging.Logger) and logger.level]
    return [("", logging.root.level), *((logger.name, logger.level) for logger in loggers)]
