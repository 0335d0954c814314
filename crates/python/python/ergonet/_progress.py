"""A progress bar for a terminal or a notebook. It shows only once the work has taken a while."""

import html
import shutil
import sys
import time
from typing import Any

_PATIENCE = 0.5
_SECONDS_BETWEEN_UPDATES = 0.2


def _is_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class Bar:
    def __init__(self, is_wanted: bool) -> None:
        self._is_wanted = is_wanted
        self._next_update = time.monotonic() + _PATIENCE
        self._in_terminal: Any = None
        self._in_notebook: Any = None

    def show(self, share: float, text: str) -> None:
        if not self._is_wanted or time.monotonic() < self._next_update:
            return
        self._next_update = time.monotonic() + _SECONDS_BETWEEN_UPDATES
        if _is_notebook():
            bar = f'<progress value="{share:.3f}"></progress> {html.escape(text)}'
            self._display({"text/html": bar, "text/plain": f"{share:.0%} {text}"})
        elif sys.stderr and sys.stderr.isatty():
            if self._in_terminal is None:
                from tqdm import tqdm

                style = "{percentage:3.0f}% {bar} {desc}"
                # tqdm's own guess hides the bar on a terminal that gives no size.
                width, height = shutil.get_terminal_size()
                self._in_terminal = tqdm(
                    total=1.0, leave=False, bar_format=style, ncols=width - 1, nrows=height
                )
            self._in_terminal.n = min(share, 1.0)
            self._in_terminal.set_description_str(text)

    def _display(self, forms: dict[str, str]) -> None:
        if self._in_notebook is None:
            display = sys.modules["IPython.display"].display
            self._in_notebook = display(forms, raw=True, display_id=True)
        else:
            self._in_notebook.update(forms, raw=True)

    def __enter__(self) -> "Bar":
        return self

    def __exit__(self, *_: object) -> None:
        if self._in_terminal is not None:
            self._in_terminal.close()
        if self._in_notebook is not None:
            self._display({"text/html": "", "text/plain": ""})
