"""Opens and closes a port on other threads, because neither can be done without waiting.

A name look-up, a TCP connection and a hung USB adapter each take seconds to fail, and Linux holds the close of a
serial device for up to 30 s while its output drains. Reads and writes stay with the caller.
"""

import contextlib
import termios
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from typing import Generic, Protocol, TypeVar

PORT_ERRORS = (OSError, termios.error)

_PROMPT_OPEN_S = 0.02  # a sound port opens within this, and can then be used in the same turn of the loop
_DRAIN_S = 0.25  # 240 bytes at 9,600 bit/s: time for the last frames to leave before the process does


class Closable(Protocol):
    def close(self) -> None: ...


Port = TypeVar("Port", bound=Closable)
Result = TypeVar("Result")


class PortKeeper(Generic[Port]):
    """Owns the port that `connect` returns. It makes one attempt at a time, and only once the last port has closed."""

    def __init__(self, connect: Callable[[], Port]) -> None:
        self._connect = connect
        self._attempt: Future[Port] | None = None
        self._closing: Future[None] | None = None

    def open(self) -> Port | None:
        """The open port, or None for not yet. Raises what `connect` raised; `hang_up` then allows a new attempt."""
        if self._attempt is None:
            if self._closing and not self._closing.done():
                return None
            self._attempt = _in_thread(self._connect)
            wait([self._attempt], _PROMPT_OPEN_S)
        return self._attempt.result() if self._attempt.done() else None

    def hang_up(self) -> None:
        """Returns at once. A port that is still opening is closed when it has opened."""
        if self._attempt:
            self._closing = _in_thread(partial(_close, self._attempt))
        self._attempt = None

    def close(self) -> None:
        """Hangs up for the last time, and gives what was sent a moment to leave."""
        opened = self._attempt is not None and self._attempt.done()
        self.hang_up()
        if opened and self._closing:
            wait([self._closing], _DRAIN_S)


def _close(attempt: Future[Port]) -> None:
    if attempt.exception() is None:
        with contextlib.suppress(*PORT_ERRORS):
            attempt.result().close()


def _in_thread(work: Callable[[], Result]) -> Future[Result]:
    """Not an executor, whose threads would hold up the exit of the process."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, name="port", daemon=True).start()
    return future
