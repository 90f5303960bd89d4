"""What one node keeps of its corridor file, so that its memory does not grow with the network.

Parsing a city's file takes tens of megabytes that Python never gives back, so a process of its own does that.
"""

import pickle
import subprocess
import sys
from dataclasses import replace

from edge_ctrl.errors import InputError
from edge_ctrl.planning.platoon.rounds import earliest_returns_s
from edge_ctrl.site import network
from edge_ctrl.site.corridor import Corridor, Phase, Signal
from edge_ctrl.site.load import digest, edition, parse_corridor, signal_index
from edge_ctrl.site.shared import shared_digest

_WHOLE_HOPS = 2  # a node solves for its neighbours, whose traffic goes on to theirs
_SMALL_FILE_CHARS = 50_000  # some twenty signals


def read_neighbourhood(text: str, source: str, name: str) -> Corridor:
    """Raises InputError, as `parse_corridor` does."""
    if len(text) <= _SMALL_FILE_CHARS:
        return parse_corridor(text, source)
    # -P keeps the working directory off the import path.
    done = subprocess.run(
        [sys.executable, "-P", "-m", __name__], input=pickle.dumps((text, source, name)), stdout=subprocess.PIPE
    )
    if done.returncode:
        raise InputError(f"{source}: the process that reads it ended with status {done.returncode}; check the memory")
    found: Corridor | str = pickle.loads(done.stdout)
    if isinstance(found, str):
        raise InputError(found)
    return found


def neighbourhood(corridor: Corridor, at: int) -> Corridor:
    """Far signals keep only their links and timing. Whatever is worked out from the rest is remembered instead."""
    hops = network.hops_from(corridor, at)
    phases: dict[tuple[Phase, ...], tuple[Phase, ...]] = {}  # so that signals with like phases share them
    signals = []
    for index, signal in enumerate(corridor.signals):
        if index in hops and hops[index] <= _WHOLE_HOPS:
            signals.append(signal)
            continue
        own_phases = phases.setdefault(signal.phases, signal.phases)
        signals.append(Signal(signal.name, own_phases, signal.background, (), (), signal.rings, signal.neighbours))
    near = replace(corridor, signals=tuple(signals))
    for fact in (digest, shared_digest, edition, earliest_returns_s):
        near.remember(fact, fact(corridor))
    return near


def _serve() -> None:
    text, source, name = pickle.load(sys.stdin.buffer)
    found: Corridor | str
    try:
        corridor = parse_corridor(text, source)
        found = neighbourhood(corridor, signal_index(corridor, name, source))
    except InputError as error:
        found = str(error)
    pickle.dump(found, sys.stdout.buffer)


if __name__ == "__main__":
    _serve()
