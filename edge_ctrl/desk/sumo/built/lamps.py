"""What each of a signal's links shows, from the phases that its controller is timing."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from edge_ctrl.desk.sumo.built.counts import kerb_turn, towards_kerb_deg
from edge_ctrl.desk.sumo.built.headings import heading_deg, turned_deg
from edge_ctrl.desk.sumo.built.movements import Movement
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.timing import ROUNDING_S, Timing
from firmware_bridge.rings import following_phase

_ONCOMING_DEG = 135  # approaches at least this far apart face each other


@dataclass(frozen=True)
class _Face:
    """The lamps that one link's drivers see."""

    group: int
    phases: frozenset[int]  # protected or permitted
    oncoming: tuple[int, ...]  # the links that it must give way to, if it turns across them
    on_red: bool


class Faces:
    def __init__(self, corridor: Corridor, at: int, links: Sequence[Movement]) -> None:
        self.timing = Timing(corridor.signals[at], corridor.patterns[0])
        self.faces = [_face(corridor, one, links) for one in links]
        # (a lane group, a phase that serves it): the later phases into which its green can run on
        self._runs_on: dict[tuple[int, int], tuple[int, ...]] = {}
        for group, windows in enumerate(self.timing.windows):
            for window in windows:
                for place, phase in enumerate(window.phases):
                    self._runs_on[group, phase] = window.phases[place + 1 :]

    def state(self, green: Collection[int], yellow: Collection[int], changing: Collection[tuple[int, int]]) -> str:
        """`changing` has (the phase that is clearing, the one that comes next) for each ring that is between two."""
        moving = [self._moving(face, green, changing) for face in self.faces]
        stopping = [not face.phases.isdisjoint(yellow) for face in self.faces]
        lamps = []
        for link, face in enumerate(self.faces):
            if moving[link]:
                opposed = any(moving[other] or stopping[other] for other in face.oncoming)
                lamps.append("g" if opposed else "G")
            elif stopping[link]:
                lamps.append("y")
            else:
                lamps.append("s" if face.on_red else "r")
        return "".join(lamps)

    def _moving(self, face: _Face, green: Collection[int], changing: Collection[tuple[int, int]]) -> bool:
        carried = any(new in self._runs_on.get((face.group, old), ()) for old, new in changing)
        return carried or not face.phases.isdisjoint(green)

    def fixed_cycle(self) -> Iterator[tuple[int, str]]:
        """The background plan with every phase running its whole split, as (seconds, state)."""
        states = map(self._fixed_state, range(self.timing.cycle_s))
        return ((len(list(run)), state) for state, run in groupby(states))

    def _fixed_state(self, second: int) -> str:
        timing = self.timing
        green = []
        yellow = []
        changing = []
        for phase in timing.signal.phases:
            if not timing.starts_s[phase.number] <= second < timing.ends_s[phase.number]:
                continue
            yellow_from_s = timing.ends_s[phase.number] - math.ceil(phase.clearance_s - ROUNDING_S)
            if second < yellow_from_s:
                green.append(phase.number)
                continue
            changing.append((phase.number, following_phase(timing.rings, phase.number)))
            if second < yellow_from_s + phase.yellow_s:
                yellow.append(phase.number)
        return self.state(green, yellow, changing)


def _face(corridor: Corridor, movement: Movement, links: Sequence[Movement]) -> _Face:
    group = corridor.signals[movement.at].lane_groups[movement.group]
    oncoming = [link for link, other in enumerate(links) if _crosses(corridor, movement, other)]
    return _Face(
        group=movement.group,
        phases=frozenset(group.phases + group.permitted_phases),
        oncoming=tuple(oncoming),
        on_red=group.turn_on_red and movement.turn == kerb_turn(corridor),
    )


def _crosses(corridor: Corridor, turn: Movement, other: Movement) -> bool:
    if towards_kerb_deg(corridor, turn.turn) >= 0 or towards_kerb_deg(corridor, other.turn) < 0:
        return False
    if other.turn != "through" and other.leg != turn.leg:
        return False
    signal = corridor.signals[turn.at]
    own = signal.approach[turn.approach]
    theirs = signal.approach[other.approach]
    apart_deg = abs(turned_deg(heading_deg(own), heading_deg(theirs)))
    return own.junction == theirs.junction and apart_deg >= _ONCOMING_DEG
