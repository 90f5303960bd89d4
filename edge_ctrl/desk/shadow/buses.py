"""Each bus at one signal: how long it waited, and what the node had planned for it."""

from dataclasses import dataclass

from edge_ctrl.estimate.buses import Approaching
from edge_ctrl.node import Node
from edge_ctrl.planning.bus_ledger import Given
from edge_ctrl.planning.profile.actuated import BUS_NOTICE_S
from edge_ctrl.site.timing import Timing
from firmware_bridge.messages import BusReport, Status

_NOTICEABLE_S = 5.0  # more than the usual error of a forecast
_BRAKING_S = 8.0  # a red or a queue this long before it is due already slows a bus


@dataclass
class Visit:
    """Times are local, in seconds since 1970. `due_s` is when it would reach the stop line with nothing in its way."""

    bus: str
    route: str
    approach: str
    lane_group: str
    load_pax: float
    late_s: int | None
    due_s: float  # as forecast when it came near, and until then as last forecast
    near: bool = False
    green_when_near: bool = False
    planned_wait_s: float | None = None  # in the plan of that moment
    hindered: bool = False
    crossed_s: float | None = None  # None unless it reported so

    @property
    def waited_s(self) -> float | None:
        return None if self.crossed_s is None or not self.near else max(0.0, self.crossed_s - self.due_s)

    @property
    def forecast_error_s(self) -> float | None:
        """Only a bus that had a clear run shows when it was really due."""
        if self.crossed_s is None or self.hindered or not self.near:
            return None
        return self.crossed_s - self.due_s

    @property
    def given(self) -> Given | None:
        """What the plan would have done for it, if that can be told."""
        if self.waited_s is None or self.planned_wait_s is None:
            return None
        if not self.hindered or self.waited_s - self.planned_wait_s < _NOTICEABLE_S:
            return Given.NOTHING
        held = self.green_when_near and self.planned_wait_s < _NOTICEABLE_S
        return Given.EXTENSION if held else Given.EARLY_GREEN


class BusWatch:
    """One signal's, through all its recordings. Offsets turn the cabinet's clock into local time."""

    def __init__(self, visits: list[Visit]) -> None:
        self._visits = visits
        self._open: dict[str, Visit] = {}

    def report(self, report: BusReport, offset_s: float) -> None:
        visit = self._open.get(report.bus)
        if visit and report.distance_m < 0 and report.approach == visit.approach:
            visit.crossed_s = report.at_ms / 1000 + offset_s

    def observe(self, node: Node, status: Status, timing: Timing, offset_s: float) -> None:
        now_s = status.at_ms / 1000
        known = node.fleet.known(now_s)
        self._open = {bus.bus: self._open[bus.bus] for bus in known if bus.bus in self._open}
        for bus in known:
            if bus.parked:
                continue
            visit = self._visit(node, bus)
            green = timing.serving(bus.lane_group, status.green) is not None
            if not visit.near:
                visit.due_s = bus.arrival_s + offset_s
                visit.near = bus.arrival_s - now_s <= BUS_NOTICE_S
                visit.green_when_near = green
            entry = node.state.profile.ledger.entries.get(bus.bus)
            if visit.near and visit.planned_wait_s is None and entry:
                visit.planned_wait_s = max(0.0, entry.wait_s)
            clear = green and node.traffic.groups[bus.lane_group].cleared
            if visit.near and not clear and now_s + offset_s >= visit.due_s - _BRAKING_S:
                visit.hindered = True

    def _visit(self, node: Node, bus: Approaching) -> Visit:
        report = node.fleet.state.tracks[bus.bus].report
        visit = self._open.get(bus.bus)
        if visit is None or visit.approach != report.approach:
            lane_group = node.signal.lane_groups[bus.lane_group].name
            visit = Visit(bus.bus, report.route, report.approach, lane_group, bus.load_pax, report.late_s, 0.0)
            self._open[bus.bus] = visit
            self._visits.append(visit)
        return visit
