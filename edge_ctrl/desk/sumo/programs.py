"""SUMO's signal programs as rings of stages, and back.

Each state that shows a green and no yellow is a stage. The yellow and all-red states after it are its
clearance, replayed exactly. A stage that the program does not let vary keeps its length.
"""

import copy
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise
from xml.etree.ElementTree import Element

from edge_ctrl.desk.sumo.nema import NemaSettings, parameters, phase_numbers, read_settings
from edge_ctrl.desk.sumo.scenario import seconds
from firmware_bridge.rings import MAX_PHASES, Rings

GREENS = "Gg"
DEFAULT_MIN_GREEN_S = 5  # netconvert's own choice
_STRENGTH = "Ggysu"  # where rings show a link different lamps, the earliest of these wins
_LONGEST_CLEARANCE_S = 25  # of yellow, and of red
_NO_PHASE = 0  # fills an empty place in a NEMA ring
_DEFAULT_GAP_S = "3"  # of SUMO's actuated control
_NEMA_YELLOW_S = "3"  # where a phase gives none
_NEMA_RED_S = "2"


class Unusable(ValueError):
    """A program that cannot be put as rings of stages."""


@dataclass(frozen=True)
class Stage:
    state: str
    green_s: int
    min_green_s: int
    max_green_s: int | None  # as the program gives it
    clearance: tuple[tuple[int, str], ...]  # (seconds, state)

    @property
    def clearance_s(self) -> int:
        return sum(length_s for length_s, _ in self.clearance)

    @property
    def yellow_s(self) -> int:
        return sum(length_s for length_s, state in self.clearance if "y" in state)

    @property
    def fixed(self) -> bool:
        return self.min_green_s == self.max_green_s

    def clearing(self, elapsed_s: int) -> str | None:
        for length_s, state in self.clearance:
            if elapsed_s < length_s:
                return state
            elapsed_s -= length_s
        return None


@dataclass(frozen=True)
class Walk:
    """A stage's crosswalks."""

    links: frozenset[int]
    walk_s: int
    clear_s: int = 0  # with none, they are green with the stage; otherwise its states leave them out

    @property
    def timed(self) -> bool:
        return self.clear_s > 0


@dataclass(frozen=True)
class Program:
    stages: dict[int, Stage]
    rings: Rings
    offset_s: int  # when stage 1, or the first of each ring, starts
    source: Element
    settings: NemaSettings | None = None
    gap_s: float | None = None  # at which SUMO's actuated control ends a green
    bounded: bool = True  # it states its minimum greens
    walks: dict[int, Walk] = field(default_factory=dict)  # by stage, where the scenario has pedestrians

    @property
    def timed_walks(self) -> dict[int, Walk]:
        return {number: walk for number, walk in self.walks.items() if walk.timed}

    @property
    def splits_s(self) -> dict[int, int]:
        return {number: stage.green_s + stage.clearance_s for number, stage in self.stages.items()}

    @property
    def link_count(self) -> int:
        return len(next(iter(self.stages.values())).state)

    @property
    def nema(self) -> bool:
        return self.source.get("type") == "NEMA"


def greens(state: str) -> set[int]:
    return {link for link, lamp in enumerate(state) if lamp in GREENS}


def with_lamp(state: str, links: Collection[int], lamp: str) -> str:
    return "".join(lamp if link in links else own for link, own in enumerate(state))


def combine(states: list[str], links: int) -> str:
    """What several rings show together."""
    if len(states) == 1:
        return states[0]
    shown = zip("r" * links, *states, strict=True)
    return "".join(next((lamp for lamp in _STRENGTH if lamp in lamps), "r") for lamps in shown)


