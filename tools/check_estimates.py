"""Checks the node's estimates from presence zones against the stop-bar counters in real controllers' logs.

    python tools/check_estimates.py FOLDER

FOLDER holds pairs of files, NAME-events.csv[.gz] and NAME-detectors.csv. The node gets the lamps and the zones, first
as they were logged and then with each phase's zones tied to one channel. It never gets a counter or an advance loop.
"""

import argparse
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from statistics import fmean, median

from edge_ctrl.desk.hires.detector_table import Detector, read_detectors
from edge_ctrl.desk.hires.feed import LoggedCabinet
from edge_ctrl.desk.hires.infer import inferred_subject
from edge_ctrl.desk.hires.lanes import LANE_VPH
from edge_ctrl.desk.hires.log import Log
from edge_ctrl.desk.hires.loops import loop_changes
from edge_ctrl.desk.hires.reader import read_log
from edge_ctrl.desk.hires.survey import LogSurvey, survey
from edge_ctrl.errors import InputError
from edge_ctrl.estimate.gap import gap_between
from edge_ctrl.estimate.traffic import Traffic, initial_traffic
from edge_ctrl.site.corridor import Corridor, LaneGroup, Signal
from edge_ctrl.site.timing import timing_for_counts, timings
from firmware_bridge.messages import Detections, FromCabinet, Status

PERIOD_S = 900
_LEAST_WATCHED_S = 600  # of a period that is scored
_LONGEST_COUNT_MS = 1000  # a counter's usual pulse; a longer one is a zone's, or has joined vehicles
_PRIOR_SHARE = 0.5  # of a phase's capacity

Step = tuple[float, list[FromCabinet]]


@dataclass
class Period:
    """One lane group over a quarter of an hour."""

    watched_s: float = 0.0
    true_veh: float = 0.0
    estimated_veh: float = 0.0  # by the node's count of departures
    planned_veh: float = 0.0  # by the flow that its planner uses
    pulsed_veh: float = 0.0  # at one vehicle a pulse


@dataclass(frozen=True)
class Score:
    name: str  # device/phase
    tied: bool
    periods: list[Period]

    def flow_vph(self, measure: str) -> float:
        vehicles: float = sum(getattr(period, measure) for period in self.periods)
        return 3600 * vehicles / sum(period.watched_s for period in self.periods)

    def bias(self, measure: str) -> float:
        return self.flow_vph(measure) / self.flow_vph("true_veh") - 1

    def error(self, measure: str) -> float:
        """The mean absolute error of a period, as a share of the mean true count."""
        errors_veh = [abs(getattr(period, measure) - period.true_veh) for period in self.periods]
        return fmean(errors_veh) / fmean(period.true_veh for period in self.periods)


def _new_traffic(corridor: Corridor) -> Traffic:
    signal = corridor.signals[0]
    state = initial_traffic(signal, corridor.patterns[0].cycle_s)
    return Traffic(signal, corridor.control.smoothing, state, follow=True)


class Wiring:
    """Passes on the zones and nothing else. A tied channel is on while any of its zones is."""

    def __init__(self, signal: Signal, tied: bool) -> None:
        self._channel = {
            zone: group.presence[0] if tied else zone for group in signal.lane_groups for zone in group.presence
        }
        self._zones_on: set[int] = set()

    def channels(self, zones: Iterable[int]) -> tuple[int, ...]:
        return tuple(sorted({self._channel[zone] for zone in zones if zone in self._channel}))

    def detections(self, logged: Detections) -> Detections:
        events = []
        for at_ms, zone, on in logged.events:
            before = self.channels(self._zones_on)
            if on:
                self._zones_on.add(zone)
            else:
                self._zones_on.discard(zone)
            if self.channels(self._zones_on) != before:
                events.append((at_ms, self._channel[zone], on))
        return Detections(tuple(events))

    def status(self, logged: Status) -> Status:
        self._zones_on = set(logged.occupied)
        return replace(logged, occupied=self.channels(logged.occupied))


def city_signal(surveyed: LogSurvey, logged: Signal, wiring: Wiring) -> Signal:
    """The signal as a city without counts would describe it: a lane for each zone, half full."""
    groups = []
    for group in logged.lane_groups:
        lanes = max(1, len(group.presence))
        green_ms = sum(one.length_ms for one in surveyed.timeline.services if one.phase in group.phases)
        capacity_vph = lanes * LANE_VPH * green_ms / 1000 / surveyed.timeline.seconds
        groups.append(
            replace(
                group,
                lanes=lanes,
                saturation_vph=lanes * LANE_VPH,
                flow_vph=_PRIOR_SHARE * capacity_vph,
                stop_bar=(),
                presence=wiring.channels(group.presence),
            )
        )
    approaches = [replace(one, advance=(), advance_m=None, arrivals="uniform") for one in logged.approaches]
    return replace(logged, approaches=tuple(approaches), lane_groups=tuple(groups))


def _pulses(detections: Detections) -> Counter[int]:
    return Counter(channel for _, channel, on in detections.events if on)


