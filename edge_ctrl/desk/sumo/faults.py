"""Detectors that are broken for a whole run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from edge_ctrl.errors import InputError
from edge_ctrl.site.corridor import Corridor, Signal
from firmware_bridge.schema import suggest

_MOST_DIGITS = 9


@dataclass(frozen=True)
class DetectorFault:
    signal: str
    channel: int
    kind: Literal["dead", "stuck"]  # never on, or always on


def parse_faults(texts: Sequence[str], corridor: Corridor) -> tuple[DetectorFault, ...]:
    faults: dict[tuple[str, int], DetectorFault] = {}
    for text in texts:
        fault = _parse(text, corridor)
        if faults.setdefault((fault.signal, fault.channel), fault) != fault:
            raise InputError(f'--fault: channel {fault.channel} of "{fault.signal}" is both dead and stuck; choose one')
    return tuple(faults[place] for place in sorted(faults))


def describe(fault: DetectorFault, corridor: Corridor) -> str:
    watches = _channels(corridor.signals[corridor.index[fault.signal]])[fault.channel]
    return f"{fault.signal}: channel {fault.channel} ({watches}) is {fault.kind}"


def _parse(text: str, corridor: Corridor) -> DetectorFault:
    parts = text.rsplit(":", 2)
    if len(parts) != 3 or parts[2] not in ("dead", "stuck"):
        raise InputError(f'--fault: "{text}" is not a fault; write SIGNAL:CHANNEL:dead or SIGNAL:CHANNEL:stuck')
    name, channel, kind = parts
    if name not in corridor.index:
        raise InputError(f'--fault: the corridor has no signal "{name}"; {suggest(name, corridor.index)}')
    channels = _channels(corridor.signals[corridor.index[name]])
    is_number = channel.isdecimal() and len(channel) <= _MOST_DIGITS
    if not is_number or int(channel) not in channels:
        listed = ", ".join(f"{number} ({watches})" for number, watches in sorted(channels.items()))
        raise InputError(f'--fault: signal "{name}" has no channel "{channel}"; use one of {listed}')
    return DetectorFault(name, int(channel), "dead" if kind == "dead" else "stuck")


def _channels(signal: Signal) -> dict[int, str]:
    """What each one watches."""
    channels: dict[int, str] = {}
    for approach in signal.approaches:
        channels.update(dict.fromkeys(approach.advance, f"{approach.name} advance loop"))
    for group in signal.lane_groups:
        channels.update(dict.fromkeys(group.stop_bar, f"{group.name} stop-bar loop"))
        channels.update(dict.fromkeys(group.presence, f"{group.name} presence zone"))
    return channels
