"""Logs from a thread, so that a journal which has stopped reading cannot hold up control."""

import contextlib
import logging
import os
import queue
import threading
from collections.abc import Iterator

_QUEUED_LINES = 256
_LAST_WORDS_S = 1.0
_STDERR = 2


class _Unblocked(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.lines: queue.Queue[str] = queue.Queue(_QUEUED_LINES)

    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(queue.Full):
            self.lines.put_nowait(self.format(record) + "\n")

    def drain(self) -> None:
        while line := self.lines.get():
            # Not through sys.stderr, whose lock this thread would still hold at exit.
            with contextlib.suppress(OSError):
                os.write(_STDERR, line.encode(errors="backslashreplace"))


@contextlib.contextmanager
def unblocked_logging() -> Iterator[None]:
    """Lines that cannot be queued are dropped."""
    root = logging.getLogger()
    handler = _Unblocked()
    before = root.handlers
    root.handlers = [handler]
    handler.setFormatter(before[0].formatter if before else None)
    thread = threading.Thread(target=handler.drain, name="log", daemon=True)
    thread.start()
    try:
        yield
    finally:
        root.handlers = before
        with contextlib.suppress(queue.Full):
            handler.lines.put("", timeout=_LAST_WORDS_S)
        thread.join(_LAST_WORDS_S)
