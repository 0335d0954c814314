"""What this package adds to a run's folder: labels in its graph, and tagged texts in its keys.

Every later release must read what this one writes. docs/python.md describes the form.
"""

import json
import re
from pathlib import Path
from urllib.parse import quote, unquote

from ergonet._errors import InputError
from ergonet._labels import Labels

FORMAT = 1

CODE_KEY = "python_code"
"""In a stored sweep's `[protocol]`, so that runs of an earlier form of the class are not kept."""

_TAG = re.compile(r"<Python (\w+) v([0-9]{1,9})> ")
_JSON_START = '{"graph": {"python_format": '
_FORMAT_REMARK, _LABEL_REMARK = "# python_format ", "# python_label "


def _check_format(place: object, found: int) -> None:
    if found > FORMAT:
        raise InputError(
            f"{place} is of Python format {found}, and this release reads up to {FORMAT}; upgrade "
            "ergonet to open it"
        )


def tagged(kind: str, text: str) -> str:
    return f"<Python {kind} v{FORMAT}> {text}"


def untagged(key: str, value: object) -> tuple[str, str] | None:
    """The kind and the text that `tagged` was given. None for any other value."""
    if not (isinstance(value, str) and (tag := _TAG.match(value))):
        return None
    _check_format(key, int(tag[2]))
    return tag[1], value[tag.end() :]


def labels_as_json_line(labels: Labels) -> str:
    """The first line of a graph in JSON."""
    return f'{_JSON_START}{FORMAT}, "python_labels": {json.dumps(labels.literals())}}},'


def labels_as_remarks(labels: Labels) -> str:
    """The last lines of a graph in CSV."""
    # Escaped, so that no quote or comma in them can matter to the reader.
    lines = [
        f"{_LABEL_REMARK}{quote(name)} {quote(it)}\n" for name, it in labels.literals().items()
    ]
    return f"{_FORMAT_REMARK}{FORMAT}\n{''.join(lines)}" if lines else ""


def labels_in(file: Path) -> Labels:
    """From the copy of a graph in memory that a folder keeps. Any other file has none."""
    if file.name != "graph.input" or not file.is_file():
        return Labels()
    try:
        return Labels.from_literals(_literals_in(file))
    except InputError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"the labels in {file} are damaged ({error}); save the run again"
        ) from None


def _literals_in(file: Path) -> dict[str, str]:
    with file.open(encoding="utf-8", errors="replace") as lines:
        first = lines.readline()
        if first.startswith(_JSON_START):
            _check_format(file, int(first.removeprefix(_JSON_START).partition(",")[0]))
            return dict(json.loads(first.rstrip()[:-1] + "}")["graph"]["python_labels"])
        if (heading := next((it for it in lines if it.startswith(_FORMAT_REMARK)), None)) is None:
            return {}
        _check_format(file, int(heading.removeprefix(_FORMAT_REMARK)))
        pairs = (line.split()[2:] for line in lines if line.startswith(_LABEL_REMARK))
        return {unquote(name): unquote(text) for name, text in pairs}
