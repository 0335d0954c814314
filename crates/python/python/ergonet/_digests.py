"""Notices that code or data has changed."""

import hashlib
import pickle
import re
from collections.abc import Mapping, Set
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from ergonet._kinds import is_instance

_NOT_ITS_OWN = ("__module__", "__doc__", "__firstlineno__", "__dict__", "__weakref__")


def digest(value: object, module: str) -> str:
    """The same in every process for the same code and data. It follows the functions and classes
    that are `module`'s or the main program's, and the globals that those use."""
    return hashlib.sha256(repr(_Essence(module).of(value)).encode()).hexdigest()[:16]


class _Essence:
    def __init__(self, module: str) -> None:
        self.modules = (module, "__main__")
        self.open: set[int] = set()

    def of(self, value: Any) -> object:
        if value is None or isinstance(value, int | float | complex | str | bytes):
            return value
        if id(value) in self.open or len(self.open) > 40:
            return "…"
        self.open.add(id(value))
        try:
            return self._of_new(value)
        finally:
            self.open.remove(id(value))

    def _of_new(self, value: Any) -> object:
        if isinstance(value, Mapping):
            return [(self.of(key), self.of(item)) for key, item in value.items()]
        if isinstance(value, Set):
            return sorted(repr(self.of(item)) for item in value)
        if isinstance(value, list | tuple):
            return [self.of(item) for item in value]
        if is_instance(value, "numpy", "ndarray", "generic"):
            if value.dtype.hasobject:
                return self.of(value.tolist())
            return value.shape, str(value.dtype), hashlib.sha256(value.tobytes()).digest()
        if is_instance(value, "pandas", "DataFrame", "Series"):
            return self.of([*(axis.to_numpy() for axis in value.axes), value.to_numpy()])
        if is_instance(value, "networkx", "Graph"):
            return self.of([list(value.nodes(data=True)), list(value.edges(data=True))])
        if callable(value) or isinstance(value, CodeType | property | classmethod | ModuleType):
            return self._of_code(value)
        return self._of_object(value)

    def _of_code(self, value: Any) -> object:
        if isinstance(value, CodeType):
            return self.of((value.co_code, value.co_names, value.co_consts))
        if isinstance(value, property):
            return self.of(value.fget)
        if isinstance(value, MethodType | staticmethod | classmethod):
            return self.of((value.__func__, getattr(value, "__self__", None)))
        is_own = getattr(value, "__module__", None) in self.modules
        if isinstance(value, FunctionType) and (is_own or "<" in value.__qualname__):
            cells = [
                cell.cell_contents for cell in value.__closure__ or () if "empty" not in repr(cell)
            ]
            used = (
                [value.__globals__.get(name) for name in _names(value.__code__)] if is_own else []
            )
            return self.of((value.__code__, value.__defaults__, value.__kwdefaults__, cells, used))
        if isinstance(value, type) and is_own:
            members = {name: item for name, item in vars(value).items() if name not in _NOT_ITS_OWN}
            return self.of((value.__bases__, members))
        return getattr(value, "__name__", None) or self._of_object(value)

    def _of_object(self, value: Any) -> object:
        if type(value).__module__ in ("ergonet", "logging"):
            return type(value).__name__
        try:
            return self.of((type(value), value.__reduce_ex__(2)[1:3]))
        except Exception:
            return re.sub("0x[0-9a-f]+", "", repr(value))


def _names(code: CodeType) -> list[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return [*code.co_names, *(name for names in inner for name in names)]


def snapshot(value: object) -> bytes | None:
    """Quick, and only for the same object in the same process. None if it cannot be taken."""
    # A graph of networkx's fills caches as it is read.
    if callable(value) or is_instance(value, "networkx", "Graph"):
        return None
    try:
        return hashlib.sha256(pickle.dumps(value)).digest()
    except Exception:
        return None
