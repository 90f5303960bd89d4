"""The solver process: msgpack requests on standard input, results on standard output."""

import os
import signal
import sys
import time
from dataclasses import replace

import msgpack

from edge_ctrl.optimize.answer import answer
from edge_ctrl.optimize.request import SolveRequest, SolveResult
from firmware_bridge import schema


def serve(time_limit_s: float) -> None:
    # Ctrl-C reaches the whole process group. The node decides when this process ends.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    results = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a stray print from a library must not corrupt the stream
    requests = msgpack.Unpacker()
    result = SolveResult("", None)  # the first says that the imports are done
    while True:
        results.write(msgpack.packb(schema.dump(result, compact=True)))
        results.flush()
        while (data := next(requests, None)) is None:
            if not (chunk := os.read(0, 65_536)):
                return
            requests.feed(chunk)
        began_s = time.perf_counter()
        try:
            result = answer(schema.load(SolveRequest, data), time_limit_s)
        except schema.SchemaError as error:
            result = SolveResult(data[0], None, str(error))
        result = replace(result, solve_ms=round((time.perf_counter() - began_s) * 1000, 2))


if __name__ == "__main__":
    serve(float(sys.argv[1]))
