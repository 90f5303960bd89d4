"""How well the simulated flows match the counts."""

import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from edge_ctrl.desk.sumo.built.demand import DEMAND_S
from edge_ctrl.desk.sumo.built.model import COUNTED_FROM_S, COUNTS_FILE, Model
from edge_ctrl.desk.sumo.built.movements import Entry, Leg, Movement
from edge_ctrl.desk.sumo.scenario import elements

GOOD_GEH = 5


@dataclass(frozen=True)
class Fit:
    signal: str
    approach: str
    turn: str
    counted_vph: float
    simulated_vph: float
    geh: float
    above_capacity: bool

    @property
    def poor(self) -> bool:
        return self.geh >= GOOD_GEH and not self.above_capacity


def geh(simulated_vph: float, counted_vph: float) -> float:
    """The usual measure of a traffic model's fit: a difference, scaled by the chance variation at that flow."""
    return math.sqrt(2 * (simulated_vph - counted_vph) ** 2 / (simulated_vph + counted_vph))


def fits(model: Model, runs: Sequence[Path], demand: float) -> list[Fit]:
    """For each movement with a count, from the mean of these runs' flows."""
    entered = [_entered(folder) for folder in runs]
    sharing: dict[tuple[Entry, Leg], list[Movement]] = defaultdict(list)
    for movement in model.movements.all:
        sharing[movement.entry, movement.leg].append(movement)
    found = []
    for key, movements in sharing.items():
        counted_vph = demand * sum(one.counted_vph for one in movements)
        if round(counted_vph) == 0:
            continue
        vehicles = statistics.fmean(sum(run.get(edge, 0) for edge in model.counters[key]) for run in entered)
        simulated_vph = vehicles * 3600 / (DEMAND_S - COUNTED_FROM_S)
        first = movements[0]
        fit = Fit(
            signal=model.counted.signals[first.at].name,
            approach=first.approach,
            turn=first.turn,
            counted_vph=round(counted_vph),
            simulated_vph=round(simulated_vph),
            geh=round(geh(simulated_vph, counted_vph), 2),
            above_capacity=any(one.flow_vph < one.counted_vph for one in movements),
        )
        found.append(fit)
    return found


def share_fitting(found: Sequence[Fit]) -> float | None:
    judged = [one for one in found if not one.above_capacity]
    return round(len([one for one in judged if not one.poor]) / len(judged), 3) if judged else None


def _entered(folder: Path) -> dict[str, float]:
    return {edge.attrib["id"]: float(edge.get("entered", 0)) for edge in elements(folder / COUNTS_FILE, "edge")}
