"""The corridor file, field for field. `docs/corridor-file.md` explains each key."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Annotated, Any, Literal, TypeVar, cast

from edge_ctrl.site.clock import time_of_day_s
from firmware_bridge.messages import Channel
from firmware_bridge.ntcip.pmpp import MAX_DROP
from firmware_bridge.rings import MAX_CYCLE_S, MAX_PHASES, MAX_RINGS, PhaseNumber
from firmware_bridge.schema import Length, Range

FORMAT = 1
MAX_SIGNALS = 512
MAX_NEIGHBOURS = 8
MAX_LANE_GROUPS = 24  # a forecast of this many still fits one datagram
MAX_PEDESTRIANS_PER_HOUR = 10_000
_USUAL_PERMITTED_RATIO = 0.45  # of saturation flow, for a turn that yields, where the file gives no permitted_vph

_T = TypeVar("_T")

Name = Annotated[str, Length(1, 64)]
Text = Annotated[str, Length(0, 1024)]
Seconds = Annotated[float, Range(0, 255)]
Clearance = Annotated[float, Range(0, 25.5)]
Metres = Annotated[float, Range(0, 5000)]
Speed = Annotated[float, Range(5, 130)]
Share = Annotated[float, Range(0, 1)]
Weight = Annotated[float, Range(0, 100)]
PhaseList = Annotated[tuple[PhaseNumber, ...], Length(0, MAX_PHASES)]
Channels = Annotated[tuple[Channel, ...], Length(0, 16)]
RingTexts = Annotated[tuple[Annotated[str, Length(1, 200)], ...], Length(0, MAX_RINGS)]
PatternNumber = Annotated[int, Range(1, 253)]
StrategyNumber = Annotated[int, Range(1, 255)]
Point = tuple[Annotated[float, Range(-90, 90)], Annotated[float, Range(-180, 180)]]  # latitude, longitude
Flow = Annotated[float, Range(0, 20_000)]
Units = Literal["metric", "us"]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
Turn = Literal["u_turn", "hard_left", "left", "through", "right", "hard_right"]


@dataclass(frozen=True)
class Phase:
    number: PhaseNumber
    min_green_s: Annotated[float, Range(1, 255)]
    yellow_s: Clearance
    red_clear_s: Clearance
    max_green_s: Seconds | None = None
    walk_s: Seconds = 0.0
    ped_clear_s: Seconds = 0.0
    push_button: bool = False
    may_skip: bool = False
    recall: Literal["none", "minimum", "maximum", "soft"] = "maximum"
    passage_s: Clearance = 3.0
    max_out_s: Annotated[float, Range(1, 255)] | None = None
    locking: bool = False
    dual_entry: bool = False
    simultaneous_gap: bool = True
    leading_walk_s: Clearance = 0.0
    trailing_green_s: Clearance = 0.0
    ped_calls_per_hour: Annotated[float, Range(0, 3600)] = 0.0
    pedestrians_per_hour: Annotated[float, Range(0, MAX_PEDESTRIANS_PER_HOUR)] | None = None
    walk_with_green: bool = False

    @property
    def clearance_s(self) -> float:
        return round(self.yellow_s + self.red_clear_s + self.trailing_green_s, 3)

    @property
    def crossing_s(self) -> float:
        return round(self.walk_s + self.ped_clear_s, 3)


@dataclass(frozen=True)
class Background:
    """What one signal runs in one pattern when nobody advises it."""

    pattern: PatternNumber
    offset_s: Annotated[int, Range(0, MAX_CYCLE_S)]
    splits_s: dict[PhaseNumber, Annotated[int, Range(1, MAX_CYCLE_S)]]
    rings: RingTexts = ()


@dataclass(frozen=True)
class BusStop:
    distance_m: Metres
    dwell_s: Annotated[float, Range(0, 600)] | None = None
    routes: Annotated[tuple[Name, ...], Length(0, 64)] = ()

    def serves(self, route: str) -> bool:
        return not self.routes or not route or route in self.routes


@dataclass(frozen=True)
class Approach:
    name: Name
    length_m: Annotated[float, Range(1, 5000)]
    from_signal: Name | None = None
    speed_kmh: Speed = 45.0
    arrivals: Literal["platoon", "uniform"] = "platoon"
    advance: Channels = ()
    advance_m: Metres | None = None
    bus_stops: Annotated[tuple[BusStop, ...], Length(0, 16)] = ()
    gap_window_s: Annotated[int, Range(0, 10)] = 0
    points: Annotated[tuple[Point, ...], Length(0, 64)] = ()
    check_in: Channels = ()
    check_in_m: Metres | None = None
    check_out: Channels = ()
    street: Name | None = None
    heading_deg: Annotated[float, Range(0, 360)] | None = None
    junction: Name | None = None

    @property
    def travel_s(self) -> float:
        return self.length_m * 3.6 / self.speed_kmh

    @property
    def advance_travel_s(self) -> float:
        """From the advance loops, which by default lie at the upstream end, to the stop line."""
        return self.travel_s if self.advance_m is None else self.advance_m * 3.6 / self.speed_kmh


@dataclass(frozen=True)
class Count:
    """A lane group's traffic in one pattern."""

    pattern: PatternNumber
    flow_vph: Flow
    turns: dict[Turn, Share] = field(default_factory=dict)


