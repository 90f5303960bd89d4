"""One controller's timing plan as Synchro has it, in fractions of a second."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from edge_ctrl.desk.utdf import actuation
from edge_ctrl.desk.utdf.notes import Notes
from edge_ctrl.desk.utdf.reader import Record, Utdf
from edge_ctrl.site.corridor import Phase
from firmware_bridge.rings import MAX_PHASES, MAX_RINGS, Rings, barrier_groups

_PRETIMED = 0  # values of Control Type
_COORDINATED = 3
_PEDESTRIAN_RECALLS = (2, 4)  # 4 is rest in walk
_MAX_S = 999
_SLIP_S = 0.25  # Synchro rounds each time to a tenth
_LAST_GREEN, _FIRST_YELLOW, _FIRST_RED, _FIRST_GREEN, _DONT_WALK = range(5)  # values of Referenced To
_MAX_INTERVAL_S = 255  # NTCIP holds each in one byte: whole seconds, or tenths for a clearance
_MAX_CLEARANCE_S = 25.5
_MAX_CALLS_PER_HOUR = 3600
_USUAL_CROSSING_INTERVAL_S = 7  # a guess at a missing walk or pedestrian clearance


@dataclass(frozen=True)
class Reference:
    """The moment of the cycle that the offset fixes."""

    phase: int
    before_end_s: float | None  # None for the start of its green
    name: str

    def position_s(self, rings: Rings, splits_s: Mapping[int, float]) -> float:
        start_s = _starts_s(rings, splits_s)[self.phase]
        return start_s if self.before_end_s is None else start_s + splits_s[self.phase] - self.before_end_s


@dataclass(frozen=True)
class Plan:
    cycle_s: float
    coordinated: bool
    phases: tuple[Phase, ...]
    rings: Rings
    splits_s: dict[int, float]
    offset_s: float
    reference: Reference
    coordinated_phases: frozenset[int] = frozenset()  # of an actuated-coordinated controller
    force_off: Literal["fixed", "floating"] = "fixed"


def coordinated_cycle_s(file: Utdf, node: int) -> float | None:
    """None for a signal that runs free. A pretimed one keeps its cycle, so it may be coordinated."""
    control = _control_type(file, node)
    return _cycle_s(file, node) if control in (_PRETIMED, _COORDINATED) else None


def read_plan(file: Utdf, node: int, notes: Notes) -> Plan:
    cycle_s = _cycle_s(file, node)
    start = file.record("Phases", node, "Start")
    end = file.record("Phases", node, "End")
    numbers = sorted({int(column[1:]) for record in (start, end) for column in record.filled(r"D[1-9][0-9]?")})
    if not numbers:
        raise start.error("", "no phase is timed; export the file again, or leave this signal out with --nodes")
    if numbers[-1] > MAX_PHASES:
        raise start.error(f"D{numbers[-1]}", f"only phases 1 to {MAX_PHASES} can be imported; renumber it")
    rings = _rings(file.record("Phases", node, "BRP"), numbers)
    clock_s = {n: start.number(f"D{n}", 0, _MAX_S) for n in numbers}
    splits_s = {n: round((end.number(f"D{n}", 0, _MAX_S) - clock_s[n]) % cycle_s, 3) for n in numbers}
    groups = list(barrier_groups(rings))
    # A phase that is alone in its ring ends when it starts, a whole cycle later.
    for run in groups[0]:
        if len(groups) == 1 and len(run) == 1 and splits_s[run[0]] == 0:
            splits_s[run[0]] = cycle_s
    total_s = sum(max(sum(splits_s[n] for n in run) for run in group) for group in groups)
    if abs(total_s - cycle_s) > 1:
        cause = f"the splits add up to {total_s:g} s, but the cycle is {cycle_s:g} s; correct the plan in Synchro"
        raise end.error("", cause)
    phases = tuple(_phase(file, node, number, notes) for number in numbers)
    offset_s, reference = _offset(file, node, phases, rings, splits_s, clock_s, notes)
    plan = Plan(cycle_s, coordinated_cycle_s(file, node) is not None, phases, rings, splits_s, offset_s, reference)
    if _control_type(file, node) != _COORDINATED:
        return plan
    coordinated = frozenset(_reference_phases(file, node).intersection(numbers))
    side_phases = [phase for phase in phases if phase.number not in coordinated and phase.recall != "maximum"]
    return replace(plan, coordinated_phases=coordinated, force_off=actuation.force_off(file, node, side_phases, notes))


def with_phases(file: Utdf, node: int, plan: Plan, phases: Sequence[Phase]) -> Plan:
    """With phases that only other plans time in their places, and wanting no time."""
    numbers = [phase.number for phase in phases]
    rings = _rings(file.record("Phases", node, "BRP"), numbers)
    splits_s = {number: plan.splits_s.get(number, 0.0) for number in numbers}
    return replace(plan, phases=tuple(phases), rings=rings, splits_s=splits_s)


def _cycle_s(file: Utdf, node: int) -> float:
    return file.record("Timeplans", node, "Cycle Length").number("DATA", 1, _MAX_S)


def _control_type(file: Utdf, node: int) -> int:
    return file.record("Timeplans", node, "Control Type").whole("DATA", _PRETIMED, _COORDINATED)


def _reference_code(file: Utdf, node: int) -> int:
    return file.record("Timeplans", node, "Reference Phase").whole("DATA", 0, 10**8)


def _reference_phases(file: Utdf, node: int) -> set[int]:
    """206 is phases 2 and 6."""
    return {_reference_code(file, node) // 100**n % 100 for n in range(MAX_RINGS)}


def _rings(record: Record, numbers: list[int]) -> Rings:
    """BRP is three digits: barrier, ring and position. Position is what makes a turn lead or lag."""
    places: dict[tuple[int, int, int], int] = {}
    for number in numbers:
        barrier, ring, position = map(int, str(record.whole(f"D{number}", 111, 999)))
        other = places.setdefault((barrier, ring, position), number)
        if other != number:
            raise record.error(f"D{number}", f"has the same barrier, ring and position as D{other}; correct one")
    barriers = sorted({barrier for barrier, _, _ in places})
    rings = sorted({ring for _, ring, _ in places})
    if len(rings) > MAX_RINGS:
        raise record.error("", f"uses {len(rings)} rings; a corridor file holds at most {MAX_RINGS}")

    def run(barrier: int, ring: int) -> tuple[int, ...]:
        return tuple(places[place] for place in sorted(places) if place[:2] == (barrier, ring))

    return tuple(tuple(run(barrier, ring) for barrier in barriers) for ring in rings)


def _starts_s(rings: Rings, splits_s: Mapping[int, float]) -> dict[int, float]:
    starts_s: dict[int, float] = {}
    barrier_s = 0.0
    for group in barrier_groups(rings):
        for run in group:
            for position, phase in enumerate(run):
                starts_s[phase] = barrier_s + sum(splits_s[earlier] for earlier in run[:position])
        barrier_s += max(sum(splits_s[phase] for phase in run) for run in group)
    return starts_s


def _phase(file: Utdf, node: int, number: int, notes: Notes) -> Phase:
    def seconds(name: str, high: float, default: float | None = None) -> float:
        return file.record("Phases", node, name).number(f"D{number}", 0, high, default)

    walk_s = seconds("Walk", _MAX_INTERVAL_S, default=0)
    ped_clear_s = seconds("DontWalk", _MAX_INTERVAL_S, default=0)
    if bool(walk_s) != bool(ped_clear_s):
        missing, name = ("ped_clear_s", "DontWalk") if walk_s else ("walk_s", "Walk")
        usual_s = file.record("Network", 0, name).number("DATA", 1, _MAX_INTERVAL_S, default=_USUAL_CROSSING_INTERVAL_S)
        walk_s = walk_s or usual_s
        ped_clear_s = ped_clear_s or usual_s
        notes.to_fill_in.append(f"phase {number} has a crossing but no {name}, so {missing} = {usual_s:g} is a guess")
    pretimed = _control_type(file, node) == _PRETIMED
    recalled = pretimed or seconds("Recall", high=9, default=0) in _PEDESTRIAN_RECALLS
    ped_calls = file.record("Phases", node, "PedCalls").number(f"D{number}", 0, _MAX_CALLS_PER_HOUR, default=0)
    min_green_s = seconds("MinGreen", _MAX_INTERVAL_S)
    phase = Phase(
        number,
        min_green_s=notes.clamp(f"phase {number}: min_green_s", min_green_s, 1, _MAX_INTERVAL_S),
        yellow_s=seconds("Yellow", _MAX_CLEARANCE_S),
        red_clear_s=seconds("AllRed", _MAX_CLEARANCE_S),
        walk_s=walk_s,
        ped_clear_s=ped_clear_s,
        push_button=bool(walk_s) and not recalled,
        ped_calls_per_hour=ped_calls if walk_s else 0.0,
    )
    return phase if pretimed else actuation.with_actuation(file, node, phase, notes)


def _reference(kind: int, phase: Phase) -> Reference:
    number = phase.number
    clearance_s = phase.clearance_s
    if kind in (_LAST_GREEN, _FIRST_GREEN):
        return Reference(number, None, "green")
    if kind == _FIRST_RED:
        # Real exports put this after the red clearance.
        return Reference(number, 0.0, "red")
    if kind == _DONT_WALK:
        return Reference(number, clearance_s + phase.ped_clear_s, "flashing don't walk")
    return Reference(number, clearance_s, "yellow")


def _offset(
    file: Utdf,
    node: int,
    phases: tuple[Phase, ...],
    rings: Rings,
    splits_s: dict[int, float],
    clock_s: dict[int, float],
    notes: Notes,
) -> tuple[float, Reference]:
    """The file says it twice, as Offset and in each phase's Start, so each checks the other."""
    cycle_s = _cycle_s(file, node)
    offset_s = file.record("Timeplans", node, "Offset").number("DATA", -_MAX_S, _MAX_S)
    kind = file.record("Timeplans", node, "Referenced To").whole("DATA", _LAST_GREEN, _DONT_WALK)
    named = _reference_phases(file, node)
    choices = [_reference(kind, phase) for phase in phases if phase.number in named]
    if not choices:
        code = _reference_code(file, node)
        first = next(barrier_groups(rings))[0][0]
        notes.adjustments.append(f"reference phase {code} is not in use, so the offset is from phase {first}'s Start")
        return clock_s[first], Reference(first, None, "green")
    choices.sort(key=lambda one: one.position_s(rings, splits_s), reverse=kind == _LAST_GREEN)
    starts_s = _starts_s(rings, splits_s)
    for choice in choices:
        at_s = clock_s[choice.phase] + choice.position_s(rings, splits_s) - starts_s[choice.phase]
        if (at_s - offset_s + _SLIP_S) % cycle_s <= 2 * _SLIP_S:
            return offset_s, choice
    notes.to_fill_in.append(f"Offset ({offset_s:g} s) was used, but the phases' Start times disagree; check offset_s")
    return offset_s, choices[0]
