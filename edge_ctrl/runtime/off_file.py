"""Remembers that a node was turned off, in an empty file. A thread writes it, so that no disk can hold up control."""

import logging
import os
import threading
from pathlib import Path

log = logging.getLogger(__name__)

SUFFIX = ".off"
_RETRY_S = 1.0
_LAST_SAVE_S = 3.0


class OffFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._wanted = (0, _exists(path))  # (count of orders, off): one value, so that the thread never sees half
        self._stored = self._wanted
        self._changed = threading.Event()
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="off", daemon=True)
        self._thread.start()

    @property
    def off(self) -> bool:
        return self._wanted[1]

    @property
    def saved(self) -> bool:
        """Whether a power cut now would leave it as it is."""
        return self._stored == self._wanted

    def set(self, off: bool) -> None:
        self._wanted = (self._wanted[0] + 1, off)
        self._changed.set()

    def close(self) -> None:
        self._closing = True
        self._changed.set()
        self._thread.join(_LAST_SAVE_S)

    def _run(self) -> None:
        failing = False
        closing = False
        while not closing:
            self._changed.wait(_RETRY_S if failing else None)
            self._changed.clear()
            closing = self._closing
            try:
                self._store()
            except OSError as error:
                if not failing:
                    log.warning("cannot update %s: %s; a restart would undo the last order", self._path, error.strerror)
                failing = True
            else:
                failing = False

    def _store(self) -> None:
        wanted = self._wanted
        if wanted == self._stored:
            return
        _, off = wanted
        folder = self._path.parent
        folder.mkdir(parents=True, exist_ok=True)
        if off:
            self._path.touch()
            _sync(self._path)
        else:
            self._path.unlink(missing_ok=True)
        _sync(folder)
        self._stored = wanted


def _exists(path: Path) -> bool:
    try:
        path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return False
    except OSError as error:
        log.warning("%s: cannot be looked for: %s; starting turned off, in case it is there", path, error.strerror)
    return True


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