def read_program(element: Element, begin_s: int = 0) -> Program:
    try:
        program = _read_nema(element, begin_s) if element.get("type") == "NEMA" else _read_sequence(element, begin_s)
    except Unusable:
        raise
    except (KeyError, ValueError, OverflowError) as error:
        raise Unusable(f"its program is incomplete: {error}") from None
    if len(program.stages) > MAX_PHASES:
        raise Unusable(f"its program has {len(program.stages)} stages, and the limit is {MAX_PHASES}")
    if len(program.stages) < 2 or all(stage.fixed for stage in program.stages.values()):
        raise Unusable("its program has no two stages to share time between")
    for stage in program.stages.values():
        if max(stage.yellow_s, stage.clearance_s - stage.yellow_s) > _LONGEST_CLEARANCE_S:
            raise Unusable(f"its program has a clearance of over {_LONGEST_CLEARANCE_S} s")
    return program


def _whole(phase: Element, key: str, default: str = "") -> int:
    """Rounded up, so that no clearance or minimum is shortened."""
    return math.ceil(seconds(phase.get(key) or default) - 1e-9)


def _exact_s(phases: Iterable[Element], key: str = "duration") -> float:
    return sum(seconds(phase.get(key) or phase.attrib["duration"]) for phase in phases)


def _min_duration_s(phase: Element) -> int:
    return _whole(phase, "minDur", phase.attrib["duration"])


def _max_duration_s(phase: Element) -> int:
    return _whole(phase, "maxDur", phase.attrib["duration"])


def _has_no_maximum(phase: Element) -> bool:
    return "minDur" in phase.attrib and "maxDur" not in phase.attrib


def _varies(phase: Element) -> bool:
    return _exact_s([phase], "minDur") < _exact_s([phase], "maxDur") or _has_no_maximum(phase)


def _at_least_its_minimum(phase: Element) -> Element:
    """Only a static program goes by `duration`."""
    longer = copy.copy(phase)
    longer.attrib = {**phase.attrib, "duration": str(max(_exact_s([phase]), _exact_s([phase], "minDur")))}
    return longer


def _duration_s(phases: Iterable[Element]) -> int:
    return sum(_whole(phase, "duration") for phase in phases)


def _state(phase: Element) -> str:
    return phase.attrib["state"].replace("Y", "y")


def _is_stage(state: str) -> bool:
    return "y" not in state and "u" not in state and any(lamp in state for lamp in GREENS)


def _offset_s(element: Element, begin_s: int) -> int:
    offset = element.get("offset", "0")
    return begin_s if offset == "begin" else round(seconds(offset))


def _read_sequence(element: Element, begin_s: int) -> Program:
    kind = element.get("type", "static")
    phases = element.findall("phase")
    bounded = any(_varies(phase) for phase in phases if _is_stage(_state(phase)))
    if kind != "static":
        phases = [_at_least_its_minimum(phase) for phase in phases]
    offset_s: float = _offset_s(element, begin_s)
    if any(phase.get("next") for phase in phases):
        phases, offset_s = _in_running_order(phases, offset_s, begin_s, chooses=kind == "actuated")
    states = [_state(phase) for phase in phases]
    starts = [index for index, state in enumerate(states) if _is_stage(state) and state != states[index - 1]]
    if not starts:
        raise Unusable("its program has no two stages to share time between")
    # A green that runs across the end of the list is one stage, and the cycle starts with it.
    first = starts[-1] if _is_stage(states[0]) and starts[0] > 0 else starts[0]
    runs: list[list[Element]] = []
    clearances: list[list[tuple[int, str]]] = []
    starts_s = []
    cycle_s = 0.0
    for state, alike in groupby(phases[first:] + phases[:first], _state):
        run = list(alike)
        if _is_stage(state):
            runs.append(run)
            clearances.append([])
            starts_s.append(round(cycle_s))
        else:
            clearances[-1].append((_duration_s(run), state))
        cycle_s += _exact_s(run)
    offset_s += _exact_s(phases[:first])
    stages = {}
    for number, (green, clearance) in enumerate(zip(runs, clearances, strict=True), 1):
        stages[number] = _stage(_state(green[0]), green, tuple(clearance), bounded)
    if not bounded:
        stages = _with_crossing_times_kept(stages)
    for number, (start_s, end_s) in enumerate(pairwise([*starts_s, round(cycle_s)]), 1):
        stages[number] = _with_split(stages[number], end_s - start_s)
    ring = (tuple(stages),)  # with no barrier
    actuated = bounded and kind == "actuated"
    gap_s = seconds(parameters(element).get("max-gap", _DEFAULT_GAP_S)) if actuated else None
    return Program(stages, (ring,), round(offset_s), element, gap_s=gap_s, bounded=bounded)


