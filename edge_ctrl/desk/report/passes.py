"""Each bus's way up to one signal, from its reports and the node's record of it."""

from dataclasses import dataclass, field

from edge_ctrl.estimate.buses import STOP_ZONE_M
from edge_ctrl.planning.bus_ledger import BusRecord
from edge_ctrl.site.corridor import Approach
from firmware_bridge.messages import BusReport

_STANDING_MPS = 1.0
_SAME_PASS_S = 300.0


@dataclass
class BusPass:
    bus: str
    route: str
    approach: str
    load_pax: float | None
    late_s: int | None
    at_s: float  # when it crossed, or was last heard of
    track: list[tuple[float, float]] = field(default_factory=list)  # (time, metres to go)
    stood_s: float = 0.0  # away from its stops
    record: BusRecord | None = None


class Passes:
    def __init__(self, found: list[BusPass]) -> None:
        self._found = found
        self._latest: dict[str, BusPass] = {}

    def report(self, report: BusReport, at_s: float, approach: Approach) -> None:
        one = self._current(report.bus, report.approach, at_s)
        to_go_m = max(0.0, report.distance_m)
        if one is None or one.record:
            if report.distance_m < 0:
                return
            one = self._add(BusPass(report.bus, report.route, report.approach, report.load_pax, report.late_s, at_s))
        if one.track:
            then_s, then_m = one.track[-1]
            if at_s <= then_s:
                return
            at_stop = any(
                s.serves(one.route) and abs(to_go_m - s.distance_m) <= STOP_ZONE_M for s in approach.bus_stops
            )
            if not at_stop and then_m - to_go_m < _STANDING_MPS * (at_s - then_s):
                one.stood_s += at_s - then_s
        one.at_s = at_s
        one.track.append((at_s, to_go_m))

    def record(self, record: BusRecord, now_s: float) -> None:
        one = self._current(record.bus, record.approach, now_s)
        if one is None or one.record:  # seen only by a check-in detector
            one = self._add(BusPass(record.bus, record.route, record.approach, record.load_pax, record.late_s, now_s))
        one.record = record
        one.load_pax = record.load_pax

    def _current(self, bus: str, approach: str, at_s: float) -> BusPass | None:
        one = self._latest.get(bus)
        return one if one and one.approach == approach and abs(at_s - one.at_s) < _SAME_PASS_S else None

    def _add(self, one: BusPass) -> BusPass:
        self._found.append(one)
        self._latest[one.bus] = one
        return one
