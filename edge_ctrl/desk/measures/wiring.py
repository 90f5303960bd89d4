"""Which detector channels measure each phase."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from edge_ctrl.desk import indiana
from edge_ctrl.desk.hires.detector_table import Detector, Kind
from edge_ctrl.site.corridor import Signal


@dataclass
class PhaseWiring:
    advance: dict[int, float | None] = field(default_factory=dict)  # seconds to the stop line, where that is known
    zones: set[int] = field(default_factory=set)
    counters: set[int] = field(default_factory=set)

    @property
    def counting(self) -> set[int]:
        """The channels that give its volume. A vehicle passes every kind, so kinds are never added."""
        return self.counters or set(self.advance) or self.zones


Wiring = dict[int, PhaseWiring]  # by phase


def from_table(detectors: Iterable[Detector], speed_kmh: float | None = None) -> Wiring:
    wiring: Wiring = defaultdict(PhaseWiring)
    for one in detectors:
        if one.kind is Kind.ADVANCE:
            travel_s = one.distance_m * 3.6 / speed_kmh if one.distance_m and speed_kmh else None
            wiring[one.phase].advance[one.channel] = travel_s
        elif one.kind is Kind.PRESENCE:
            wiring[one.phase].zones.add(one.channel)
        elif one.kind is Kind.COUNT:
            wiring[one.phase].counters.add(one.channel)
    return dict(wiring)


def from_signal(signal: Signal) -> Wiring:
    """An approach's advance loops measure the phase of its busiest lanes."""
    travel_s = {channel: approach.advance_travel_s for approach in signal.approaches for channel in approach.advance}
    wiring: Wiring = defaultdict(PhaseWiring)
    for phase, channel, function in indiana.detector_table(signal):
        if function == indiana.ADVANCE:
            wiring[phase].advance[channel] = travel_s[channel]
        elif function == indiana.PRESENCE:
            wiring[phase].zones.add(channel)
        else:
            wiring[phase].counters.add(channel)
    return dict(wiring)
