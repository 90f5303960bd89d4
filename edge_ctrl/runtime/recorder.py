"""Writes recordings in batches, from a thread, so that no disk can hold up control."""

import contextlib
import errno
import logging
import os
import queue
import re
import threading
import time
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from edge_ctrl import __version__
from edge_ctrl.events import Input, Output
from edge_ctrl.node import Node
from edge_ctrl.recording import format as layout
from edge_ctrl.recording.snapshot import freeze

log = logging.getLogger(__name__)

BATCH_S = 5.0  # the most that a power cut loses
_BATCH_STEPS = 500
RETRY_S = 30.0
_FILE_BYTES = 4_000_000
_MOST_BATCHES_LATE = 2  # of a new file, while it waits for a solve to end
_LEAST_FILES = 4  # within the cap, so that deleting the oldest never loses most of what was recorded
_QUEUED_BLOCKS = 64
Creator = Callable[[Path], BinaryIO]


def file_stem(name: str) -> str:
    """A signal's name, safe in a path. Names that had to be changed stay distinct."""
    stem = re.sub(r"[^A-Za-z0-9_]+", "-", name).strip("-")
    if stem == name:
        return stem
    return f"{stem[:40] or 'node'}-{zlib.crc32(name.encode()):08x}"


def _create(path: Path) -> BinaryIO:
    return path.open("xb")


class Recorder:
    def __init__(
        self,
        folder: Path,
        node: Node,
        corridor_text: str,
        cap_bytes: int,
        create: Creator = _create,
        local_s: Callable[[], float] | None = None,
    ) -> None:
        """`local_s` stands for the computer's clock, in a simulation that has dates of its own."""
        self._local_s = local_s
        self._node = node
        self._corridor_text = corridor_text
        self._file_bytes = min(_FILE_BYTES, cap_bytes // _LEAST_FILES)
        self._disk = _Disk(folder, file_stem(node.signal.name), cap_bytes, create)
        self._steps: list[layout.Step] = []
        self._written_bytes = 0
        self._batches_late = 0
        self._flushed_s = self._begun_s = 0.0
        self._begin()

    @property
    def failing(self) -> bool:
        return self._disk.failing

    def record(self, now_s: float, inputs: list[Input], outputs: list[Output]) -> None:
        if inputs or outputs:
            self._steps.append(layout.Step(now_s, tuple(inputs), layout.stored(outputs)))
        if now_s - self._flushed_s < BATCH_S and len(self._steps) < _BATCH_STEPS:
            return
        self._flushed_s = now_s
        self._flush()
        # After a loss the file cannot be replayed further, so recording resumes in a new one.
        retry = self._disk.failing and now_s - self._begun_s >= RETRY_S
        if not (retry or self._written_bytes >= self._file_bytes):
            return
        # A replay cannot solve again what was posed in the file before. But a slow solver may never be idle.
        if self._node.planner.solving and self._batches_late < _MOST_BATCHES_LATE:
            self._batches_late += 1
            return
        self._batches_late = 0
        self._begun_s = now_s
        self._begin()

    def wait(self) -> None:
        """Until the disk has caught up. For simulations, which outrun it."""
        self._disk.wait()

    def close(self) -> None:
        self._flush()
        self._disk.close()

    def _utc_s(self) -> float:
        return self._local_s() if self._local_s else time.time()

    def _begin(self) -> None:
        node = self._node
        state = freeze(node.state) if node.state.link.status or node.state.traffic.cycles else b""
        header = layout.Header(
            release=__version__,
            node=node.signal.name,
            shadow=node.shadow,
            corridor=self._corridor_text,
            utc_s=self._utc_s(),
            state=state,
            utc_offset_s=0 if self._local_s else time.localtime().tm_gmtoff,
        )
        data = layout.PREAMBLE + layout.block(header)
        self._written_bytes = len(data)
        self._disk.put(data, new_file=True)

    def _flush(self) -> None:
        if self._steps:
            data = layout.block(layout.Batch(self._utc_s(), tuple(self._steps)))
            self._steps = []
            self._written_bytes += len(data)
            self._disk.put(data, new_file=False)


class _Disk:
    def __init__(self, folder: Path, stem: str, cap_bytes: int, create: Creator) -> None:
        self.failing = False
        self._create = create
        self._folder = folder
        self._stem = stem
        self._cap_bytes = cap_bytes
        self._pattern = re.compile(rf"{re.escape(stem)}-([0-9]{{6,}}){re.escape(layout.SUFFIX)}")
        self._file: BinaryIO | None = None
        self._room_bytes = self._freed_bytes = 0
        self._overflowed = False
        self._queue: queue.Queue[tuple[bytes, bool] | None] = queue.Queue(_QUEUED_BLOCKS)
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    def put(self, data: bytes, new_file: bool) -> None:
        if new_file:
            self._overflowed = False
        try:
            if not self._overflowed:
                self._queue.put_nowait((data, new_file))
        except queue.Full:
            self._overflowed = True
        if self._overflowed:
            self.failing = True

    def wait(self) -> None:
        self._queue.join()

    def close(self) -> None:
        with contextlib.suppress(queue.Full):
            self._queue.put(None, timeout=1)
        self._thread.join(timeout=3)

    def _run(self) -> None:
        while job := self._queue.get():
            data, new_file = job
            try:
                self._write(data, new_file)
            except OSError as error:
                if not self.failing:
                    log.warning("cannot record in %s: %s; control goes on", self._folder, error.strerror)
                self.failing = True
                self._close_file(discard=new_file)
                if error.errno in (errno.ENOSPC, errno.EDQUOT):
                    with contextlib.suppress(OSError):
                        self._drop_oldest()
            self._queue.task_done()
        self._close_file(discard=False)

    def _write(self, data: bytes, new_file: bool) -> None:
        if new_file:
            self._close_file(discard=False)
            self._folder.mkdir(parents=True, exist_ok=True)
            number = max((number for number, _ in self._files()), default=0) + 1
            self._file = self._create(self._folder / f"{self._stem}-{number:06}{layout.SUFFIX}")
        if self._file is None:
            return
        if new_file or len(data) > self._room_bytes:
            self._make_room(len(data))
        self._file.write(data)
        self._file.flush()
        os.fsync(self._file.fileno())
        self._room_bytes -= len(data)
        self._freed_bytes -= len(data)
        if new_file:
            self.failing = False

    def _files(self) -> list[tuple[int, Path]]:
        """Oldest first, by number: the wall clock may be wrong."""
        numbered = []
        for path in self._folder.iterdir():
            if match := self._pattern.fullmatch(path.name):
                numbered.append((int(match[1]), path))
        return sorted(numbered)

    def _make_room(self, needed_bytes: int) -> None:
        sizes = [(path, path.stat().st_size) for _, path in self._files()]
        self._room_bytes = self._cap_bytes - sum(size for _, size in sizes)
        for path, size in sizes[:-1]:
            if self._room_bytes < needed_bytes:
                path.unlink()
                self._room_bytes += size

    def _drop_oldest(self) -> None:
        """The newest matter most. But if another program takes the space, deleting more would only lose them all."""
        if self._freed_bytes > 0:
            return
        files = self._files()
        if len(files) > 1:
            _, oldest = files[0]
            self._freed_bytes = oldest.stat().st_size // 2
            oldest.unlink()

    def _close_file(self, discard: bool) -> None:
        file = self._file
        self._file = None
        if file:
            with contextlib.suppress(OSError):
                file.close()
            if discard:
                with contextlib.suppress(OSError):
                    os.unlink(file.name)
