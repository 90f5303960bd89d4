"""One signal's recordings, boiled down in one pass.

Times are seconds since 1970 in the controller's local time.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from edge_ctrl.desk.measures.dates import Calendar
from edge_ctrl.desk.measures.recorded import RecordingMeter
from edge_ctrl.desk.measures.summary import Summary
from edge_ctrl.desk.report.ladder import Ladder
from edge_ctrl.desk.report.passes import BusPass, BusTotals, Passes
from edge_ctrl.desk.report.queues import Queues
from edge_ctrl.desk.report.selection import Period
from edge_ctrl.desk.report.splits import LampSplits
from edge_ctrl.estimate.gap import gap_between
from edge_ctrl.estimate.loops import LoopFault
from edge_ctrl.events import CycleReport, ModeChange
from edge_ctrl.modes import Mode, Reason
from edge_ctrl.optimize.request import SolveResult
from edge_ctrl.planning.bus_ledger import BusRecord
from edge_ctrl.recording.reader import Recording
from edge_ctrl.recording.skim import ChangeLoader, Loader, Skimmer
from edge_ctrl.recording.snapshot import mode_in
from edge_ctrl.site import links, routes
from edge_ctrl.site.clock import DAY_S, ahead_s
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.network import Chain
from edge_ctrl.site.timing import timing_for_counts, timings
from firmware_bridge import schema
from firmware_bridge.messages import BusReport, Detections, Operation, Status
from firmware_bridge.rings import splits_from_ends

SHADOW = "shadow"  # on the timeline, in place of a mode in which the node would have commanded
_CLOCK_STEP_S = 2  # less may be jitter
_LONGEST_TRAVEL_S = 3600  # a vehicle due later than this has a wrong time
_SAME_SPAN_S = 0.5  # spans with less between them are joined
_DRAWN_S = DAY_S + 3 * 3600  # the time-space diagram ends within the last day, and its bands begin before it
_TIDY_EVERY_BATCHES = 1000
_MOST_CYCLES = 6000  # many for each column of a chart
_SOLVED = object()  # stands for a solve that gave a solution, which is slow to decode and is not shown


@dataclass
class Span:
    start_s: float
    end_s: float
    kind: str = ""


@dataclass(frozen=True)
class Cycle:
    start_s: float
    splits_s: dict[int, int]
    mode: Mode
    commanded: bool


@dataclass
class History:
    """Of a long period it keeps only what can be shown: the last day's greens, some cycles and the latest buses."""

    name: str
    modes: list[Span] = field(default_factory=list)  # they cover all the time that was recorded
    greens: dict[int, list[Span]] = field(default_factory=lambda: {1: [], -1: []})  # by direction along its main street
    cycles: list[Cycle] = field(default_factory=list)
    arrivals: dict[str, Counter[bool]] = field(default_factory=lambda: defaultdict(Counter))  # by approach, on green
    car_delay_pax_s: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # by approach
    buses: list[BusPass] = field(default_factory=list)
    faults: list[tuple[float, str]] = field(default_factory=list)
    shadow_s: float = 0.0
    summary: Summary | None = None
    cycle_counts: Counter[tuple[Mode, bool]] = field(default_factory=Counter)  # of all, by mode and whether commanded
    cycle_stride: int = 1  # one cycle in this many is kept
    earlier_buses: BusTotals = field(default_factory=BusTotals)  # those that are no longer in `buses`
    delay_is_sampled: bool = False
    group_greens: dict[str, list[Span]] = field(default_factory=lambda: defaultdict(list))  # by lane group

    def along(self, corridor: Corridor, route: Chain) -> "History":
        """With the greens that a driver on this route meets."""
        at = corridor.index[self.name]
        groups = {step: routes.lane_group(corridor, route, at, step) for step in (1, -1)}
        return replace(self, greens={step: self.group_greens[group.name] for step, group in groups.items()})

    @property
    def recorded_s(self) -> float:
        return sum(span.end_s - span.start_s for span in self.modes)

    def add_cycle(self, cycle: Cycle) -> None:
        if self.cycle_counts.total() % self.cycle_stride == 0:
            self.cycles.append(cycle)
        self.cycle_counts[cycle.mode, cycle.commanded] += 1
        if len(self.cycles) > _MOST_CYCLES:
            self.cycles = self.cycles[::2]
            self.cycle_stride *= 2


def read_history(name: str, recordings: Iterable[Recording], period: Period, *, every_bus: bool = True) -> History:
    """Of one signal, oldest first. The period is by the computer's clock."""
    reader = _Reader(History(name), every_bus)
    for recording in recordings:
        reader.read(recording, period)
    reader.finish()
    return reader.history


