"""One line that shows how a run is getting on."""

import sys
import time
from collections.abc import Mapping

_FIRST_SECONDS = 1.0  # a quicker run shows nothing
_SECONDS_BETWEEN = 0.25
_SHOWN = ("objective", "violation")


def is_watched() -> bool:
    """Whether the output goes to a terminal or a notebook."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel") or bool(sys.stderr and sys.stderr.isatty())


class ProgressLine:
    """Rewrites itself on standard error, which terminals and notebooks both understand."""

    def __init__(self) -> None:
        self._began = time.monotonic()
        self._next = _FIRST_SECONDS
        self._width = 0
        self.row: Mapping[str, float] = {}

    def show(self, steps: int, share: float) -> None:
        seconds = time.monotonic() - self._began
        if seconds < self._next:
            return
        self._next = seconds + _SECONDS_BETWEEN
        parts = [f"{share:.0%}"] if share > 0 else []
        parts += [f"step {steps}", f"{seconds:.0f} s"]
        parts += [f"{name} {self.row[name]:.5g}" for name in _SHOWN if name in self.row]
        self._write(", ".join(parts))

    def clear(self) -> None:
        if self._width:
            self._write("")
            print(end="\r", file=sys.stderr, flush=True)

    def _write(self, line: str) -> None:
        print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
        self._width = len(line)
