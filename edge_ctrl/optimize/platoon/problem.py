"""The problem for one signal or a pair, and its answer. `docs/problem-file.md` explains each field.

Times are seconds on one clock whose zero is near the start of the cycle. Phases and lane groups are
referred to by index.
"""

from dataclasses import dataclass
from typing import Annotated, Literal

from firmware_bridge.rings import MAX_CYCLE_S, MAX_PHASES, MAX_RINGS
from firmware_bridge.schema import Length, Range

Index = Annotated[int, Range(0, 63)]
Indices = Annotated[tuple[Index, ...], Length(1, MAX_PHASES)]
Time = Annotated[float, Range(-100_000, 100_000)]
Duration = Annotated[float, Range(0, 3600)]
Vehicles = Annotated[float, Range(0, 10_000)]
Weight = Annotated[float, Range(0, 1000)]
Saturation = Annotated[float, Range(1, 50_000)]
IndexRing = Annotated[tuple[Annotated[tuple[Index, ...], Length(0, MAX_PHASES)], ...], Length(1, MAX_PHASES)]


@dataclass(frozen=True)
class Phase:
    min_green_s: Duration
    next_green_s: Duration
    clearance_s: Duration
    max_green_s: Duration | None = None


@dataclass(frozen=True)
class HeldStart:
    phase: Index
    green_before_s: Duration


@dataclass(frozen=True)
class Platoon:
    size_veh: Vehicles
    arrival_s: Time


@dataclass(frozen=True)
class Feeds:
    lane_group: Index
    travel_s: Duration
    size_veh: Vehicles


@dataclass(frozen=True)
class Continues:
    lane_group: Index
    travel_s: Duration


@dataclass(frozen=True)
class Bus:
    arrival_s: Time
    occupancy: Weight
    delta: Annotated[float, Range(-1, 100)] = 0.0
    continues: Continues | None = None


@dataclass(frozen=True)
class Window:
    phases: Indices
    saturation_vph: Saturation


@dataclass(frozen=True)
class LaneGroup:
    phases: Indices
    saturation_vph: Saturation
    queue_veh: Vehicles = 0.0
    platoon: Platoon | None = None
    feeds: Feeds | None = None
    buses: Annotated[tuple[Bus, ...], Length(0, 32)] = ()
    uniform_vph: Annotated[float, Range(0, 50_000)] = 0.0
    auto_occupancy: Weight | None = None
    other_windows: Annotated[tuple[Window, ...], Length(0, MAX_PHASES)] = ()


@dataclass(frozen=True)
class Signal:
    offset_s: Time
    phases: Annotated[tuple[Phase, ...], Length(1, MAX_PHASES)]
    lane_groups: Annotated[tuple[LaneGroup, ...], Length(0, 64)]
    held_start: HeldStart | None = None
    rings: Annotated[tuple[IndexRing, ...], Length(0, MAX_RINGS)] = ()
    no_later: Annotated[tuple[tuple[Index, Index], ...], Length(0, 64)] = ()

    @property
    def layout(self) -> tuple[IndexRing, ...]:
        """The rings; without any given, the paper's single sequence."""
        return self.rings or ((tuple(range(len(self.phases))),),)


@dataclass(frozen=True)
class Problem:
    TAG = "problem"

    cycle_s: Annotated[int, Range(1, MAX_CYCLE_S)]
    auto_occupancy: Weight
    signals: Annotated[tuple[Signal, ...], Length(1, 2)]
    head_weight: Weight = 1.0
    tail_weight: Weight = 1.0
    weighting: Literal["person", "vehicle"] = "person"


@dataclass(frozen=True)
class SignalSolution:
    ends_s: tuple[int, ...]
    greens_s: tuple[float, ...]
    person_delay_s: float
    platoons_leave_s: tuple[float | None, ...]  # by lane group
    buses_leave_s: tuple[tuple[float | None, ...], ...]  # by lane group; None for "not this cycle"


@dataclass(frozen=True)
class Solution:
    TAG = "solution"

    signals: tuple[SignalSolution, ...]

    @property
    def person_delay_s(self) -> float:
        return sum(signal.person_delay_s for signal in self.signals)
