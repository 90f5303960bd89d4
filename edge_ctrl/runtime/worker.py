"""The solver process: the corridor and then requests on standard input, and results on standard output.

All are msgpack. The corridor is pickled, which keeps shared parts shared. A first result with no name says
that it is ready.
"""

import ctypes
import os
import pickle
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import msgpack

from edge_ctrl.optimize.answer import Answerer
from edge_ctrl.optimize.request import SolveRequest, SolveResult
from edge_ctrl.runtime.child import leave_stopping_to_parent
from firmware_bridge import schema

_STDIN = 0
_STDOUT = 1
_STDERR = 2
_READ_BYTES = 65_536
_LIBC = ctypes.CDLL(None)


def _messages() -> Iterator[Any]:
    unpacker = msgpack.Unpacker()
    while chunk := os.read(_STDIN, _READ_BYTES):
        unpacker.feed(chunk)
        yield from unpacker


def _give_back_memory() -> None:
    """glibc would keep for good all that the largest solve once needed. Other C libraries lack this call."""
    if trim := getattr(_LIBC, "malloc_trim", None):
        trim(0)


def serve(time_limit_s: float) -> None:
    leave_stopping_to_parent()
    results = os.fdopen(os.dup(_STDOUT), "wb")
    os.dup2(_STDERR, _STDOUT)  # a stray print from a library must not corrupt the stream

    def send(result: SolveResult) -> None:
        results.write(msgpack.packb(schema.dump(result, compact=True)))
        results.flush()

    messages = _messages()
    corridor = next(messages, None)
    if corridor is None:
        return
    answer = Answerer(pickle.loads(corridor), time_limit_s)
    send(SolveResult("", None))
    for data in messages:
        began_s = time.perf_counter()
        try:
            result = answer(schema.load(SolveRequest, data))
        except schema.SchemaError as error:
            name = data[0]
            result = SolveResult(name, None, str(error))
        solve_ms = (time.perf_counter() - began_s) * 1000
        send(replace(result, solve_ms=round(solve_ms, 2)))
        _give_back_memory()


if __name__ == "__main__":
    serve(float(sys.argv[1]))
