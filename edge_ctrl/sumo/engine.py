"""Starts SUMO, in this process."""

import contextlib
import io
import math
import os
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from edge_ctrl.errors import InputError
from edge_ctrl.sumo.scenario import Scenario

# It may print a warning as it loads, and standard output is kept for results.
with contextlib.redirect_stdout(io.StringIO()):
    import libsumo as libsumo

_LONGEST_S = 2 * 86_400  # for a scenario that never empties


@contextlib.contextmanager
def running(
    scenario: Scenario, seed: int, demand: float, additional: Sequence[Path], options: Sequence[str]
) -> Iterator[None]:
    """SUMO's own messages are held back, and shown only if it fails."""
    command = ["sumo", "-c", str(scenario.path), "--seed", str(seed), "--random", "false", *options]
    command += ["--no-step-log", "--no-warnings", "--output-prefix", "", "--human-readable-time", "false"]
    if files := [*scenario.additional, *additional]:
        command += ["--additional-files", ",".join(map(str, files))]
    if demand != 1:
        command += ["--scale", str(demand)]
    with tempfile.TemporaryFile() as messages, _diverted(messages.fileno()):
        try:
            libsumo.start(command)
            try:
                yield
            finally:
                libsumo.close()
        except (libsumo.TraCIException, libsumo.FatalTraCIError) as error:
            messages.seek(0)
            said = [line for line in messages.read().decode(errors="replace").split("\n") if line.startswith("Error")]
            cause = " ".join(said[:2]) or str(error)
            raise InputError(f"{scenario.path}: SUMO stopped: {cause}; check that plain SUMO runs it") from None


@contextlib.contextmanager
def _diverted(target: int) -> Iterator[None]:
    sys.stdout.flush()
    saved = {descriptor: os.dup(descriptor) for descriptor in (1, 2)}
    try:
        for descriptor in saved:
            os.dup2(target, descriptor)
        yield
    finally:
        for descriptor, copy in saved.items():
            os.dup2(copy, descriptor)
            os.close(copy)


def unfinished(scenario: Scenario) -> bool:
    now_s: float = libsumo.simulation.getTime()
    if math.isfinite(scenario.end_s):
        return now_s < scenario.end_s
    return bool(libsumo.simulation.getMinExpectedNumber() > 0 and now_s < scenario.begin_s + _LONGEST_S)


def run_to_end(scenario: Scenario) -> None:
    while unfinished(scenario):
        libsumo.simulationStep(min(scenario.end_s, libsumo.simulation.getTime() + 20))
