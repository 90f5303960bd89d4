"""SUMO's signal programs as rings of stages, and back.

Each state that shows a green and no yellow is a stage. The yellow and all-red states after it are its
clearance, replayed exactly. A stage that the program does not let vary keeps its length.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from xml.etree.ElementTree import Element

from edge_ctrl.desk.sumo.scenario import seconds
from firmware_bridge.rings import MAX_PHASES, Rings

GREENS = "Gg"
DEFAULT_MIN_GREEN_S = 5  # netconvert's own choice
_STRENGTH = "Ggysu"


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
            if (elapsed_s := elapsed_s - length_s) < 0:
                return state
        return None


@dataclass(frozen=True)
class Program:
    stages: dict[int, Stage]
    rings: Rings
    offset_s: int  # when stage 1, or the first of each ring, starts
    source: Element

    @property
    def splits_s(self) -> dict[int, int]:
        return {number: stage.green_s + stage.clearance_s for number, stage in self.stages.items()}

    @property
    def nema(self) -> bool:
        return self.source.get("type") == "NEMA"


def combine(states: list[str], links: int) -> str:
    """What several rings show together."""
    if len(states) == 1:
        return states[0]
    shown = zip("r" * links, *states, strict=True)
    return "".join(next((lamp for lamp in _STRENGTH if lamp in lamps), "r") for lamps in shown)


def read_program(element: Element) -> Program:
    try:
        program = _read_nema(element) if element.get("type") == "NEMA" else _read_sequence(element)
    except (KeyError, ValueError, OverflowError) as error:
        raise Unusable(str(error) if isinstance(error, Unusable) else f"its program is incomplete: {error}") from None
    if len(program.stages) > MAX_PHASES:
        raise Unusable(f"its program has {len(program.stages)} stages, and the limit is {MAX_PHASES}")
    if sum(not stage.fixed for stage in program.stages.values()) < 1 or len(program.stages) < 2:
        raise Unusable("its program has no two stages to share time between")
    if any(max(stage.yellow_s, stage.clearance_s - stage.yellow_s) > 25 for stage in program.stages.values()):
        raise Unusable("its program has a clearance of over 25 s")
    return program


def _whole(phase: Element, key: str, default: str = "") -> int:
    """Rounded up, so that no clearance or minimum is shortened."""
    return math.ceil(seconds(phase.get(key) or default) - 1e-9)


def _read_sequence(element: Element) -> Program:
    phases = element.findall("phase")
    bounded = any(_whole(p, "minDur", p.attrib["duration"]) < _whole(p, "maxDur", p.attrib["duration"]) for p in phases)

    def state(phase: Element) -> str:
        return phase.attrib["state"].replace("Y", "y")

    def is_stage(text: str) -> bool:
        return "y" not in text and "u" not in text and any(lamp in text for lamp in GREENS)

    starts = [n for n, phase in enumerate(phases) if is_stage(state(phase)) and state(phase) != state(phases[n - 1])]
    if not starts:
        raise Unusable("its program has no two stages to share time between")
    # A green that runs across the end of the list is one stage, and the cycle starts with it.
    first = starts[-1] if is_stage(state(phases[0])) and starts[0] > 0 else starts[0]
    stages: list[tuple[list[Element], list[tuple[int, str]]]] = []
    for text, run in groupby(phases[first:] + phases[:first], state):
        if is_stage(text):
            stages.append((list(run), []))
        else:
            stages[-1][1].append((sum(_whole(phase, "duration") for phase in run), text))
    offset = element.get("offset", "0")
    offset_s = round(0 if offset == "begin" else seconds(offset)) + sum(_whole(p, "duration") for p in phases[:first])
    built = {n: _stage(state(run[0]), run, tuple(after), bounded) for n, (run, after) in enumerate(stages, 1)}
    return Program(built, ((tuple(built),),), offset_s, element)


def _stage(state: str, run: list[Element], clearance: tuple[tuple[int, str], ...], bounded: bool) -> Stage:
    green_s = max(1, sum(_whole(phase, "duration") for phase in run))
    if not bounded:
        return Stage(state, green_s, min(green_s, DEFAULT_MIN_GREEN_S), None, clearance)
    low_s, high_s = (sum(_whole(p, key, p.attrib["duration"]) for p in run) for key in ("minDur", "maxDur"))
    low_s = max(1, low_s)
    return Stage(state, max(green_s, low_s), low_s, max(high_s, low_s), clearance)


def _read_nema(element: Element) -> Program:
    params = {param.attrib["key"]: param.get("value", "") for param in element.findall("param")}

    def numbers(*keys: str) -> list[int]:
        return [int(word) for key in keys for word in params.get(key, "").split(",") if word.strip()]

    stages = {}
    for phase in element.findall("phase"):
        state, low_s = phase.attrib["state"], max(1, _whole(phase, "minDur", phase.attrib["duration"]))
        high_s = max(low_s, _whole(phase, "maxDur", phase.attrib["duration"]))
        yellow, red = ("".join(lamp if lit in GREENS else "r" for lit in state) for lamp in "yr")
        clearance = ((_whole(phase, "yellow", "3"), yellow), (_whole(phase, "red", "2"), red))
        stages[int(phase.attrib["name"])] = Stage(state, high_s, low_s, None, clearance)
    barriers, seen, rings = set(numbers("barrierPhases", "barrier2Phases", "coordinatePhases")), {0}, []
    for key in ("ring1", "ring2"):
        order = numbers(key)
        cut = next((n + 1 for n, number in enumerate(order[:-1]) if number in barriers), len(order) // 2)
        # A phase that both rings name, as at a T junction, is timed by the first.
        rings.append(tuple(tuple(n for n in dict.fromkeys(run) if n not in seen) for run in (order[:cut], order[cut:])))
        seen.update(order)
    if seen - {0} != stages.keys() or max(stages) > MAX_PHASES:
        raise Unusable("its NEMA rings do not name exactly its phases, 1 to 16")
    return Program(
        stages, tuple(ring for ring in rings if any(ring)), round(seconds(element.get("offset", "0"))), element
    )


def sequence(program: Program, splits_s: Mapping[int, int], starts_s: Mapping[int, int]) -> Iterator[tuple[int, str]]:
    """One fixed cycle as (seconds, state)."""
    links = len(next(iter(program.stages.values())).state)

    def shown(second: int) -> str:
        states = []
        for number, stage in program.stages.items():
            if 0 <= (elapsed_s := second - starts_s[number]) < splits_s[number]:
                over_s = elapsed_s - (splits_s[number] - stage.clearance_s)
                states.append(stage.state if over_s < 0 else stage.clearing(over_s) or stage.state)
        return combine(states, links)

    cycle_s = max(starts_s[number] + split_s for number, split_s in splits_s.items())
    return ((len(list(run)), state) for state, run in groupby(map(shown, range(cycle_s))))
