"""The map between a SUMO scenario and the corridor that was made from it."""

import math
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal
from xml.etree import ElementTree

from edge_ctrl.desk.sumo.approaches import LoopSite
from edge_ctrl.desk.sumo.junction import Junction
from edge_ctrl.desk.sumo.scenario import Scenario
from edge_ctrl.desk.sumo.survey import SEED
from edge_ctrl.site import corridor as spec
from edge_ctrl.site.advice import ACTIVE_NOTE
from edge_ctrl.site.retime import rescale, shortest_cycle_s
from edge_ctrl.site.timing import Timing
from edge_ctrl.site.write import format_corridor

ZONE_M = 15.0  # the length of a presence zone
_LONGEST_GREEN_S = 255  # that a corridor file allows
_LONGEST_NAME = 64  # likewise
_STORING_GREENS = 1.25  # times the background green

Detection = Literal["ideal", "typical", "presence", "file"]  # the last is a corridor file's own
Passage = tuple[tuple[int, int], ...]  # (signal, lane group)


@dataclass
class Site:
    scenario: Scenario
    junctions: list[Junction]
    corridor: spec.Corridor = field(init=False)  # what our nodes are given
    notes: list[str] = field(default_factory=list)
    lines: dict[Passage, str] = field(default_factory=dict)  # names for bus routes that have none
    bus_lines: dict[str, str] = field(default_factory=dict)  # by vehicle, in the survey
    entered_s: dict[tuple[int, str], list[float]] = field(default_factory=dict)  # survey, by signal and approach
    detection: Detection = "ideal"
    surveyed_signals: tuple[spec.Signal, ...] = ()

    @property
    def surveyed(self) -> spec.Corridor:
        """Pretimed, and with the true flows whatever the detection, for the opponents that we tune."""
        return replace(self.corridor, signals=self.surveyed_signals)

    @property
    def without_buttons(self) -> spec.Corridor:
        """As surveyed, for the opponents that must serve every walk in every cycle. Its plan has room for them."""
        corridor = self.surveyed
        if not any(junction.program.timed_walks for junction in self.junctions):
            return corridor
        signals = [
            replace(signal, phases=tuple(replace(phase, push_button=False) for phase in signal.phases))
            for signal in corridor.signals
        ]
        pattern = corridor.patterns[0]
        cycle_s = max(pattern.cycle_s, *map(shortest_cycle_s, signals))
        for at, signal in enumerate(signals):
            timing = Timing(signal, pattern)
            splits_s = rescale(signal, timing.rings, timing.splits_s, cycle_s)
            signals[at] = replace(signal, background=(spec.Background(pattern.number, timing.offset_s, splits_s),))
        return replace(corridor, signals=tuple(signals), patterns=(replace(pattern, cycle_s=cycle_s),))

    def path(self, edges: Sequence[str]) -> Passage:
        """The first unbroken run of a route along the corridor."""
        found: list[tuple[int, int]] = []
        for edge, after in pairwise(edges):
            for at, junction in enumerate(self.junctions):
                group = junction.group_for(edge, after)
                if group is None:
                    continue
                if found:
                    previous, _ = found[-1]
                    if previous == at:
                        continue
                    if junction.groups[group].road.from_signal != self.junctions[previous].id:
                        return tuple(found)
                found.append((at, group))
        return tuple(found)

    def line(self, given: str, edges: Sequence[str]) -> str:
        return short_name(given) if given else self.lines.get(self.path(edges), "")

    def guarded(self, corridor: spec.Corridor) -> spec.Corridor:
        """Keeps what is stored inside a junction near what its own program allows, since no loop shows it filling."""
        signals = [
            replace(signal, phases=tuple(_guarded_phases(signal, junction)))
            for signal, junction in zip(corridor.signals, self.junctions, strict=True)
        ]
        return replace(corridor, signals=tuple(signals))

    def text(self, guarded: bool = False) -> str:
        errors = "" if self.detection == "ideal" else ", each off by as much as one day's count might be"
        heading = [
            f"Imported from {self.scenario.path.name}, with {self.detection} detection.",
            f"Flows are counts from one run, with seed {SEED}{errors}.",
            ACTIVE_NOTE,
            *(f"- {note}" for note in self.notes),
        ]
        corridor = self.guarded(self.corridor) if guarded else self.corridor
        return format_corridor(corridor, heading)

    def named_loops(self, at: int) -> Iterator[tuple[str, LoopSite]]:
        """A signal's loops, each with its name in SUMO. Those of a zone share a channel."""
        pieces: Counter[int] = Counter()
        for loop in self.junctions[at].loops:
            pieces[loop.channel] += 1
            suffix = f".{pieces[loop.channel]}" if loop.length_m or pieces[loop.channel] > 1 else ""
            yield loop_id(at, loop.channel) + suffix, loop

    def loops_xml(self) -> str:
        root = ElementTree.Element("additional")
        for at in range(len(self.junctions)):
            for name, loop in self.named_loops(at):
                place = {"lane": loop.lane, "pos": f"{loop.position_m:.2f}", "friendlyPos": "true"}
                if loop.length_m:
                    place["length"] = f"{loop.length_m:.2f}"
                ElementTree.SubElement(root, "inductionLoop", place, id=name, file="NUL", period="300")
        ElementTree.indent(root)
        return ElementTree.tostring(root, "unicode") + "\n"


def _guarded_phases(signal: spec.Signal, junction: Junction) -> Iterator[spec.Phase]:
    storage_varies = any(not junction.program.stages[number].fixed for number in junction.storing)
    for phase in signal.phases:
        green_s = signal.background[0].splits_s[phase.number] - phase.clearance_s
        if phase.max_green_s is None and phase.number in junction.storing:
            yield replace(phase, max_green_s=min(_LONGEST_GREEN_S, math.ceil(_STORING_GREENS * green_s)))
        elif phase.max_green_s is None and phase.number in junction.clearing and storage_varies:
            yield replace(phase, min_green_s=green_s)
        else:
            yield phase


def loop_id(at: int, channel: int) -> str:
    return f"edge-ctrl.{at}.{channel}"


def short_name(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[:40]}-{zlib.crc32(name.encode()):08x}"
