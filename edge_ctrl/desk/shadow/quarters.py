"""One signal's traffic and lamps in each quarter of an hour, as its node measured them."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from edge_ctrl.desk.shadow.greens import Greens
from edge_ctrl.estimate.traffic import Traffic
from firmware_bridge.messages import Operation, Status

QUARTER_S = 900
_WHOLE_SHARE = 0.9


@dataclass
class Quarter:
    pattern_s: Counter[int] = field(default_factory=Counter)  # in which the controller ran that pattern by itself
    vehicles: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # by lane group
    greens: Greens = field(default_factory=Greens)
    buttons: list[tuple[int, int]] = field(default_factory=list)  # (second of the quarter, phase)

    @property
    def pattern(self) -> int | None:
        """None unless nearly all of it was watched, in one pattern."""
        whole = (number for number, seconds in self.pattern_s.items() if seconds >= _WHOLE_SHARE * QUARTER_S)
        return next(whole, None)

    def note(self, last: Status, status: Status, second: int, vehicles: Mapping[str, float]) -> None:
        """For the time between two statuses with no gap, which ends at this second of the quarter."""
        if self.greens.watched_s >= QUARTER_S:
            return  # a clock was set back
        seconds = status.at_ms // 1000 - last.at_ms // 1000
        if last.operation is Operation.BACKGROUND:
            self.pattern_s[last.pattern] += seconds
        self.greens.note(last.green, status.green, seconds)
        self.buttons += [(second, phase) for phase in status.ped_calls if phase not in last.ped_calls]
        for name, count_veh in vehicles.items():
            self.vehicles[name] += count_veh

    def flow_vph(self, lane_group: str) -> float:
        return 3600 * self.vehicles[lane_group] / max(1, self.greens.watched_s)


class Counts:
    """The vehicles that a node has measured. Advance loops count better than a presence zone, so they come first."""

    def __init__(self, traffic: Traffic) -> None:
        self._traffic = traffic
        self._arrived_veh = [queue.arrived_veh for queue in traffic.groups]
        self._departed_veh = [queue.departed_veh for queue in traffic.groups]

    def take(self) -> dict[str, float]:
        """By lane group, since the last time."""
        traffic = self._traffic
        signal = traffic.signal
        vehicles = {}
        for index, (group, queue) in enumerate(zip(signal.lane_groups, traffic.groups, strict=True)):
            if not group.stop_bar and traffic.working(signal.approach[group.approach].advance):
                vehicles[group.name] = queue.arrived_veh - self._arrived_veh[index]
            else:
                vehicles[group.name] = queue.departed_veh - self._departed_veh[index]
            self._arrived_veh[index] = queue.arrived_veh
            self._departed_veh[index] = queue.departed_veh
        return vehicles
