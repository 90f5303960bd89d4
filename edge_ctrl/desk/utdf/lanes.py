"""Synchro's movements become lane groups."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

from edge_ctrl.desk.utdf.notes import Notes
from edge_ctrl.desk.utdf.plans import Plan
from edge_ctrl.desk.utdf.reader import Utdf
from edge_ctrl.desk.utdf.streets import MAX_NODE, OPPOSITE, unit_m
from edge_ctrl.site.corridor import LaneGroup, Turn, Units
from edge_ctrl.site.units import rounded_m
from firmware_bridge.rings import may_run_together

_TURN_NAMES: dict[str, Turn] = {
    "U": "u_turn",
    "L2": "hard_left",
    "L": "left",
    "T": "through",
    "R": "right",
    "R2": "hard_right",
}
_TURNS = tuple(_TURN_NAMES)  # from left to right
_FREE = -1  # in place of a phase, for a movement that never stops
_SHARES_LEFT = 1  # bits of the Shared record
_SHARES_RIGHT = 2
_USUAL_LANE_VPH = 1800
_MAX_VPH = 20_000


@dataclass(frozen=True)
class _Movement:
    column: str
    lanes: int
    shared: int
    volume_vph: float
    destination: int
    phases: tuple[int, ...]
    permitted_phases: tuple[int, ...]

    @property
    def place(self) -> int:
        return _TURNS.index(self.column[2:])

    @property
    def turns_left(self) -> bool:
        return self.place < _TURNS.index("T")

    @property
    def turns_right(self) -> bool:
        return self.place > _TURNS.index("T")

    def shares_lane_with(self, other: "_Movement") -> bool:
        side = _SHARES_LEFT if other.place < self.place else _SHARES_RIGHT
        return bool(self.shared & side)


def _shares(host: _Movement, members: list[_Movement]) -> dict[_Movement, float]:
    """Each movement's share of a lane group's flow. With no volumes, all follows the lanes' own movement."""
    flow_vph = sum(one.volume_vph for one in members)
    if not flow_vph:
        return {host: 1.0}
    return {one: one.volume_vph / flow_vph for one in members if one.volume_vph}