@dataclass(frozen=True)
class LaneGroup:
    name: Name
    approach: Name
    saturation_vph: Annotated[float, Range(100, 20_000)]
    flow_vph: Flow
    lanes: Annotated[int, Range(1, 10)] = 1
    phases: PhaseList = ()
    permitted_phases: PhaseList = ()
    stops_after: PhaseList = ()
    permitted_vph: Annotated[float, Range(10, 20_000)] | None = None
    yields_to: Name | None = None
    onward: dict[Name, Share] = field(default_factory=dict)
    stop_bar: Channels = ()
    presence: Channels = ()
    bus_only: bool = False
    auto_occupancy: Weight | None = None
    turns: dict[Turn, Share] = field(default_factory=dict)
    counts: Annotated[tuple[Count, ...], Length(0, 32)] = ()
    bay_m: Annotated[float, Range(1, 5000)] | None = None
    presence_m: Annotated[float, Range(1, 100)] = 15.0
    turn_on_red: bool = False

    @property
    def permitted_ratio(self) -> float:
        return _USUAL_PERMITTED_RATIO if self.permitted_vph is None else self.permitted_vph / self.saturation_vph

    def flow_in(self, pattern: int) -> float:
        """Vehicles an hour in one pattern. For people and `evaluate`: a node goes by `flow_vph`."""
        return next((count.flow_vph for count in self.counts if count.pattern == pattern), self.flow_vph)


@dataclass(frozen=True)
class Ntcip:
    version: Literal["1", "2c"] = "1"
    community_file: Text = "corridor.community"
    drop: Annotated[int, Range(1, MAX_DROP)] = 1
    poll_ms: Annotated[int, Range(20, 1000)] = 100
    timeout_ms: Annotated[int, Range(20, 1000)] = 300
    sync_point: Literal["first_green", "last_green", "first_yellow", "last_yellow", "first_red", "last_red"] | None = (
        None
    )
    free_twins: Annotated[dict[PatternNumber, PatternNumber], Length(0, 32)] = field(default_factory=dict)
    ped_recycle: bool = True


@dataclass(frozen=True)
class Strategy:
    number: StrategyNumber
    approach: Name
    route: Name | None = None


@dataclass(frozen=True)
class Priority:
    """Where and from whom a node takes NTCIP 1211 requests."""

    address: Text
    strategies: Annotated[tuple[Strategy, ...], Length(1, 255)]
    community_file: Text = "priority.community"
    classes: Annotated[tuple[Annotated[int, Range(1, 10)], ...], Length(1, 10)] = (3,)
    time_to_live_s: Annotated[int, Range(10, 600)] = 180
    reservice_s: Annotated[int, Range(0, 3600)] = 0
    packets_per_s: Annotated[int, Range(1, 20)] = 10

    @cached_property
    def strategy(self) -> dict[int, Strategy]:
        return {strategy.number: strategy for strategy in self.strategies}