def _with_split(stage: Stage, split_s: int) -> Stage:
    """The green gives up what rounding added to the clearance, so that the cycle keeps its length."""
    return replace(stage, green_s=max(stage.min_green_s, split_s - stage.clearance_s))


def _in_running_order(
    listed: list[Element], offset_s: float, begin_s: int, chooses: bool
) -> tuple[list[Element], float]:
    """The cycle that `next` makes of a program's phases, and a time at which the first of them starts."""
    # SUMO places the start of the run by the listed order, and follows `next` from there.
    start_s = begin_s - (begin_s - offset_s) % max(1, _exact_s(listed))
    index = 0
    while index + 1 < len(listed) and start_s + _exact_s([listed[index]]) <= begin_s:
        start_s += _exact_s([listed[index]])
        index += 1
    path: list[int] = []
    while index not in path:
        path.append(index)
        successors = _successors(listed, index)
        index = index + 1 if chooses and index + 1 in successors else successors[0]
    lead_in = path[: path.index(index)]
    cycle = path[len(lead_in) :]
    if chooses:
        _check_branches(listed, cycle)
    before_first = path[: path.index(min(cycle))]
    in_order = cycle[len(before_first) - len(lead_in) :] + before_first[len(lead_in) :]
    return [listed[index] for index in in_order], start_s + _exact_s(listed[index] for index in before_first)


def _successors(listed: list[Element], index: int) -> list[int]:
    successors = [int(word) for word in listed[index].get("next", "").split()] or [(index + 1) % len(listed)]
    if not all(0 <= successor < len(listed) for successor in successors):
        raise Unusable(f"its program's phase {index} has a `next` that is not a phase")
    return successors


def _check_branches(listed: list[Element], cycle: list[int]) -> None:
    """A branch may be a short cut, but it must not be the only way to a link's green."""
    reached = list(cycle)
    for index in reached:
        reached += [successor for successor in _successors(listed, index) if successor not in reached]

    def served(indices: list[int]) -> set[int]:
        return {link for index in indices for link in greens(_state(listed[index]))}

    if served(reached) != served(cycle):
        raise Unusable("its program branches, and some links have green only on a branch")


def _with_crossing_times_kept(stages: dict[int, Stage]) -> dict[int, Stage]:
    kept = {*_clearing_crossings(stages), *_head_starts(stages)}
    return stages | {number: replace(stages[number], min_green_s=stages[number].green_s) for number in kept}


def _states(stages: dict[int, Stage]) -> Iterator[tuple[int | None, str]]:
    """One cycle, as (its stage unless it is a clearance, state)."""
    for number, stage in stages.items():
        yield number, stage.state
        yield from ((None, state) for _, state in stage.clearance)


def _clearing_crossings(stages: dict[int, Stage]) -> Iterator[int]:
    """The stages between a crossing's green and the next conflicting one. Only a crossing has no yellow."""
    cycle = list(_states(stages))
    lit = [greens(state) for _, state in cycle]
    clearing: set[int] = set()
    for (_, before), (number, state) in pairwise(cycle * 3):
        ended = {link for link in greens(before) if state[link] == "r"}
        green = greens(state)
        still_clearing = set()
        for link in (clearing | ended) - green:
            compatible = {other for together in lit if link in together for other in together}
            if green <= compatible:
                still_clearing.add(link)
        clearing = still_clearing
        if number and (clearing or (ended and _is_stage(before))):
            yield number


def _head_starts(stages: dict[int, Stage]) -> Iterator[int]:
    """The stages in which crossings have green alone, before traffic joins them."""
    with_yellow = {link for _, state in _states(stages) for link, lamp in enumerate(state) if lamp == "y"}
    for number, stage in stages.items():
        following = stages.get(number + 1, stages[1])
        lit = greens(stage.state)
        if not stage.clearance and lit.isdisjoint(with_yellow) and lit < greens(following.state):
            yield number


