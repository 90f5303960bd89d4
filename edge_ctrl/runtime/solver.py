"""Keeps one solver process, and kills it at the deadline: HiGHS's own time limit is only polled."""

import contextlib
import logging
import os
import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import msgpack

from edge_ctrl.optimize.request import SolveRequest, SolveResult
from edge_ctrl.runtime.child import kill
from edge_ctrl.site.corridor import Corridor
from firmware_bridge import schema

log = logging.getLogger(__name__)

_START_S = 30.0
_RESTART_S = 1.0
_MAX_WAITING = 8
_READ_BYTES = 1 << 20
_HIGHS_SHARE = 0.8  # of the time limit, so that HiGHS usually gives up before its process must be killed
_LEAN_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",  # our matrices are too small for BLAS threads to repay their memory
    "MALLOC_MMAP_THRESHOLD_": "65536",  # large arrays in the heap would leave holes that cannot be given back
}
_STARTING = ""  # in place of a request's name, until the process says that it is ready


class Solver:
    """Every request gets exactly one result."""

    def __init__(self, corridor: Corridor, command: Sequence[str] = ()) -> None:
        self._corridor = corridor
        self._limit_s = corridor.control.solve_limit_s
        highs_limit_s = _HIGHS_SHARE * self._limit_s
        # -P keeps the working directory off the import path.
        self._command = command or [sys.executable, "-P", "-m", "edge_ctrl.runtime.worker", str(highs_limit_s)]
        self._waiting: deque[SolveRequest] = deque()
        self._failed: list[SolveResult] = []
        self._process: subprocess.Popen[bytes] | None = None
        self._killed: subprocess.Popen[bytes] | None = None
        self._running: str | None = None  # the name of the request in hand, or _STARTING
        self._deadline_s = self._restart_s = float("-inf")
        self._unsent = b""
        self._results = msgpack.Unpacker()

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    def descriptors(self) -> list[int]:
        return [self._process.stdout.fileno()] if self._process and self._process.stdout else []

    def submit(self, request: SolveRequest, now_s: float) -> None:
        if len(self._waiting) >= _MAX_WAITING:
            oldest = self._waiting.popleft()
            self._failed.append(SolveResult(oldest.name, None, "too many solves are waiting"))
        self._waiting.append(request)
        self._feed(now_s)

    def poll(self, now_s: float) -> list[SolveResult]:
        if self._killed and self._killed.poll() is not None:
            self._killed = None
        if self._process is None and self._killed is None and now_s >= self._restart_s:
            self._start(now_s)
        results = self._collect(now_s)
        if self._running is not None and now_s > self._deadline_s:
            self._abandon("the solver missed its deadline", now_s)
        self._feed(now_s)
        results = self._failed + results
        self._failed = []
        return results

    def close(self) -> None:
        self._kill()
        if self._killed:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._killed.wait(_RESTART_S)

    def _kill(self) -> None:
        if process := self._process:
            self._process = None
            self._killed = process
            kill(process)

    def _start(self, now_s: float) -> None:
        self._running = _STARTING
        self._deadline_s = now_s + _START_S
        self._unsent = msgpack.packb(pickle.dumps(replace(self._corridor)))  # a copy, without the kept facts
        self._results = msgpack.Unpacker()
        environment = {**os.environ, **_LEAN_ENVIRONMENT}
        try:
            pipe = subprocess.PIPE
            self._process = subprocess.Popen(self._command, stdin=pipe, stdout=pipe, bufsize=0, env=environment)
        except OSError as error:
            self._abandon(f"the solver cannot start: {error.strerror}", now_s)
            return
        for stream in (self._process.stdin, self._process.stdout):
            if stream:
                os.set_blocking(stream.fileno(), False)

    def _collect(self, now_s: float) -> list[SolveResult]:
        for descriptor in self.descriptors():
            try:
                data = os.read(descriptor, _READ_BYTES)
                if not data:
                    raise ValueError("it exited")
                self._results.feed(data)
                if results := [schema.load(SolveResult, item) for item in self._results]:
                    self._running = None
                    return [result for result in results if result.name]
            except BlockingIOError:
                pass
            except (ValueError, msgpack.BufferFull) as error:
                self._abandon(f"the solver crashed: {error}", now_s)
        return []

    def _feed(self, now_s: float) -> None:
        if self._process is None or self._process.stdin is None:
            return
        if self._running is None and self._waiting:
            request = self._waiting.popleft()
            self._running = request.name
            self._deadline_s = now_s + self._limit_s
            self._unsent = msgpack.packb(schema.dump(request, compact=True))
        try:
            if self._unsent:
                written_bytes = os.write(self._process.stdin.fileno(), self._unsent)
                self._unsent = self._unsent[written_bytes:]
        except OSError:
            return  # a full pipe is tried again, and a dead process shows on its output

    def _abandon(self, why: str, now_s: float) -> None:
        log.warning("%s; starting another", why)
        self._kill()
        if self._running == _STARTING:
            self._failed += [SolveResult(request.name, None, why) for request in self._waiting]
            self._waiting.clear()
            self._restart_s = now_s + _RESTART_S
        elif self._running:
            self._failed.append(SolveResult(self._running, None, why))
        self._running = None
