"""A SUMO network's signalled crosswalks, and the walks that its programs give them.

SUMO shows a crosswalk green with its stage, and knows no pedestrian clearance. A NEMA program may state one for each
phase, with its walk, in the parameters `walk.4` and `ped-clear.4`. SUMO ignores those, and our cabinets time them.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

from edge_ctrl.desk.sumo.nema import parameters
from edge_ctrl.desk.sumo.programs import GREENS, Program, Stage, Unusable, Walk, greens, with_lamp
from edge_ctrl.desk.sumo.scenario import elements, seconds

# The usual figures of the US Manual on Uniform Traffic Control Devices.
_WALK_S = 7
_WALKING_MPS = 1.07
_LONGEST_S = 120  # of a walk or a clearance; together they fit the longest green of a corridor file


@dataclass(frozen=True)
class Crosswalk:
    edge: str
    signal: str
    links: frozenset[int]  # one, or one for each way
    kerbs: tuple[str, ...]  # the walking areas at its ends
    length_m: float


def read_crosswalks(net: Path) -> list[Crosswalk]:
    lengths_m = {}
    kerbs = defaultdict(list)
    links = defaultdict(set)
    signals = {}
    for element in elements(net, "edge", "connection"):  # in that order
        if element.get("function") == "crossing":
            lengths_m[element.attrib["id"]] = float(element[0].get("length", 0))
        ends = (element.get("from", ""), element.get("to", ""))
        for edge, kerb in (ends, ends[::-1]):
            if element.tag != "connection" or edge not in lengths_m:
                continue
            kerbs[edge].append(kerb)
            if "tl" in element.attrib and int(element.get("linkIndex", -1)) >= 0:
                signals[edge] = element.attrib["tl"]
                links[edge].add(int(element.attrib["linkIndex"]))
    return [
        Crosswalk(edge, signal, frozenset(links[edge]), tuple(kerbs[edge]), lengths_m[edge])
        for edge, signal in signals.items()
    ]


def with_walks(program: Program, crosswalks: Collection[Crosswalk]) -> Program:
    """Each crosswalk belongs to the longest stage that serves it. Its button calls that one."""
    if crosswalks and not program.nema:
        program = _with_idle_stages_as_clearances(program)
    by_stage = defaultdict(list)
    for crosswalk in crosswalks:
        if number := _serving_stage(program, crosswalk):
            by_stage[number].append(crosswalk)
    every_link = {link for crosswalk in crosswalks for link in crosswalk.links}
    stages = dict(program.stages)
    walks = {}
    for number, own in by_stage.items():
        links = frozenset(link for crosswalk in own for link in crosswalk.links)
        if stated := _stated_walk(program, number, links):
            walks[number] = stated
            stages = {other: _without(stage, links) for other, stage in stages.items()}
            continue
        if not program.bounded:
            stages[number] = _long_enough(stages[number], own, every_link)
        walks[number] = Walk(links, stages[number].min_green_s)
    return replace(program, stages=stages, walks=walks)


def _with_idle_stages_as_clearances(program: Program) -> Program:
    """Where some links are always green, the all-red after a walk looks like a stage, and would be called for ever."""
    states = [state for stage in program.stages.values() for state in (stage.state, *(s for _, s in stage.clearance))]
    always_green = set.intersection(*map(greens, states))
    stages: dict[int, Stage] = {}
    for number, stage in program.stages.items():
        if (
            stages
            and len(program.stages) > 2
            and stage.min_green_s == stage.green_s
            and greens(stage.state) <= always_green
        ):
            last = max(stages)
            clearance = (*stages[last].clearance, (stage.green_s, stage.state), *stage.clearance)
            stages[last] = replace(stages[last], clearance=clearance)
        else:
            stages[number] = stage
    return replace(program, stages=stages, rings=((tuple(stages),),))


def _serving_stage(program: Program, crosswalk: Crosswalk) -> int | None:
    """None if it is always green, or never."""
    serving = [number for number, stage in program.stages.items() if crosswalk.links & greens(stage.state)]
    if len(serving) == len(program.stages):
        return None
    return max(serving, key=lambda number: program.stages[number].green_s, default=None)


def _stated_walk(program: Program, number: int, links: frozenset[int]) -> Walk | None:
    params = parameters(program.source)
    keys = (f"walk.{number}", f"ped-clear.{number}")
    if not program.nema or params.keys().isdisjoint(keys):
        return None
    times_s = []
    for key in keys:
        try:
            times_s.append(math.ceil(seconds(params.get(key, ""))))
        except (ValueError, OverflowError):
            times_s.append(0)
        if not 0 < times_s[-1] <= _LONGEST_S:
            raise Unusable(f"its program's parameter {key} must be from 1 to {_LONGEST_S} seconds")
    return Walk(links, *times_s)


def _without(stage: Stage, links: Collection[int]) -> Stage:
    clearance = tuple((length_s, with_lamp(state, links, "r")) for length_s, state in stage.clearance)
    return replace(stage, state=with_lamp(stage.state, links, "r"), clearance=clearance)


def _long_enough(stage: Stage, crosswalks: Iterable[Crosswalk], crosswalk_links: set[int]) -> Stage:
    """A fixed program states no minimum. A stage for pedestrians alone was timed for them, so it keeps its length."""
    needed_s = math.ceil(_WALK_S + max(crosswalk.length_m for crosswalk in crosswalks) / _WALKING_MPS)
    if greens(stage.state) <= crosswalk_links:
        needed_s = stage.green_s
    return replace(stage, min_green_s=max(stage.min_green_s, min(needed_s, stage.green_s)))


def mean_wait_s(crosswalk: Crosswalk, cycle: Iterable[tuple[int, str]]) -> float:
    """For people who come at random to a fixed cycle of (seconds, state)."""
    link = min(crosswalk.links)
    walking = [state[link] in GREENS for length_s, state in cycle for _ in range(length_s)]
    first_walk = walking.index(True) if True in walking else 0
    return sum(red_s**2 / 2 for red_s in _reds_s(walking[first_walk:] + walking[:first_walk])) / len(walking)


def _reds_s(walking: list[bool]) -> Iterator[int]:
    return (len(list(run)) for walks, run in groupby(walking) if not walks)
