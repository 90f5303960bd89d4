"""Reads a study's recordings in one pass, keeping only totals for each signal, day and hour."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from edge_ctrl.desk.measures.findings import Finding, Stretch, Vehicle
from edge_ctrl.desk.measures.recorded import RecordingMeter
from edge_ctrl.desk.measures.totals import Totals
from edge_ctrl.desk.study.buses import Passage
from edge_ctrl.desk.study.delay import Delay, DelayMeter
from edge_ctrl.errors import InputError
from edge_ctrl.estimate.gap import LONGEST_PAUSE_S, gap_between
from edge_ctrl.events import HostClock, Input, ModeChange
from edge_ctrl.modes import Mode, Reason
from edge_ctrl.recording.reader import Recording
from edge_ctrl.recording.snapshot import mode_in
from edge_ctrl.runtime.host_clock import reading
from edge_ctrl.site.clock import DAY_S
from edge_ctrl.site.corridor import Corridor, Study
from edge_ctrl.site.load import digest, parse_corridor
from edge_ctrl.site.study import schedule
from edge_ctrl.site.timing import timings
from edge_ctrl.study_calendar import CalendarState, StudyCalendar
from firmware_bridge.messages import Detections, Operation, Status

HOUR_S = 3600
Window = tuple[int, int]  # seconds of the day, from and to; it may span midnight
ALL_DAY = (0, DAY_S)
# A node that commands nothing for one of these reasons has not fallen back.
_ORDINARY = (Reason.WAITING, Reason.TRANSITION, Reason.FREE, Reason.PREEMPTION, Reason.FLASH, Reason.STUDY_OFF)


@dataclass(slots=True)
class Hour:
    covered_s: float = 0.0
    phases: Totals = field(default_factory=Totals)  # all of them
    main: Totals = field(default_factory=Totals)  # the coordinated ones
    side: Totals = field(default_factory=Totals)
    loop_vehicles: int = 0  # counted by short loops, which unlike zones count alike under any timing
    estimated_vehicles: float = 0.0
    car_person_s: float = 0.0
    buses: int = 0
    riders: float = 0.0
    bus_person_s: float = 0.0
    bus_s: float = 0.0
    bus_m: float = 0.0


@dataclass
class SignalDay:
    hours: dict[int, Hour] = field(default_factory=lambda: defaultdict(Hour))
    pulses: Counter[int] = field(default_factory=Counter)  # by channel
    commanded_s: float = 0.0
    fell_back_s: float = 0.0
    shadow: bool = False

    @property
    def covered_s(self) -> float:
        return sum(hour.covered_s for hour in self.hours.values())


@dataclass
class Recorded:
    corridor: Corridor  # the latest
    study: Study
    window: Window
    signals: dict[str, dict[int, SignalDay]] = field(default_factory=dict)  # by name, then by day
    undated_s: float = 0.0  # over all signals
    other_files: int = 0  # of another study, or of none
    damaged_files: int = 0
    editions: int = 1  # of the corridor file


def read_study(
    recordings: Sequence[Recording], window: Window = ALL_DAY, progress: Callable[[int, int], None] | None = None
) -> Recorded:
    """Of the latest study in the recordings."""
    ordered = _in_order(recordings)
    corridors = _corridors(ordered)
    studied = [corridor for corridor in corridors if corridor.study]
    latest = studied[-1] if studied else None
    if latest is None or latest.study is None:
        fix = "add one to the corridor file and record its days, or try `edge-ctrl emulate CORRIDOR.toml --study DIR`"
        raise InputError(f"{ordered[-1].path}: no recording's corridor file has a [study] table; {fix}")
    recorded = Recorded(latest, latest.study, window)
    readers: dict[str, _SignalReader] = {}
    editions = set()
    for done, (recording, corridor) in enumerate(zip(ordered, corridors, strict=True), start=1):
        name = recording.header.node
        if corridor.study and _same_draw(corridor.study, latest.study) and name in latest.index:
            editions.add(digest(replace(corridor, study=None)))
            if name not in readers:
                readers[name] = _SignalReader(recorded, name)
            readers[name].read(recording)
        else:
            recorded.other_files += 1
        if progress:
            progress(done, len(ordered))
    for reader in readers.values():
        reader.finish()
    recorded.editions = len(editions)
    return recorded


def _in_order(recordings: Sequence[Recording]) -> list[Recording]:
    """Of a file that was copied twice, perhaps while it grew, only the longer copy."""
    by_size = sorted(recordings, key=lambda one: one.path.stat().st_size)
    longest = {(one.header.utc_s, one.header.node): one for one in by_size}
    return [longest[key] for key in sorted(longest)]


def _corridors(recordings: Sequence[Recording]) -> list[Corridor]:
    """Weeks of files hold only a few texts, so each is parsed and kept once."""
    parsed: dict[str, Corridor] = {}
    for one in recordings:
        if one.header.corridor not in parsed:
            parsed[one.header.corridor] = parse_corridor(one.header.corridor, f"{one.path}: the corridor file inside")
        one.corridor = parsed[one.header.corridor]
        if one.header.node not in one.corridor.index:
            raise InputError(f"{one.path}: its corridor file lacks the signal that it records; leave it out")
    return [one.corridor for one in recordings]


def _same_draw(one: Study, other: Study) -> bool:
    return set(one.days) == set(other.days) and replace(one, weeks=other.weeks, days=other.days) == other


class _SignalReader:
    """It dates each moment as the node did, so a moment is counted for the kind of day that the node took it for."""

    def __init__(self, recorded: Recorded, name: str) -> None:
        self._recorded = recorded
        self._days = recorded.signals.setdefault(name, {})
        self._arms = schedule(recorded.study)
        self._clock = CalendarState()
        self._calendar = StudyCalendar(recorded.study, self._clock)
        self._meter = RecordingMeter(self._add_finding)
        self._delay: DelayMeter | None = None
        self._corridor: Corridor | None = None
        self._main: set[int] = set()
        self._side: set[int] = set()
        self._status: Status | None = None
        self._mode: ModeChange | None = None
        self._shadow = False
        self._day: SignalDay | None = None  # this and the next are None at a moment that does not count
        self._hour: Hour | None = None

    def read(self, recording: Recording) -> None:
        header = recording.header
        self._meter.open(recording)
        if recording.corridor is not self._corridor:
            self._use(recording.corridor, recording.corridor.index[header.node])
        self._shadow = header.shadow
        self._mode = mode_in(header.state)
        self._calendar.tell(reading(header.utc_s + header.utc_offset_s))
        for step in recording.steps():
            for item in step.inputs:
                self._take(item)
            for output in step.outputs:
                if isinstance(output, ModeChange):
                    self._mode = output
        if recording.holes:
            self._recorded.damaged_files += 1

    def finish(self) -> None:
        self._meter.finish()

    def _use(self, corridor: Corridor, at: int) -> None:
        self._corridor = corridor
        self._delay = DelayMeter(corridor, at, self._add_delay)
        groups = corridor.signals[at].lane_groups
        self._main = {phase for timing in timings(corridor, at).values() for phase in timing.coordinated}
        main_street = {group.approach for group in groups if self._main.intersection(group.phases)}
        serving_it = {phase for group in groups if group.approach in main_street for phase in group.phases}
        self._side = corridor.signals[at].phase.keys() - serving_it - self._main

    def _take(self, item: Input) -> None:
        if isinstance(item, HostClock):
            self._calendar.tell(item)
        elif isinstance(item, Status):
            self._observe(item)
        elif isinstance(item, Detections) and self._day:
            self._day.pulses.update(channel for _, channel, on in item.events if on)
        self._meter.take(item, self._clock.local_s or 0.0)
        if self._delay:
            self._delay.take(item)

    def _observe(self, status: Status) -> None:
        last = self._status
        self._status = status
        before_s = self._clock.local_s or 0.0
        self._calendar.observe(status)
        now_s = self._clock.local_s or 0.0
        gap = gap_between(last, status)
        if gap or abs(now_s - before_s) > 2 * LONGEST_PAUSE_S:
            self._meter.finish()  # what it still holds belongs to the hour before the break
        elapsed_s = 0.0 if last is None or gap else (status.at_ms - last.at_ms) / 1000
        day = self._calendar.day
        if day is None:
            self._recorded.undated_s += elapsed_s
        if day is None or day not in self._arms or not _within(self._recorded.window, now_s % DAY_S):
            self._day = None
            self._hour = None
            return
        if day not in self._days:
            self._days[day] = SignalDay()
        self._day = self._days[day]
        self._hour = self._day.hours[int(now_s % DAY_S // HOUR_S)]
        self._hour.covered_s += elapsed_s
        if self._shadow:
            self._day.shadow = True
        if status.operation is Operation.COMMANDED:
            self._day.commanded_s += elapsed_s
        if self._mode and _fell_back(self._mode.reason):
            self._day.fell_back_s += elapsed_s

    def _add_finding(self, finding: Finding) -> None:
        hour = self._hour
        if hour is None or isinstance(finding, Stretch):
            return
        hour.phases.add(finding)
        if finding.phase in self._main:
            hour.main.add(finding)
        elif finding.phase in self._side:
            hour.side.add(finding)
        wiring = self._meter.wiring.get(finding.phase)
        if isinstance(finding, Vehicle) and wiring and (wiring.counters or wiring.advance):
            hour.loop_vehicles += 1

    def _add_delay(self, delay: Delay) -> None:
        hour = self._hour
        if hour is None:
            return
        if isinstance(delay, Passage):
            hour.buses += 1
            hour.riders += delay.load_pax
            hour.bus_person_s += delay.person_s
            hour.bus_s += delay.travel_s
            hour.bus_m += delay.distance_m
        else:
            hour.estimated_vehicles += delay.vehicles
            hour.car_person_s += delay.person_s


def _within(window: Window, day_s: float) -> bool:
    from_s, to_s = window
    return from_s <= day_s < to_s if from_s < to_s else not to_s <= day_s < from_s


def _fell_back(reason: Reason) -> bool:
    return reason.mode in (Mode.BACKGROUND, Mode.RELEASED) and reason not in _ORDINARY