@dataclass(frozen=True)
class Signal:
    name: Name
    phases: Annotated[tuple[Phase, ...], Length(1, MAX_PHASES)]
    background: Annotated[tuple[Background, ...], Length(1, 32)]
    approaches: Annotated[tuple[Approach, ...], Length(1, MAX_LANE_GROUPS)]
    lane_groups: Annotated[tuple[LaneGroup, ...], Length(1, MAX_LANE_GROUPS)]
    rings: RingTexts = ()
    neighbours: Annotated[tuple[Name, ...], Length(0, MAX_NEIGHBOURS)] = ()
    coordinated_phases: tuple[PhaseNumber, PhaseNumber] | None = None
    mode: Literal["shadow", "active"] = "shadow"
    timings_confirmed: bool = True
    address: Text | None = None
    port: Text | None = None
    baud: Annotated[int, Range(9600, 4_000_000)] = 115_200
    ntcip: Ntcip = Ntcip()
    page: Text | None = None
    force_off: Literal["fixed", "floating"] = "fixed"
    title: Text | None = None
    position: Point | None = None
    priority: Priority | None = None

    @cached_property
    def actuated(self) -> bool:
        """With every phase on maximum recall, a controller is pretimed."""
        return any(phase.recall != "maximum" for phase in self.phases)

    @cached_property
    def channels(self) -> tuple[int, ...]:
        """Every detector in the file, those for buses included."""
        channels: set[int] = set()
        for approach in self.approaches:
            channels.update(approach.advance, approach.check_in, approach.check_out)
        for group in self.lane_groups:
            channels.update(group.stop_bar, group.presence)
        return tuple(sorted(channels))

    @cached_property
    def phase(self) -> dict[int, Phase]:
        return {phase.number: phase for phase in self.phases}

    @cached_property
    def approach(self) -> dict[str, Approach]:
        return {approach.name: approach for approach in self.approaches}

    @cached_property
    def group_index(self) -> dict[str, int]:
        return {group.name: index for index, group in enumerate(self.lane_groups)}

    @cached_property
    def groups_on(self) -> dict[str, list[int]]:
        """Indices of the lane groups of each approach."""
        return {
            name: [index for index, group in enumerate(self.lane_groups) if group.approach == name]
            for name in self.approach
        }


@dataclass(frozen=True)
class Pattern:
    number: PatternNumber
    cycle_s: Annotated[int, Range(20, MAX_CYCLE_S)]
    starts: Name = "00:00"
    min_cycle_s: Annotated[int, Range(20, MAX_CYCLE_S)] | None = None
    max_cycle_s: Annotated[int, Range(20, MAX_CYCLE_S)] | None = None
    title: Name | None = None
    hours_a_day: Annotated[float, Range(0, 24)] | None = None

    @property
    def start_s(self) -> int:
        return time_of_day_s(self.starts)


@dataclass(frozen=True)
class Control:
    model: Literal["profile", "platoon"] = "profile"
    critical: Name | None = None
    critical_by: Literal["flow_ratio", "direction_flow_ratio", "transit"] = "flow_ratio"
    direction: Name | None = None
    weighting: Literal["person", "vehicle"] = "person"
    auto_occupancy: Annotated[float, Range(0.1, 10)] = 1.25
    head_weight: Weight = 1.0
    tail_weight: Weight = 1.0
    smoothing: Annotated[float, Range(0.01, 1)] = 0.3
    lead_s: Annotated[int, Range(8, 120)] | None = None
    solve_limit_s: Annotated[float, Range(0.1, 30)] = 2.0
    hand_back: bool = True


@dataclass(frozen=True)
class Profile:
    replan_s: Annotated[int, Range(2, 120)] = 4
    slack_s: Annotated[int, Range(0, 60)] = 28
    adapt_cycle: bool = True
    cycle_step_s: Annotated[int, Range(1, 30)] = 10
    offset_step_s: Annotated[int, Range(0, 30)] = 5
    max_wait_s: Annotated[int, Range(20, 255)] = 150
    bus_weight: Weight = 1.0
    bus_margin_s: Annotated[float, Range(0, 30)] = 2.0
    pedestrians_per_call: Weight = 1.5
    spillback_weight: Weight = 1.0
    neighbours: bool = True
    prices: bool = True
    pairs: bool = True
    coordination: Literal["auto", "common", "loose", "none"] = "auto"


