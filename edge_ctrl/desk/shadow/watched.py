"""One signal's time in shadow mode, boiled down in one pass.

Whatever a recording says outright is tallied from all that is read. What the node knew and expected is not recorded,
so the newest files are also played to a node again, with the recorded solves. That is four times as slow.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from edge_ctrl.desk.shadow.buses import BusWatch, Visit
from edge_ctrl.desk.shadow.forecasts import ForecastWatch, Score
from edge_ctrl.desk.shadow.log import Log, Logger
from edge_ctrl.desk.shadow.quarters import QUARTER_S, Counts, Quarter
from edge_ctrl.desk.shadow.yields import Yields, YieldWatch
from edge_ctrl.estimate.gap import gap_between
from edge_ctrl.estimate.implausible import implausible
from edge_ctrl.estimate.traffic import cycle_zero_s
from edge_ctrl.recording.format import Step
from edge_ctrl.recording.reader import Recording
from edge_ctrl.recording.script import Script
from edge_ctrl.recording.snapshot import mode_in
from edge_ctrl.site.clock import DAY_S, ahead_s
from edge_ctrl.site.timing import timing_for_counts, timings
from firmware_bridge.messages import BusReport, Detections, Status

# A busy actuated signal records about 1 MB an hour.
READ_BYTES = 200_000_000
REPLAYED_BYTES = 30_000_000
_LATEST_S = 4e9

Period = tuple[float, float]  # by the computer's clock, in local seconds since 1970


@dataclass
class Watched:
    name: str
    log: Log = field(default_factory=Log)
    yields: Yields = field(default_factory=Yields)
    # The rest is of the time that was replayed.
    replayed_s: int = 0
    quarters: dict[int, Quarter] = field(default_factory=lambda: defaultdict(Quarter))  # by when each starts
    visits: list[Visit] = field(default_factory=list)
    volumes: dict[str, Score] = field(default_factory=lambda: defaultdict(Score))  # by approach
    platoons: dict[str, Score] = field(default_factory=lambda: defaultdict(Score))
    pulses: int = 0  # of all its detectors, as a measure of the traffic
    missed: Counter[int] = field(default_factory=Counter)  # by channel: how many of those came while it was out
    faults: dict[int, str] = field(default_factory=dict)  # the last of each
    doubts: list[str] = field(default_factory=list)  # about the file, from what the node has learnt


def newest(recordings: Sequence[Recording], most_bytes: int) -> Sequence[Recording]:
    """As many as it takes to reach that size. They come oldest first."""
    first = len(recordings)
    while first and most_bytes > 0:
        first -= 1
        most_bytes -= recordings[first].path.stat().st_size
    return recordings[first:]


def watch(recordings: Sequence[Recording], period: Period, file_done: Callable[[], None]) -> Watched:
    """Of one signal, oldest first."""
    watched = Watched(recordings[0].header.node)
    buses = BusWatch(watched.visits)
    replayed = newest(recordings, REPLAYED_BYTES)
    for recording in recordings:
        corridor = recording.corridor
        logger = Logger(watched.log, corridor, mode_in(recording.header.state))
        yields = YieldWatch(watched.yields, timings(corridor, corridor.index[watched.name]))
        replay = _Replay(watched, buses, recording) if recording in replayed else None
        for host_s, step in _steps(recording):
            wanted = period[0] <= host_s < period[1]
            if replay and host_s < period[1]:
                replay.play(step, host_s, wanted)
            for item in (*step.inputs, *step.outputs) if wanted else ():
                logger.take(item)
                yields.take(item)
        if replay:
            watched.doubts = replay.doubts()
        file_done()
    return watched


def _steps(recording: Recording) -> Iterator[tuple[float, Step]]:
    for batch in recording.batches():
        for step in batch.steps:
            yield batch.utc_s + recording.header.utc_offset_s, step


class _Replay:
    def __init__(self, watched: Watched, buses: BusWatch, recording: Recording) -> None:
        self._watched = watched
        self._buses = buses
        header = recording.header
        self._node = Script(header, (), recording.corridor, header.corridor, same_file=True).node()
        self._timings = timings(recording.corridor, self._node.at)
        self._counts = Counts(self._node.traffic)
        self._approach_of = {channel: one.name for one in self._node.signal.approaches for channel in one.advance}
        self._forecasts: dict[str, ForecastWatch] = {}
        self._status: Status | None = None
        self._offset_s = 0.0  # from the cabinet's clock to local time

    def play(self, step: Step, host_s: float, wanted: bool) -> None:
        """Steps that are not wanted still bring the node up to date."""
        self._node.step(step.now_s, step.inputs)
        for item in step.inputs if wanted else ():
            match item:
                case Status():
                    self._observe(item, host_s)
                case Detections():
                    self._detect(item)
                case BusReport():
                    self._buses.report(item, self._offset_s)

    def doubts(self) -> list[str]:
        traffic = self._node.traffic
        zones = [f"detector {one} is a long zone, but is listed under stop_bar" for one in traffic.zones_in_disguise()]
        return [*zones, *implausible(traffic)]

    def _begin_forecasts(self) -> None:
        node = self._node
        for approach in node.signal.approaches:
            volumes = self._watched.volumes[approach.name]
            platoons = self._watched.platoons[approach.name] if node.corridor.control.model == "profile" else None
            self._forecasts[approach.name] = ForecastWatch(node.traffic, approach, volumes, platoons)

    def _detect(self, detections: Detections) -> None:
        watched = self._watched
        pulses = [(at_ms, channel) for at_ms, channel, on in detections.events if on]
        for at_ms, channel in pulses:
            if forecasts := self._forecasts.get(self._approach_of.get(channel, "")):
                forecasts.detect(at_ms / 1000)
        watched.pulses += len(pulses)
        for channel, loop in self._node.traffic.state.loops.items():
            if loop.fault and loop.surely_failed:
                watched.missed[channel] += len(pulses)
                watched.faults[channel] = loop.fault.value

    def _observe(self, status: Status, host_s: float) -> None:
        watched = self._watched
        last = self._status
        self._status = status
        gap = gap_between(last, status)
        # The controller knows no date. It is taken from the computer after a gap, and then moves with the cabinet.
        near_s = status.at_ms / 1000 + self._offset_s
        if gap:
            near_s = min(host_s, _LATEST_S) if host_s > DAY_S else DAY_S
        local_s = near_s + ahead_s(status.day_ms / 1000, near_s)
        self._offset_s = local_s - status.at_ms / 1000
        vehicles = self._counts.take()
        if last is None or gap:
            self._begin_forecasts()
            return
        second = round(local_s) % QUARTER_S
        watched.quarters[round(local_s) - second].note(last, status, second, vehicles)
        timing = timing_for_counts(self._timings, status.pattern)
        self._buses.observe(self._node, status, timing, self._offset_s)
        for forecasts in self._forecasts.values():
            forecasts.observe(status.at_ms // 1000, cycle_zero_s(status, timing), vehicles)
        watched.replayed_s += status.at_ms // 1000 - last.at_ms // 1000
