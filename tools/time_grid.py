"""Times the grid of `make_grid.py` for its own actuated controllers, and rewrites `grid_plan.json`.

    python tools/time_grid.py

The cyclic model, calibrated against SUMO, gives the best splits and offsets for each cycle length. The controllers
then run each plan in SUMO on the tuning seeds, and the one with the least person delay is kept.
"""

import json
import statistics
import sys
import tempfile
from pathlib import Path
from typing import Any

from edge_ctrl.desk.sumo.cyclic import CyclicModel, Plan
from edge_ctrl.desk.sumo.importer import import_sumo
from edge_ctrl.desk.sumo.nema import read_settings
from edge_ctrl.desk.sumo.programming import programmed
from edge_ctrl.desk.sumo.run import Job, run
from edge_ctrl.desk.sumo.site import Site
from edge_ctrl.desk.sumo.tuning import SEEDS
from edge_ctrl.desk.sumo.unadvised import Unadvised
from edge_ctrl.site.timing import Timing

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from tools import make_grid

CYCLES_S = (50, 55, 60, 70, 80)
RESTARTS = 3  # from random offsets
FINALISTS = 2


class Race:
    def __init__(self, site: Site) -> None:
        self._site = site
        self.delays_pax_h: dict[Plan, list[float]] = {}

    def enter(self, plan: Plan, seed: int) -> dict[str, float]:
        """Returns the delay on each approach."""
        corridor = programmed(self._site, plan.applied(self._site.corridor))
        metrics = run(Job(self._site, corridor, Unadvised(), seed)).metrics
        self.delays_pax_h.setdefault(plan, []).append(metrics.total_pax_h)
        print(f"cycle {plan.cycle_s} s, seed {seed}: {metrics.total_pax_h:.1f} person-hours", flush=True)
        return metrics.approach_delay_s

    def best(self, plans: list[Plan]) -> list[Plan]:
        return sorted(plans, key=lambda plan: statistics.fmean(self.delays_pax_h[plan]))


def best_plan(site: Site) -> Plan:
    race = Race(site)
    own = Plan.of(site.surveyed)
    race.enter(own, SEEDS[0])
    for cycle_s in CYCLES_S:
        model = CyclicModel(site, cycle_s, demand=1.0)
        _, plan = model.optimize(own.rescaled(site.surveyed, cycle_s), RESTARTS)[0]
        model.calibrate(plan, race.enter(plan, SEEDS[0]))
        _, calibrated = model.climb(plan)
        if calibrated != plan:
            race.enter(calibrated, SEEDS[0])
    finalists = race.best(list(race.delays_pax_h))[:FINALISTS]
    for plan in finalists:
        race.enter(plan, SEEDS[1])
    return race.best(finalists)[0]


def as_programmed(site: Site, plan: Plan) -> dict[str, Any]:
    """SUMO's offsets mark the start of a coordinated green, and ours the start of the rings."""
    corridor = plan.applied(site.corridor)
    signals = {}
    for signal, junction in zip(corridor.signals, site.junctions, strict=True):
        timing = Timing(signal, corridor.patterns[0])
        reference_s = read_settings(junction.program.source).offset_reference_s(timing.rings, timing.splits_s)
        offset_s = round(timing.offset_s + reference_s) % plan.cycle_s
        signals[signal.name] = {"offset_s": offset_s, "splits_s": dict(sorted(timing.splits_s.items()))}
    return {"cycle_s": plan.cycle_s, "signals": dict(sorted(signals.items()))}


def as_text(plan: dict[str, Any]) -> str:
    rows = ",\n".join(f'  "{name}": {json.dumps(signal)}' for name, signal in plan["signals"].items())
    return f'{{"cycle_s": {plan["cycle_s"]}, "signals": {{\n{rows}\n}}}}\n'


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        scenario = make_grid.build(Path(scratch), json.loads(make_grid.PLAN.read_text()))
        grid = import_sumo(scenario, ["all"], "presence")
        make_grid.PLAN.write_text(as_text(as_programmed(grid, best_plan(grid))))
