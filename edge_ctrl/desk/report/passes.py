"""Each bus's way up to one signal, from its reports and the node's record of it."""

from collections import defaultdict
from dataclasses import dataclass, field

from edge_ctrl.estimate.buses import STOP_ZONE_M
from edge_ctrl.planning.bus_ledger import BusRecord, Given
from edge_ctrl.site.corridor import Approach
from firmware_bridge.messages import BusReport

MOST_ROWS = 1000  # of a table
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

    @property
    def had_priority(self) -> bool:
        return self.record is not None and self.record.given is not Given.NOTHING


@dataclass
class BusTotals:
    passes: int = 0
    given_priority: int = 0
    stood_s: dict[tuple[str, float | None], float] = field(default_factory=lambda: defaultdict(float))  # approach, load

    def add(self, one: BusPass) -> None:
        self.passes += 1
        if one.had_priority:
            self.given_priority += 1
        load_pax = None if one.load_pax is None else round(one.load_pax, 1)
        self.stood_s[one.approach, load_pax] += one.stood_s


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

    def forget_tracks(self, before_s: float) -> None:
        """A last point is left, to show that the bus was followed."""
        self._latest = {bus: one for bus, one in self._latest.items() if one.at_s >= before_s}
        for one in self._found:
            if one.at_s < before_s:
                del one.track[:-1]

    def move_earliest(self, before_s: float, totals: BusTotals) -> None:
        """Those that neither the table nor the diagram would show."""
        kept = []
        for one in self._found[:-MOST_ROWS]:
            if one.at_s < before_s:
                totals.add(one)
            else:
                kept.append(one)
        self._found[:-MOST_ROWS] = kept

    def _current(self, bus: str, approach: str, at_s: float) -> BusPass | None:
        one = self._latest.get(bus)
        return one if one and one.approach == approach and abs(at_s - one.at_s) < _SAME_PASS_S else None

    def _add(self, one: BusPass) -> BusPass:
        self._found.append(one)
        self._latest[one.bus] = one
        return one
