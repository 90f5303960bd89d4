"""A record for each bus: its load and lateness, what it was given, and why."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum

from edge_ctrl.estimate.buses import Fleet
from edge_ctrl.estimate.outlook import Outlook
from edge_ctrl.optimize.profile.problem import BusOutcome

_NOTICEABLE_S = 3.0


class Given(StrEnum):
    EXTENSION = "green held"
    EARLY_GREEN = "green brought forward"
    NOTHING = "nothing"


@dataclass(frozen=True)
class BusRecord:
    TAG = "bus_record"

    bus: str
    route: str
    approach: str
    load_pax: float
    late_s: int | None
    weight_pax: int  # what it counted for
    given: Given
    why: str
    saved_s: float  # by replanning while it approached; the model's estimate
    wait_s: float  # the model's estimate, as it came to the queue


@dataclass
class Entry:
    route: str
    approach: str
    load_pax: float
    late_s: int | None
    weight_pax: int = 0
    held_s: float = 0.0
    advanced_s: float = 0.0
    wait_s: float = 0.0
    rival_pax: int = 0  # the weightiest bus on another approach
    longest_s: float = 0.0  # the most that any plan had it wait


@dataclass
class LedgerState:
    entries: dict[str, Entry] = field(default_factory=dict)


class BusLedger:
    def __init__(self, state: LedgerState) -> None:
        self._entries = state.entries

    def note(self, names: Sequence[str], outcomes: Sequence[BusOutcome], outlook: Outlook, fleet: Fleet) -> None:
        for name, bus, outcome in zip(names, outlook.buses, outcomes, strict=True):
            track = fleet.state.tracks.get(name)
            if track is None:
                continue
            report = track.report
            if name not in self._entries:
                self._entries[name] = Entry(report.route, report.approach, fleet.load_pax(report), report.late_s)
            entry = self._entries[name]
            entry.weight_pax = bus.weight_pax
            if outcome.wait_s < _NOTICEABLE_S and outcome.saved_s > 2 * _NOTICEABLE_S:
                entry.held_s += outcome.saved_s
            else:
                entry.advanced_s += outcome.saved_s
            entry.wait_s = outcome.wait_s if bus.arrival_s > 0 else max(entry.wait_s, outcome.wait_s)
            entry.longest_s = max(entry.longest_s, outcome.wait_s + outcome.saved_s)
            for other in outlook.buses:
                if other.lane_group != bus.lane_group:
                    entry.rival_pax = max(entry.rival_pax, other.weight_pax)

    def close(self, fleet: Fleet, in_control: bool) -> list[BusRecord]:
        """Records for the buses that have crossed, or are no longer reported."""
        gone = [name for name in self._entries if name not in fleet.state.tracks]
        return [_record(name, self._entries.pop(name), in_control) for name in gone]


def _record(name: str, entry: Entry, in_control: bool) -> BusRecord:
    # A bus that keeps falling behind is rescued from the same red again and again, but that counts once.
    saved_s = min(entry.held_s + entry.advanced_s, entry.longest_s)
    saved_s = max(0.0, saved_s) if in_control else 0.0
    given = Given.NOTHING
    if not in_control:
        why = "the node was not in control"
    elif saved_s >= _NOTICEABLE_S:
        given = Given.EXTENSION if entry.held_s >= entry.advanced_s else Given.EARLY_GREEN
        why = "its riders gained more than everyone else lost"
    elif entry.wait_s < _NOTICEABLE_S:
        why = "it was due on green anyway"
    elif entry.rival_pax > entry.weight_pax:
        why = "a fuller or later bus was due on another movement"
    else:
        why = "the timing limits, or the delay to everyone else, outweighed its wait"
    return BusRecord(
        bus=name,
        route=entry.route,
        approach=entry.approach,
        load_pax=entry.load_pax,
        late_s=entry.late_s,
        weight_pax=entry.weight_pax,
        given=given,
        why=why,
        saved_s=round(saved_s, 1),
        wait_s=entry.wait_s,
    )
