"""Tells the values of numpy, pandas and networkx apart, without importing those."""

import datetime
import sys
from typing import Any


def is_instance(value: object, module: str, *types: str) -> bool:
    """If the module is not imported, or another thread is still at that, there is no such value."""
    loaded = sys.modules.get(module)
    return isinstance(value, tuple(getattr(loaded, name, ()) for name in types))


def seconds(value: Any) -> float | None:
    """Of a duration. Ask this first, since numpy's passes for a whole number of its own unit."""
    if is_instance(value, "numpy", "timedelta64"):
        return float(value / sys.modules["numpy"].timedelta64(1, "s"))
    return value / datetime.timedelta(seconds=1) if isinstance(value, datetime.timedelta) else None


def unboxed(value: Any) -> Any:
    """With Python's numbers and texts in place of numpy's, which print their types."""
    if type(value) is tuple:
        return tuple(map(unboxed, value))
    is_boxed = is_instance(value, "numpy", "generic") and value.dtype.kind in "biufU"
    return value.item() if is_boxed else value