class NodeLanes:
    """One node's lane groups. `leads_to` names the neighbour, if any, that lies beyond a destination node."""

    def __init__(
        self,
        file: Utdf,
        node: int,
        plan: Plan,
        prefix: str,
        leads_to: Callable[[int], str | None],
        notes: Notes,
        units: Units = "metric",
    ) -> None:
        self._file = file
        self._unit_m = unit_m(file)
        self._node = node
        self._plan = plan
        self._prefix = prefix
        self._leads_to = leads_to
        self._units = units
        self._notes = notes
        self._movements = {way: self._read(way) for way in OPPOSITE}

    def groups(self, direction: str) -> list[LaneGroup]:
        """Left to right."""
        found = (self._group(host, members) for host, members in self._pool(self._movements[direction]).items())
        return [group for group in found if group]

    def note_unread(self, directions: Collection[str]) -> None:
        """Counted traffic that is on none of the node's approaches, or in a column that is no known movement."""
        for column in self._file.record("Lanes", self._node, "Volume").filled(r"(?:[NSEW]B|[NS][EW]).+"):
            if column[:2] not in directions:
                cause = f"[Links] has no Up ID for {column[:2]}"
            elif column[2:] not in _TURNS:
                cause = "it is not a known movement"
            else:
                continue
            if volume_vph := self._volume_vph(column):
                self._leave_out(column, volume_vph, cause)

    def _leave_out(self, column: str, volume_vph: float, cause: str) -> None:
        traffic = f" ({volume_vph:.0f} vehicles an hour)" if volume_vph else ""
        self._notes.adjustments.append(f"{self._prefix}{column} was left out: {cause}{traffic}")

    def _volume_vph(self, column: str) -> float:
        growth_percent = self._number("Growth", column, high=999, default=100)
        return self._number("Volume", column, _MAX_VPH, default=0) * growth_percent / 100

    def _number(self, name: str, column: str, high: float, default: float | None = None) -> float:
        return self._file.record("Lanes", self._node, name).number(column, 0, high, default)

    def _whole(self, name: str, column: str, high: int, low: int = 0) -> int:
        return self._file.record("Lanes", self._node, name).whole(column, low, high, 0)

    def _read(self, direction: str) -> list[_Movement]:
        movements = [self._movement(direction + turn) for turn in _TURNS]
        return [one for one in movements if one.lanes or one.volume_vph or one.phases or one.permitted_phases]

    def _movement(self, column: str) -> _Movement:
        lanes = self._whole("Lanes", column, high=10)
        shared = self._whole("Shared", column, high=_SHARES_LEFT | _SHARES_RIGHT)
        return _Movement(
            column=column,
            lanes=lanes,
            shared=shared,
            volume_vph=self._volume_vph(column),
            destination=self._whole("Dest Node", column, MAX_NODE),
            phases=self._phases("Phase", column),
            permitted_phases=self._phases("PermPhase", column),
        )

    def _phases(self, name: str, column: str) -> tuple[int, ...]:
        """From the records Phase1 to Phase4, or PermPhase1 to PermPhase4."""
        numbers = {self._whole(f"{name}{n}", column, high=99, low=_FREE) for n in (1, 2, 3, 4)}
        return tuple(sorted(numbers - {0}))

    def _pool(self, movements: list[_Movement]) -> dict[_Movement, list[_Movement]]:
        """Each movement that has lanes, with all that drive in them."""
        pools: dict[_Movement, list[_Movement]] = {one: [] for one in movements if one.lanes}
        for one in movements:
            others = sorted(
                (host for host in pools if host != one), key=lambda host: (abs(host.place - one.place), host.turns_left)
            )
            sharing = [host for host in others if host.shares_lane_with(one)]
            name = self._prefix + one.column
            if one.lanes:
                share = (
                    self._number("Traffic in shared lane", one.column, high=100, default=0) / 100 if sharing else 0.0
                )
                pools[one].append(replace(one, volume_vph=one.volume_vph * (1 - share)))
                if share:
                    pools[sharing[0]].append(replace(one, volume_vph=one.volume_vph * share))
            elif sharing:
                pools[sharing[0]].append(one)
            elif one.volume_vph and others:
                pools[others[0]].append(one)
                self._notes.adjustments.append(f"{name} has traffic but no lane, so it joins {others[0].column}")
            elif one.volume_vph:
                self._leave_out(one.column, one.volume_vph, "its approach has no lanes")
        return pools

    def _served(self, host: _Movement, members: list[_Movement]) -> tuple[set[int], set[int]] | None:
        """(protected, permitted) phases; None for lanes that the signal does not control."""
        name = self._prefix + host.column
        used = self._plan.splits_s.keys()
        timed = [host] if host.phases or host.permitted_phases else members
        protected = {phase for one in timed for phase in one.phases}
        permitted = {phase for one in timed for phase in one.permitted_phases} - protected
        volume_vph = sum(one.volume_vph for one in members)
        if _FREE in protected | permitted:
            self._leave_out(host.column, volume_vph, "it flows freely past the signal")
            return None
        for phase in sorted(set(host.phases) & set(host.permitted_phases)):
            self._notes.adjustments.append(
                f"{name} is both protected and permitted in phase {phase}; taken as protected"
            )
        for phase in sorted((protected | permitted) - used):
            self._notes.adjustments.append(f"{name} names phase {phase}, which the plan does not time; dropped")
        if not (protected | permitted) & used:
            self._leave_out(host.column, volume_vph, "no phase serves it")
            return None
        return protected & used, permitted & used

    def _group(self, host: _Movement, members: list[_Movement]) -> LaneGroup | None:
        served = self._served(host, members)
        if served is None:
            return None
        protected, permitted = served
        name = self._prefix + host.column
        notes = self._notes
        saturation_vph = self._number("SatFlow", host.column, _MAX_VPH, default=0)
        if not saturation_vph:
            saturation_vph = _USUAL_LANE_VPH * host.lanes
            notes.to_fill_in.append(f"{name} has no saturation flow, so saturation_vph = {saturation_vph} is a guess")
        giving_way_vph = min(self._number("SatFlowPerm", host.column, _MAX_VPH, default=0), saturation_vph)
        lefts = [one for one in members if one.turns_left and one.permitted_phases]
        oncoming = self._oncoming(host) if lefts else None
        sharing_lefts = [one for one in lefts if one.column != host.column]
        held = protected & {phase for one in sharing_lefts for phase in one.permitted_phases}
        if held:
            # Left turners hold up the lane that they share. If the oncoming green can outlast theirs, the
            # group must be one that gives way, or the yellow-trap check would not see it.
            theirs = oncoming.phases if oncoming else ()
            if any(may_run_together(self._plan.rings, ours, other) for ours in held for other in theirs):
                protected = protected - held
                permitted = permitted | held
            else:
                saturation_vph = giving_way_vph or saturation_vph
        flow_vph = sum(one.volume_vph for one in members)
        shares = _shares(host, members)
        return LaneGroup(
            name=name,
            approach=self._prefix + host.column[:2],
            saturation_vph=notes.clamp(f"{name}: saturation_vph", saturation_vph, 100, _MAX_VPH),
            flow_vph=notes.clamp(f"{name}: flow_vph", round(flow_vph), 0, _MAX_VPH),
            lanes=host.lanes,
            phases=tuple(sorted(protected)),
            permitted_phases=tuple(sorted(permitted)),
            permitted_vph=(
                notes.clamp(f"{name}: permitted_vph", giving_way_vph, 10, _MAX_VPH)
                if permitted and giving_way_vph
                else None
            ),
            yields_to=self._prefix + oncoming.column if oncoming and permitted else None,
            onward=self._onward(shares),
            turns={_TURN_NAMES[one.column[2:]]: round(share, 4) for one, share in shares.items()},
            bay_m=self._bay_m(host),
            turn_on_red=any(self._whole("Allow RTOR", one.column, high=1) for one in members if one.turns_right),
        )

    def _bay_m(self, host: _Movement) -> float | None:
        length_m = self._number("Storage", host.column, high=1e6, default=0) * self._unit_m
        bay_lanes = self._number("StLanes", host.column, high=10, default=host.lanes)
        if not (length_m and bay_lanes):
            return None
        return self._notes.clamp(f"{self._prefix}{host.column}: bay_m", rounded_m(length_m, self._units), 1, 5000)

    def _onward(self, shares: dict[_Movement, float]) -> dict[str, float]:
        """The share of the flow that goes to each neighbour."""
        onward: dict[str, float] = {}
        for one, share in shares.items():
            if neighbour := self._leads_to(one.destination):
                onward[neighbour] = round(onward.get(neighbour, 0.0) + share, 4)
        return {neighbour: min(1.0, share) for neighbour, share in onward.items()}

    def _oncoming(self, turn: _Movement) -> _Movement | None:
        """The through lanes opposite, or failing those the right turn."""
        facing = self._movements[OPPOSITE[turn.column[:2]]]
        return next((one for one in facing if one.lanes and not one.turns_left), None)
