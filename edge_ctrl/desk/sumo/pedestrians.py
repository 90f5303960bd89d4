"""Who presses the buttons: SUMO's own persons, or where a corridor file gives only numbers, people drawn from those."""

import random
from collections import Counter
from collections.abc import Iterator

from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sumo.crosswalks import Crosswalk
from edge_ctrl.desk.sumo.engine import libsumo
from edge_ctrl.desk.sumo.programs import GREENS
from edge_ctrl.desk.sumo.site import Site
from edge_ctrl.site.corridor import Corridor, Phase

Press = tuple[int, int]  # signal, phase


def at_the_kerb(crosswalk: Crosswalk) -> Iterator[str]:
    """The persons who are about to use it."""
    for kerb in crosswalk.kerbs:
        for person in libsumo.edge.getLastStepPersonIDs(kerb):
            if libsumo.person.getNextEdge(person) == crosswalk.edge:
                yield person


class SumoPedestrians:
    """Each presses once they have come to a stand at a red. SUMO counts their waits."""

    def __init__(self, site: Site) -> None:
        self._buttons = [
            (at, crosswalk, phase)
            for at, junction in enumerate(site.junctions)
            for crosswalk, phase in junction.buttons.items()
        ]

    def presses(self) -> Iterator[Press]:
        for at, crosswalk, phase in self._buttons:
            if not any(libsumo.person.getWaitingTime(person) > 0 for person in at_the_kerb(crosswalk)):
                continue
            state = libsumo.trafficlight.getRedYellowGreenState(crosswalk.signal)
            if any(state[link] not in GREENS for link in crosswalk.links):
                yield at, phase


class CountedPedestrians:
    """They come at random and wait for the walk. They are not in SUMO, so they hold up no turning driver."""

    def __init__(self, corridor: Corridor, seed: int, until_s: float) -> None:
        self.waited_s = 0.0
        self._random = random.Random(f"walkers {seed}")  # of their own, so that every control meets the same ones
        self._until_s = until_s
        self._crossings = [
            (at, phase) for at, signal in enumerate(corridor.signals) for phase in signal.phases if flow_pph(phase)
        ]
        self._waiting: Counter[Press] = Counter()

    def presses(self, roadside: Roadside) -> Iterator[Press]:
        """For the coming second."""
        for at, phase in self._crossings:
            key = (at, phase.number)
            if roadside.now_s < self._until_s:
                self._waiting[key] += self._newcomers(flow_pph(phase) / 3600)
            lamps = roadside.cabinets[at].lamps
            if phase.number in (lamps.green if phase.walk_with_green else lamps.walk):
                self._waiting[key] = 0
            self.waited_s += self._waiting[key]
            if self._waiting[key] and phase.push_button:
                yield key

    def _newcomers(self, mean: float) -> int:
        whole, part = divmod(mean, 1)
        return int(whole) + (1 if self._random.random() < part else 0)


def flow_pph(phase: Phase) -> float:
    """Without a count of people, each call stands for one."""
    if not phase.walk_s:
        return 0.0
    return phase.ped_calls_per_hour if phase.pedestrians_per_hour is None else phase.pedestrians_per_hour