def _load_solve(fields: object) -> object:
    match fields:
        case [str(), list(), *_]:
            return _SOLVED
    return schema.load(SolveResult, fields)


def _skimmer() -> Skimmer:
    loaders: dict[type, Loader] = {
        Status: ChangeLoader(Status),
        BusReport: ChangeLoader(BusReport),
        SolveResult: _load_solve,
    }
    for kind in (Detections, BusRecord, CycleReport, ModeChange):
        loaders[kind] = schema.loader(kind)
    return Skimmer(loaders)


class _Reader:
    def __init__(self, history: History, every_bus: bool) -> None:
        self.history = history
        self._every_bus = every_bus
        self._skimmer = _skimmer()
        self._batch_count = 0
        self._queues = Queues()
        self._summary = Summary(history.name)
        self._meter = RecordingMeter(self._summary.add, self._summary.health)
        self._passes = Passes(history.buses)
        self._calendar = Calendar()
        self._ladder = Ladder()
        self._lamp_splits = LampSplits()
        self._text = ""
        self._shadow = False
        self._status: Status | None = None
        self._due: list[tuple[float, str]] = []  # (cabinet second, approach) of vehicles on their way
        self._faults: dict[int, LoopFault | None] = {}
        self._solving = True

    @property
    def _now_s(self) -> float:
        return self._calendar.now_s

    def read(self, recording: Recording, period: Period) -> None:
        header = recording.header
        first = not self._text
        if header.corridor != self._text:
            self._text = header.corridor
            self._use(recording.corridor)
            self._meter.open(recording)
        self._shadow = header.shadow
        news: list[str] = []
        if mode := mode_in(header.state):
            news = self._ladder.change(mode)
        elif not first:
            news = self._ladder.restart()
        for utc_s, items in recording.batches_by(self._skimmer.load):
            local_s = utc_s + header.utc_offset_s
            if period[0] <= local_s < period[1]:
                self._calendar.host(local_s)
                for item in items:
                    self._take(item)
                    self._meter.take(item, self._now_s)
                    if news and isinstance(item, Status):  # now they can be dated
                        self._fault(*news)
                        news = []
                self._batch_count += 1
                if self._batch_count % _TIDY_EVERY_BATCHES == 0:
                    self._forget_old()
            else:
                for item in items:
                    if isinstance(item, ModeChange):
                        news = self._ladder.change(item)
        if recording.holes:
            self._fault(f"{recording.path.name} is damaged, and {recording.lost_bytes:,} bytes of it are lost")

    def finish(self) -> None:
        self._meter.finish()
        self._summary.wiring = self._meter.wiring
        self._summary.finish()
        self.history.summary = self._summary
        self.history.greens = {step: self.history.group_greens[group.name] for step, group in self._arterial.items()}
        self.history.car_delay_pax_s = self._queues.delay_pax_s()
        self.history.delay_is_sampled = self._queues.is_sampled

    def _forget_old(self) -> None:
        history = self.history
        oldest_s = self._now_s - _DRAWN_S
        for name, spans in history.group_greens.items():
            history.group_greens[name] = [span for span in spans if span.end_s >= oldest_s]
        self._passes.forget_tracks(oldest_s)
        if not self._every_bus:
            self._passes.move_earliest(oldest_s, history.earlier_buses)

    def _use(self, corridor: Corridor) -> None:
        at = corridor.index[self.history.name]
        self._signal = signal = corridor.signals[at]
        self._timings = timings(corridor, at)
        self._ladder.best = Reason.NEGOTIATED if signal.neighbours else Reason.NO_NEIGHBOUR
        self._queues.use(corridor, at)
        self._arterial = {step: signal.lane_groups[links.arterial_group(corridor, at, step)] for step in (1, -1)}
        self._advance = {channel: approach for approach in signal.approaches for channel in approach.advance}
        self._busiest = {
            name: max(own, key=lambda index: signal.lane_groups[index].flow_vph)
            for name, own in signal.groups_on.items()
        }
        self._due = []
        self._faults = {}
        self._lit: tuple[int, tuple[int, ...]] | None = None  # the pattern and greens that `_served` is for
        self._served: set[int] = set()  # lane groups

    def _take(self, item: object) -> None:
        match item:
            case Status():
                self._observe(item)
            case Detections():
                self._queues.detect(item)
                for at_ms, channel, on in item.events:
                    approach = self._advance.get(channel)
                    if on and approach and not self._faults.get(channel):
                        self._due.append((at_ms / 1000 + approach.advance_travel_s, approach.name))
            case BusReport() if self._status and item.approach in self._signal.approach:
                if self._status.operation is Operation.FLASH:
                    return
                at_s = self._now_s + (item.at_ms - self._status.at_ms) / 1000
                self._passes.report(item, at_s, self._signal.approach[item.approach])
            case BusRecord():
                self._passes.record(item, self._now_s)
            case CycleReport() if self._status:
                self._add_cycle(item)
            case ModeChange():
                self._fault(*self._ladder.change(item))
            case SolveResult():
                if self._solving and item.solution is None:
                    self._fault(f"a solve failed: {item.error}")
                self._solving = item.solution is not None
            case _ if item is _SOLVED:
                self._solving = True

    def _add_cycle(self, report: CycleReport) -> None:
        timing = self._timings.get(report.pattern)
        splits_s = None
        if self._status and self._status.ended is not None:
            splits_s = self._lamp_splits.finished_s
        elif timing and timing.ends_s.keys() == report.ran_ends_s.keys():
            splits_s = splits_from_ends(timing.rings, report.ran_ends_s)
        if splits_s:
            start_s = self._now_s + ahead_s(report.day_s, self._now_s)
            self.history.add_cycle(Cycle(start_s, splits_s, report.reason.mode, report.commanded))

    def _fault(self, *entries: str) -> None:
        self.history.faults += [(self._now_s, what) for what in entries]

    def _observe(self, status: Status) -> None:
        last = self._status
        before_s = self._now_s
        self._calendar.observe(status)
        self._status = status
        gap = gap_between(last, status)
        if last and gap is None:
            elapsed_s = (status.at_ms - last.at_ms) / 1000
            step_s = self._now_s - before_s - elapsed_s
            if abs(step_s) > DAY_S / 2:
                self._fault("the computer's clock stepped, so what came before may have the wrong date")
            elif abs(step_s) > _CLOCK_STEP_S:
                self._fault(f"the controller's clock stepped by {step_s:+.0f} s")
            self._account(last, elapsed_s)
            self._lamp_splits.observe(self._signal, last, status)
        elif last and gap:
            silence = f"nothing was recorded for {abs(self._now_s - before_s):,.0f} s"
            self._fault(silence if last.boot == status.boot else "the cabinet restarted")
            self._queues.after_gap(gap)
            self._lamp_splits.after_gap()
            self._due = []
        self._queues.observe(status, timing_for_counts(self._timings, status.pattern))
        for channel, loop in self._queues.loops.items():
            if loop.fault != self._faults.get(channel):
                self._faults[channel] = loop.fault
                self._fault(f"detector {channel}: {loop.fault or 'believed again'}")

    def _account(self, last: Status, elapsed_s: float) -> None:
        """For the time since `last`, through which its lamps were lit."""
        history = self.history
        start_s = self._now_s - elapsed_s
        mode = self._ladder.mode.reason.mode
        withheld = self._shadow and mode in (Mode.COORDINATED, Mode.ALONE)
        _extend(history.modes, start_s, self._now_s, SHADOW if withheld else mode)
        if self._shadow:
            history.shadow_s += elapsed_s
        self._fault(*self._ladder.wait(elapsed_s))
        flashing = last.operation is Operation.FLASH
        self._queues.account(elapsed_s, flashing=flashing)
        if flashing:  # nobody waits for a green
            self._due = []
            return
        served = self._served_by(last)
        for index in served:
            _extend(history.group_greens[self._signal.lane_groups[index].name], start_s, self._now_s, "")
        until_s = last.at_ms / 1000 + elapsed_s
        for due_s, name in self._due:
            if due_s < until_s:
                on_green = self._busiest[name] in served
                history.arrivals[name][on_green] += 1
        self._due = [(due_s, name) for due_s, name in self._due if until_s <= due_s < until_s + _LONGEST_TRAVEL_S]

    def _served_by(self, status: Status) -> set[int]:
        """The lane groups that have a green."""
        lit = (status.pattern, status.green)
        if lit != self._lit:
            timing = timing_for_counts(self._timings, status.pattern)
            groups = range(len(self._signal.lane_groups))
            self._served = {index for index in groups if timing.serving(index, status.green)}
            self._lit = lit
        return self._served


def _extend(spans: list[Span], start_s: float, end_s: float, kind: str) -> None:
    if spans and spans[-1].kind == kind and abs(spans[-1].end_s - start_s) < _SAME_SPAN_S:
        spans[-1].end_s = end_s
    else:
        spans.append(Span(start_s, end_s, kind))
