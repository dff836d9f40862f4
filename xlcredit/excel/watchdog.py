"""Excel waits for every call, so a call that does not end must take the engine down with it."""

import faulthandler
import os
from collections.abc import Iterator
from contextlib import contextmanager

CALL_SECONDS = 120


class Watchdog:
    """Ends the process when a call takes too long. It does nothing until it is armed.

    `faulthandler` keeps time outside Python, so it also ends a loop in compiled code.
    """

    def __init__(self) -> None:
        self._seconds = 0.0
        self._nowhere = -1

    def arm(self, seconds: float = CALL_SECONDS) -> None:
        self._seconds = seconds
        self._nowhere = os.open(os.devnull, os.O_WRONLY)

    @contextmanager
    def timing(self) -> Iterator[None]:
        if not self._seconds:
            yield
            return
        faulthandler.dump_traceback_later(self._seconds, file=self._nowhere, exit=True)
        try:
            yield
        finally:
            faulthandler.cancel_dump_traceback_later()


watchdog = Watchdog()
