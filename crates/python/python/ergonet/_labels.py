"""Between the user's labels, which are any hashable objects, and the nodes' names, which are text."""

import ast
import re
import sys
import unicodedata
from collections.abc import Hashable, Iterable, Sequence

_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")


def _unboxed(label: object) -> object:
    """With Python's numbers in place of numpy's, which print their types."""
    if type(label) is tuple:
        return tuple(map(_unboxed, label))
    numpy = sys.modules.get("numpy")
    return label.item() if numpy and isinstance(label, numpy.number | numpy.str_) else label


def _usual_name(label: object) -> str:
    label = _unboxed(label)
    if isinstance(label, frozenset):
        return "{" + ", ".join(sorted(map(_usual_name, label))) + "}"
    # An address would differ from one process to the next.
    name = re.sub(" at 0x[0-9a-fA-F]+>", ">", str(label)) if not isinstance(label, str) else label
    name = unicodedata.normalize("NFC", name)
    survives_a_file = name and name.isprintable() and name == name.strip() and name[0] != "'"
    return name if survives_a_file else f"<{name!r}>"


class Labels:
    """A name for each label. It is the label as `str` prints it, as long as that tells it apart."""

    def __init__(self, labels: Iterable[Hashable] = (), *, are_all: bool = True) -> None:
        """Unless they `are_all`, the graph may have numbers as labels beside these."""
        self.are_all = are_all
        self.names: dict[Hashable, str] = {}
        self.by_name: dict[str, Hashable] = {}
        usual = {label: _usual_name(label) for label in labels}
        repeats: dict[str, int] = {}
        # Texts go first, so that "1" keeps its name beside 1.
        for label, first in sorted(usual.items(), key=lambda pair: pair[0] != pair[1]):
            name = first
            while name in self.by_name:
                repeats[first] = repeats.get(first, 1) + 1
                name = f"{first} ({repeats[first]})"
            self.names[label], self.by_name[name] = name, label

    def __contains__(self, value: object) -> bool:
        try:
            return value in self.names
        except TypeError:
            return False

    def name(self, label: Hashable) -> str:
        return self.names.get(label) or (label if type(label) is str else _usual_name(label))

    def of(self, names: Sequence[str]) -> list[Hashable]:
        """The labels of all of a graph's nodes. Names that are all whole numbers become those."""
        known = self.by_name
        if known and all(name in known for name in names):
            return [known[name] for name in names]
        if all(map(_WHOLE.fullmatch, names)):
            return list(map(int, names))
        if self.are_all:
            return list(names)
        return [known[name] if name in known else _number(name) for name in names]

    def literals(self) -> dict[str, str]:
        """As Python would spell them: those labels that their names alone do not give back."""
        if self.of(list(self.by_name)) == Labels().of(list(self.by_name)):
            return {}
        spelled = {name: repr(_unboxed(label)) for name, label in self.by_name.items()}
        # Nothing but a literal is ever read back.
        return {name: text for name, text in spelled.items() if _literal(text) is not None}

    @classmethod
    def from_literals(cls, literals: dict[str, str]) -> "Labels":
        labels = cls(are_all=False)
        for name, text in literals.items():
            if (label := _literal(text)) is not None:
                labels.names[label], labels.by_name[name] = name, label
        return labels


def _literal(text: str) -> Hashable | None:
    try:
        label: Hashable = ast.literal_eval(text)
        hash(label)
    except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        return None
    return label


def _number(name: str) -> Hashable:
    try:
        return int(name) if _WHOLE.fullmatch(name) else float(name)
    except ValueError:
        return name