@dataclass(frozen=True)
class Buses:
    default_load_pax: Annotated[float, Range(0, 500)] = 40.0
    speed_kmh: Speed = 36.0
    dwell_s: Annotated[float, Range(0, 600)] = 30.0
    stop_loss_s: Annotated[float, Range(0, 60)] = 6.0
    margin_s: Annotated[float, Range(0, 30)] = 3.0
    stale_s: Annotated[float, Range(1, 600)] = 60.0
    lateness: Literal["linear", "threshold", "none"] = "linear"
    late_s: Annotated[float, Range(1, 3600)] = 300.0
    late_weight: Annotated[float, Range(0, 10)] = 1.0


@dataclass(frozen=True)
class Feed:
    positions: Text | None = None
    trip_updates: Text | None = None
    poll_s: Annotated[float, Range(1, 60)] = 5.0
    timeout_s: Annotated[float, Range(0.5, 60)] = 10.0
    api_key_file: Text | None = None
    api_key_header: Name | None = None
    capacity_pax: Annotated[int, Range(1, 500)] = 70
    match_m: Annotated[float, Range(5, 100)] = 25.0
    needs_trip: bool = True
    timetable: Text | None = None


@dataclass(frozen=True)
class BusRoute:
    """One direction of a route, as the (signal, lane group) pairs that it passes through."""

    name: Name
    path: Annotated[tuple[tuple[Name, Name], ...], Length(1, MAX_SIGNALS)]
    buses_per_hour: Annotated[float, Range(0, 120)] = 0.0


@dataclass(frozen=True)
class Arterial:
    """One street of a network, as its signals in order."""

    name: Name
    signals: Annotated[tuple[Name, ...], Length(2, MAX_SIGNALS)]
    directions: tuple[Name, Name] = ("forward", "reverse")


@dataclass(frozen=True)
class Study:
    """An on/off study. `study.py` draws its schedule."""

    start: Name
    weeks: Annotated[int, Range(1, 104)]
    seed: Annotated[int, Range(0, 999_999_999)]
    days: Annotated[tuple[Weekday, ...], Length(1, 7)] = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
    change_at: Name = "03:00"


@dataclass(frozen=True)
class Corridor:
    format: int
    name: Text
    patterns: Annotated[tuple[Pattern, ...], Length(1, 32)]
    signals: Annotated[tuple[Signal, ...], Length(1, MAX_SIGNALS)]
    directions: tuple[Name, Name] = ("forward", "reverse")
    key_file: Text = "corridor.key"
    control: Control = Control()
    profile: Profile = Profile()
    buses: Buses = Buses()
    bus_routes: Annotated[tuple[BusRoute, ...], Length(0, 255)] = ()
    feed: Feed = Feed()
    drives_on: Literal["right", "left"] = "right"
    units: Units = "metric"
    study: Study | None = None
    arterials: Annotated[tuple[Arterial, ...], Length(0, 2 * MAX_SIGNALS)] = ()

    @cached_property
    def index(self) -> dict[str, int]:
        return {signal.name: index for index, signal in enumerate(self.signals)}

    @cached_property
    def pattern(self) -> dict[int, Pattern]:
        return {pattern.number: pattern for pattern in self.patterns}

    def neighbours(self, at: int) -> list[int]:
        return sorted(self.index[name] for name in self.signals[at].neighbours)

    def remember(self, fact: "Callable[[Corridor], _T]", value: _T) -> None:
        """Gives a `kept` fact its value."""
        self._facts[fact] = value

    @cached_property
    def _facts(self) -> dict[object, Any]:
        return {}


def kept(fact: Callable[[Corridor], _T]) -> Callable[[Corridor], _T]:
    """Works out a fact once a corridor, since one about the whole network is too slow to find for each signal."""

    @wraps(fact)
    def recalled(corridor: Corridor) -> _T:
        if recalled not in corridor._facts:
            corridor.remember(recalled, fact(corridor))
        return cast(_T, corridor._facts[recalled])

    return recalled
