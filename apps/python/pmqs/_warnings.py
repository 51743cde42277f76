"""The host's warnings as Python's."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from pmqs._text import printable

_WRAPPERS = {"pmqs", "contextlib", "torch"}


class RunWarning(UserWarning):
    """What the command would print as a warning."""

    __module__ = "pmqs"


def warn(message: str, category: type[Warning] = RunWarning) -> None:
    """Blames the nearest caller outside the package."""
    level = 1
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _WRAPPERS:
        frame = frame.f_back
        level += 1
    warnings.warn(printable(message), category, stacklevel=level)


def issue(pending: list[str]) -> None:
    """Warns of each line, and empties the list."""
    lines = pending.copy()
    pending.clear()
    for line in lines:
        warn(line)


@contextmanager
def host_warnings() -> Iterator[list[str]]:
    """A list for the host to append to. What is left in it is issued at the end."""
    pending: list[str] = []
    try:
        yield pending
    finally:
        issue(pending)
