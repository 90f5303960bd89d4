"""The corridor on the map: where its signals are, and which way their approaches head."""

import math

from edge_ctrl.desk.merge.gtfs.plane import Line, Plane, Spot, heading_of
from edge_ctrl.site.corridor import Approach, Corridor, Signal
from edge_ctrl.site.named import named_heading_deg
from edge_ctrl.site.positions import place

_LAST_M = 40.0  # of an approach's points, which give its heading


class Streets:
    """At least one signal must have a place."""

    def __init__(self, corridor: Corridor) -> None:
        self.corridor = corridor
        self.places = {signal.name: found for signal in corridor.signals if (found := place(signal))}
        self.signals = [signal for signal in corridor.signals if signal.name in self.places]
        self.plane = Plane(self.places[self.signals[0].name])
        self.centres: dict[str, Spot] = {name: self.plane.spot(point) for name, point in self.places.items()}

    def line(self, approach: Approach) -> Line:
        return Line(map(self.plane.spot, approach.points))

    def heading_deg(self, signal: Signal, approach: Approach) -> float | None:
        measured_deg = self._measured_deg(signal, approach)
        named_deg = named_heading_deg(approach.name)
        if measured_deg is not None or named_deg is None:
            return measured_deg
        return named_deg + self._skew_deg(signal, named_deg)

    def _measured_deg(self, signal: Signal, approach: Approach) -> float | None:
        if approach.points:
            line = self.line(approach)
            return line.heading_deg(line.length_m - _LAST_M, line.length_m)
        return self.stated_deg(signal, approach)

    def stated_deg(self, signal: Signal, approach: Approach) -> float | None:
        if approach.heading_deg is not None:
            return approach.heading_deg
        if approach.from_signal in self.centres:
            return heading_of(self.centres[signal.name] - self.centres[approach.from_signal])
        return None

    def _skew_deg(self, signal: Signal, named_deg: float) -> float:
        """Names are rough. The opposite approach shows by how much, and failing that a cross street does."""
        skew_deg = 0.0
        for other in signal.approaches:
            other_named_deg = named_heading_deg(other.name)
            measured_deg = self._measured_deg(signal, other)
            if other_named_deg is None or measured_deg is None:
                continue
            skew_deg = math.remainder(measured_deg - other_named_deg, 360)
            if (other_named_deg - named_deg) % 180 == 0:
                return skew_deg
        return skew_deg
