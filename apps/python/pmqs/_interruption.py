"""Ctrl-C during a run."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from pmqs._result import Result


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run in good order. `result` has the best point so far."""

    __module__ = "pmqs"

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return f"{self.result.message} This exception's `result` has the best point so far."


@contextmanager
def deferred_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C only sets the event, so that the step under way can finish.

    A second one raises KeyboardInterrupt as usual. A handler of the program's own is left alone.
    """
    pressed = threading.Event()
    usual = signal.default_int_handler
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not usual:
        yield pressed
        return

    def note(*_: object) -> None:
        signal.signal(signal.SIGINT, usual)
        pressed.set()

    signal.signal(signal.SIGINT, note)
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, usual)