def watch(corridor: Corridor, logged: Signal, wiring: Wiring, steps: Sequence[Step]) -> list[list[Period]]:
    """The periods of each lane group. `corridor` is what the node knows, and `logged` has the counters too."""
    traffic = _new_traffic(corridor)
    known = timings(corridor, 0)
    periods: list[dict[int, Period]] = [defaultdict(Period) for _ in logged.lane_groups]
    departed_veh = [0.0] * len(periods)
    last: Status | None = None
    for host_s, messages in steps:
        counted: Counter[int] = Counter()
        pulsed: Counter[int] = Counter()
        watched_s = 0.0
        for message in messages:
            if isinstance(message, Detections):
                shown = wiring.detections(message)
                traffic.detect(shown)
                counted += _pulses(message)
                pulsed += _pulses(shown)
            elif isinstance(message, Status):
                if gap := gap_between(last, message):
                    traffic.after_gap(gap)
                elif last:
                    watched_s = (message.at_ms - last.at_ms) / 1000
                traffic.observe(wiring.status(message), timing_for_counts(known, message.pattern))
                last = message
        for index, group in enumerate(logged.lane_groups):
            period = periods[index][int(host_s // PERIOD_S)]
            period.watched_s += watched_s
            period.true_veh += sum(counted[channel] for channel in group.stop_bar)
            period.pulsed_veh += sum(pulsed[channel] for channel in group.presence)
            period.planned_veh += traffic.flow_vps(index) * watched_s
            period.estimated_veh += traffic.groups[index].departed_veh - departed_veh[index]
            departed_veh[index] = traffic.groups[index].departed_veh
    return [[period for period in own.values() if period.watched_s >= _LEAST_WATCHED_S] for own in periods]


def _unsound(log: Log, group: LaneGroup) -> str:
    """Why its counters cannot be taken as the truth, if they cannot."""
    for channel in group.stop_bar:
        changes = loop_changes(log, {channel}, (log.at_ms(0), log.at_ms(-1)))
        pulses_ms = [end_ms - start_ms for (start_ms, _, on), (end_ms, _, _) in pairwise(changes) if on]
        if not pulses_ms:
            return f"counter {channel} never goes off"
        if median(pulses_ms) > _LONGEST_COUNT_MS:
            return f"the median pulse of counter {channel} lasts {median(pulses_ms) / 1000:g} s"
    return ""


def check(log: Log, detectors: Sequence[Detector]) -> tuple[list[Score], list[str]]:
    """The scores, and the phases that were left out for their counters. One zone alone is not scored as tied."""
    surveyed = survey(log, channels_known=True)
    subject = inferred_subject(surveyed, detectors, None)
    logged = subject.signal
    names = {}
    left_out = []
    for index, group in enumerate(logged.lane_groups):
        name = f"{log.device}/{group.phases[0]}"
        if not (group.presence and group.stop_bar):
            continue
        if cause := _unsound(log, group):
            left_out.append(f"{name} is left out: {cause}.")
        else:
            names[index] = name
    steps = list(LoggedCabinet(surveyed, subject))
    scores = []
    for tied in (False, True):
        wiring = Wiring(logged, tied)
        corridor = replace(subject.corridor, signals=(city_signal(surveyed, logged, wiring),))
        periods = watch(corridor, logged, wiring, steps)
        for index, name in names.items():
            has_truth = any(period.true_veh for period in periods[index])
            if has_truth and (not tied or len(logged.lane_groups[index].presence) > 1):
                scores.append(Score(name, tied, periods[index]))
    return scores, left_out


def report(scores: Sequence[Score]) -> Iterator[str]:
    measures = {"Node's count": "estimated_veh", "Planner's flow": "planned_veh", "Pulses": "pulsed_veh"}
    headings = ["Phase", "Zones", "True (veh/h)"]
    for title in measures:
        headings += [f"{title} (veh/h)", "Bias", "Error"]
    yield _row(headings)
    yield "|---" * len(headings) + "|"
    for tied, wired in ((False, "as logged"), (True, "tied")):
        own = [score for score in scores if score.tied == tied]
        for score in own:
            cells = [score.name, wired, f"{score.flow_vph('true_veh'):.0f}"]
            for measure in measures.values():
                cells.append(f"{score.flow_vph(measure):.0f}")
                cells.append(f"{100 * score.bias(measure):+.0f} %")
                cells.append(f"{100 * score.error(measure):.0f} %")
            yield _row(cells)
        if own:
            cells = ["Mean", wired, ""]
            for measure in measures.values():
                cells += ["", "", f"{100 * fmean(score.error(measure) for score in own):.0f} %"]
            yield _row(cells)
    yield ""
    yield f"Error is the mean absolute error over periods of {PERIOD_S // 60} minutes, as a share of the true flow."


def _row(cells: Sequence[str]) -> str:
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    folder = parser.parse_args().folder
    scores: list[Score] = []
    left_out: list[str] = []
    try:
        for path in sorted(folder.glob("*-events.csv*")):
            log = read_log(path)
            table = path.with_name(f"{path.name.rpartition('-events')[0]}-detectors.csv")
            own_scores, own_left_out = check(log, read_detectors(table, log.device))
            scores += own_scores
            left_out += own_left_out
    except InputError as error:
        parser.exit(2, f"{error}\n")
    if not scores:
        parser.exit(2, f"{folder}: no NAME-events.csv here has a phase with both zones and sound stop-bar counters\n")
    print(*report(scores), *left_out, sep="\n")


if __name__ == "__main__":
    main()
