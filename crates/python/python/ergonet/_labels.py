"""Between the user's labels, which are any hashable objects, and the nodes' names in text."""

import ast
import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence

from ergonet._kinds import unboxed

_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,99}")


def _usual_name(label: object) -> str:
    label = unboxed(label)
    if isinstance(label, frozenset):
        return "{" + ", ".join(sorted(map(_usual_name, label))) + "}"
    # An address would differ from one process to the next.
    name = re.sub(" at 0x[0-9a-fA-F]+>", ">", str(label)) if not isinstance(label, str) else label
    name = unicodedata.normalize("NFC", name)
    survives_a_file = name and name.isprintable() and name == name.strip() and name[0] != "'"
    return name if survives_a_file else f"<{name!r}>"


class Labels:
    """A name for each label. It is the label as `str` prints it, as long as that tells it apart."""

    def __init__(self, labels: Iterable[Hashable] = ()) -> None:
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
        """The labels of all of a graph's nodes. With none known, whole numbers become those."""
        if self.by_name:
            return [self.by_name.get(name, name) for name in names]
        return list(map(int, names)) if all(map(_WHOLE.fullmatch, names)) else list(names)

    def literals(self) -> dict[str, str]:
        """As Python would spell them: those labels that their names alone do not give back."""
        if list(self.by_name.values()) == Labels().of(list(self.by_name)):
            return {}
        spelled = {name: repr(unboxed(label)) for name, label in self.by_name.items()}
        # Nothing but a literal is ever read back.
        return {name: text for name, text in spelled.items() if _literal(text) is not None}

    @classmethod
    def from_literals(cls, literals: dict[str, str]) -> "Labels":
        labels = cls()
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