def _stage(state: str, run: list[Element], clearance: tuple[tuple[int, str], ...], bounded: bool) -> Stage:
    green_s = max(1, _duration_s(run))
    if not bounded:
        return Stage(state, green_s, min(green_s, DEFAULT_MIN_GREEN_S), None, clearance)
    low_s = max(1, sum(_min_duration_s(phase) for phase in run))
    if any(map(_has_no_maximum, run)):
        return Stage(state, max(green_s, low_s), low_s, None, clearance)
    high_s = sum(_max_duration_s(phase) for phase in run)
    return Stage(state, max(green_s, low_s), low_s, max(high_s, low_s), clearance)


def _read_nema(element: Element, begin_s: int) -> Program:
    params = parameters(element)
    settings = read_settings(element)
    stages = {}
    for phase in element.findall("phase"):
        stages[int(phase.attrib["name"])] = _nema_stage(phase, coordinated=bool(settings.coordinated))
    barriers: set[int] = set()
    for key in ("barrierPhases", "barrier2Phases", "coordinatePhases"):
        barriers.update(phase_numbers(params.get(key, "")))
    seen = {_NO_PHASE}
    rings = []
    for key in ("ring1", "ring2"):
        order = phase_numbers(params.get(key, ""))
        cut = _barrier_position(order, barriers)
        ring = []
        for run in (order[:cut], order[cut:]):
            # A phase that both rings name, as at a T junction, is timed by the first.
            ring.append(tuple(number for number in dict.fromkeys(run) if number not in seen))
        if any(ring):
            rings.append(tuple(ring))
        seen.update(order)
    if seen - {_NO_PHASE} != stages.keys() or max(stages) > MAX_PHASES:
        raise Unusable("its NEMA rings do not name exactly its phases, 1 to 16")
    program = Program(stages, tuple(rings), _offset_s(element, begin_s), element, settings)
    return replace(program, offset_s=program.offset_s - settings.offset_reference_s(program.rings, program.splits_s))


def _barrier_position(order: list[int], barriers: set[int]) -> int:
    """How many of a ring's phases come before its first barrier; half of them, if the program does not say."""
    for position, number in enumerate(order[:-1], 1):
        if number in barriers:
            return position
    return len(order) // 2


def _nema_stage(phase: Element, coordinated: bool) -> Stage:
    state = phase.attrib["state"]
    low_s = max(1, _min_duration_s(phase))
    high_s = max(low_s, _max_duration_s(phase))
    yellow = "".join("y" if lamp in GREENS else "r" for lamp in state)
    red = "r" * len(state)
    clearance = ((_whole(phase, "yellow", _NEMA_YELLOW_S), yellow), (_whole(phase, "red", _NEMA_RED_S), red))
    stage = Stage(state, high_s, low_s, None, clearance)
    if not coordinated:
        return stage
    clearance_s = seconds(phase.get("yellow") or _NEMA_YELLOW_S) + seconds(phase.get("red") or _NEMA_RED_S)
    return _with_split(stage, round(_exact_s([phase], "maxDur") + clearance_s))


def sequence(program: Program, splits_s: Mapping[int, int], starts_s: Mapping[int, int]) -> Iterator[tuple[int, str]]:
    """One fixed cycle as (seconds, state). Each walk lasts as long as its clearance allows."""

    def shown(second: int) -> str:
        states = []
        for number, stage in program.stages.items():
            elapsed_s = second - starts_s[number]
            green_s = splits_s[number] - stage.clearance_s
            if not 0 <= elapsed_s < splits_s[number]:
                continue
            walk = program.walks.get(number)
            if walk and walk.timed and elapsed_s < green_s - walk.clear_s:
                states.append(with_lamp(stage.state, walk.links, "G"))
            elif elapsed_s < green_s:
                states.append(stage.state)
            else:
                states.append(stage.clearing(elapsed_s - green_s) or stage.state)
        return combine(states, program.link_count)

    cycle_s = max(starts_s[number] + split_s for number, split_s in splits_s.items())
    return ((len(list(run)), state) for state, run in groupby(map(shown, range(cycle_s))))
