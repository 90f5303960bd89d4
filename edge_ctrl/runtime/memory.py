"""Keeps what a node has learnt on disk, from a thread, so that no disk can hold up control."""

import logging
import threading
from collections.abc import Callable
from pathlib import Path

from edge_ctrl.events import Input, Output
from edge_ctrl.node import Node, NodeState
from edge_ctrl.recording import learnt
from edge_ctrl.runtime.files import replace_file
from edge_ctrl.site.corridor import Corridor

log = logging.getLogger(__name__)

SAVE_S = 900.0
_LAST_SAVE_S = 3.0


def recall(path: Path, corridor: Corridor, name: str) -> NodeState | None:
    """A file that cannot be used is set aside, and the node starts from the corridor file's flows."""
    try:
        with path.open("rb") as file:
            state = learnt.unpack(file.read(learnt.MAX_BYTES + 1), corridor, name)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        log.warning("%s: cannot be read: %s; learning afresh", path, error.strerror)
        return None
    except ValueError as error:
        aside = path.with_name(f"{path.name}.unused")
        log.warning("%s: %s; keeping it as %s, and learning afresh", path, error, aside.name)
        try:
            path.replace(aside)
        except OSError as failure:
            log.warning("%s: cannot be moved: %s", path, failure.strerror)
        return None
    log.info("resuming what %s holds of %d cycles", path, state.traffic.cycles)
    return state


class Memory:
    def __init__(self, path: Path, node: Node, write: Callable[[Path, bytes], None] = replace_file) -> None:
        self.failing = False
        self._path = path
        self._node = node
        self._write = write
        self._saved_s: float | None = None
        self._thread: threading.Thread | None = None

    def observe(self, now_s: float, inputs: list[Input], outputs: list[Output]) -> None:
        if self._saved_s is None:
            self._saved_s = now_s
        elif now_s - self._saved_s >= SAVE_S:
            self._saved_s = now_s
            self._save()

    def close(self) -> None:
        self._wait()
        self._save()
        self._wait()

    def _wait(self) -> None:
        if self._thread:
            self._thread.join(_LAST_SAVE_S)

    def _save(self) -> None:
        saving = self._thread is not None and self._thread.is_alive()
        if self._node.state.traffic.cycles and not saving:
            self._thread = threading.Thread(target=self._store, args=[learnt.pack(self._node)], daemon=True)
            self._thread.start()

    def _store(self, data: bytes) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._write(self._path, data)
        except OSError as error:
            if not self.failing:
                log.warning("cannot save %s: %s; control goes on", self._path, error.strerror)
            self.failing = True
        else:
            self.failing = False
