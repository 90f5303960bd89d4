"""Makes each opponent as strong as we can, on seeds that are never reported."""

import json
import math
import os
import statistics
from collections.abc import Callable, Sequence
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from typing import TypeVar

from edge_ctrl import __version__
from edge_ctrl.desk.sumo.cyclic import CyclicModel, Plan, split_moves
from edge_ctrl.desk.sumo.logics import Actuation
from edge_ctrl.desk.sumo.opponents import Pressure, Priority
from edge_ctrl.desk.sumo.pool import Pool
from edge_ctrl.desk.sumo.run import Driver, Fixed, Job
from edge_ctrl.desk.sumo.site import Site
from edge_ctrl.desk.sumo.unadvised import Unadvised
from edge_ctrl.errors import InputError
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.retime import shortest_cycle_s
from edge_ctrl.site.write import format_corridor
from firmware_bridge import schema
from firmware_bridge.rings import MAX_CYCLE_S

SEEDS = (101, 102, 103)
_CALIBRATIONS = 5
_FINALISTS = 3
_SHORTEST_CYCLE_S = 20  # that a corridor file allows
_CYCLE_STEP_S = 10
_CYCLE_RANGE_S = 100  # tried above the shortest that holds the minimum greens
_CYCLES_RESTARTED = 4  # the best cycle lengths are also climbed from random offsets
_RESTARTS = 3
_SPLIT_STEPS_S = (2, 4)
_OFFSET_STEPS_S = (-8, -4, 4, 8)
# The model is trusted on offsets more than on splits, so splits get more of each round's trials in SUMO.
_SPLIT_TRIALS = 3
_OFFSET_TRIALS = 1
_T = TypeVar("_T")
_D = TypeVar("_D", Actuation, Priority, Pressure)

_ACTUATIONS = [
    Actuation(),
    Actuation(gap_s=2),
    *(Actuation(gap_s=gap_s, max_green=max_green) for gap_s in (2, 3) for max_green in (1.2, 1.8)),
    *(Actuation(coordinated=True, gap_s=gap_s) for gap_s in (2, 3, 4)),
]
_PRIORITIES = [
    Priority(gap_s, extension_s, early_s) for gap_s in (2.5, 4) for extension_s, early_s in ((6, 0), (10, 3), (10, 8))
]
_EXTENSIONS_AND_EARLY_GREENS_S = ((3, 0), (6, 0), (6, 3), (10, 0), (10, 3), (10, 8))
_PRESSURES = [Pressure(reach_m, loyalty) for reach_m in (60, 120) for loyalty in (2, 4, 8)]


class Tuner:
    """Results are kept in the user's cache folder, by the content of the scenario."""

    def __init__(self, site: Site, pool: Pool, demand: float, pinned_s: int | None, effort: int) -> None:
        self._site = site
        self._pretimed = site.without_buttons
        self._pool = pool
        self._demand = demand
        self._pinned_s = pinned_s
        self._effort = effort
        self._costs: dict[tuple[Plan, Driver, int], float] = {}
        timing_text = format_corridor(_timing_only(site.surveyed))
        key = repr((__version__, site.scenario.fingerprint(), timing_text, demand, pinned_s, effort))
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "edge-ctrl"
        self._stem = cache / sha256(key.encode()).hexdigest()[:24]
        self._shortest_s = max(_SHORTEST_CYCLE_S, *map(shortest_cycle_s, self._pretimed.signals))
        if pinned_s is not None and pinned_s < self._shortest_s:
            raise InputError(f"--cycle: {pinned_s} s cannot hold the minimum greens; use {self._shortest_s} or more")

    def fixed(self) -> Corridor:
        return self._plan().applied(self._pretimed)

    def actuation(self) -> Actuation:
        return self._cached("actuated", Actuation, lambda: self._best_of(_ACTUATIONS, "actuated"))

    def priority(self) -> Priority:
        return self._cached("actuated-tsp", Priority, lambda: self._best_of(_PRIORITIES, "actuated-tsp"))

    def own_priority(self, corridor: Corridor, plain: Unadvised) -> Unadvised:
        """For actuated controllers that are programmed as in `corridor`."""
        name = sha256(format_corridor(_timing_only(corridor)).encode()).hexdigest()[:8]
        return self._cached(f"actuated-tsp-{name}", Unadvised, lambda: self._tune_own_priority(corridor, plain))

    def pressure(self) -> Pressure:
        return self._cached(
            "max-pressure", Pressure, lambda: self._best_of(_PRESSURES, "max-pressure", self._site.surveyed)
        )

    def _plan(self) -> Plan:
        return self._cached("fixed", Plan, self._tune_plan)

    def _cached(self, name: str, kind: type[_T], tune: Callable[[], _T]) -> _T:
        path = self._stem.with_suffix(f".{name}.json")
        try:
            return schema.load(kind, json.loads(path.read_text()))
        except (OSError, ValueError):
            found = tune()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(schema.dump(found)))
        except OSError:
            pass  # it will only be tuned again
        return found

    def _cost(
        self, entries: Sequence[tuple[Plan, Driver]], seeds: Sequence[int], label: str, base: Corridor | None = None
    ) -> list[float]:
        wanted = dict.fromkeys((plan, driver, seed) for plan, driver in entries for seed in seeds)
        todo = [key for key in wanted if key not in self._costs]
        jobs = [
            Job(self._site, plan.applied(base or self._pretimed), driver, seed, self._demand, quick=True)
            for plan, driver, seed in todo
        ]
        results = self._pool.run(jobs, f"tuning {label}")
        self._costs.update({key: result.metrics.total_pax_h for key, result in zip(todo, results, strict=True)})
        return [statistics.fmean(self._costs[plan, driver, seed] for seed in seeds) for plan, driver in entries]

    def _race(
        self, entries: Sequence[tuple[Plan, Driver]], label: str, base: Corridor | None = None
    ) -> tuple[Plan, Driver]:
        """All run one seed, and the best few run them all."""
        first_costs = self._cost(entries, SEEDS[:1], label, base)
        ranked = sorted(range(len(entries)), key=first_costs.__getitem__)
        finalists = [entries[index] for index in ranked[:_FINALISTS]]
        costs = self._cost(finalists, SEEDS, label, base)
        return finalists[costs.index(min(costs))]

    def _best_of(self, candidates: Sequence[_D], label: str, base: Corridor | None = None) -> _D:
        plan = self._plan()
        _, winner = self._race([(plan, one) for one in candidates], label, base)
        return candidates[candidates.index(winner)]

    def _tune_own_priority(self, corridor: Corridor, plain: Unadvised) -> Unadvised:
        candidates = [
            replace(plain, extension_s=extension_s, early_s=early_s)
            for extension_s, early_s in _EXTENSIONS_AND_EARLY_GREENS_S
        ]
        _, winner = self._race([(Plan.of(corridor), one) for one in candidates], "actuated-tsp", corridor)
        return next(one for one in candidates if one == winner)

    def _cycles_s(self, own_s: int) -> list[int]:
        if self._pinned_s:
            cycles_s = {self._pinned_s}
        else:
            first_s = math.ceil(self._shortest_s / _CYCLE_STEP_S) * _CYCLE_STEP_S
            cycles_s = {own_s, *range(first_s, first_s + _CYCLE_RANGE_S, _CYCLE_STEP_S)}
        return sorted(cycle_s for cycle_s in cycles_s if cycle_s <= MAX_CYCLE_S)

    def _tune_plan(self) -> Plan:
        corridor = self._pretimed
        start = Plan.of(corridor)
        models = {cycle_s: CyclicModel(self._site, cycle_s, self._demand) for cycle_s in self._cycles_s(start.cycle_s)}
        plans = {cycle_s: start.rescaled(corridor, cycle_s) for cycle_s in models}
        entrants = [start] if start.cycle_s in models else []
        for _ in range(_CALIBRATIONS):
            climbed = [model.climb(plans[cycle_s]) for cycle_s, model in models.items()]
            ranked = [plan for _, plan in sorted(climbed, key=lambda one: one[0])]
            plans = {plan.cycle_s: plan for plan in ranked}
            entrants.append(ranked[0])
            self._calibrate(models, ranked[0])
        kept = _FINALISTS if self._pinned_s else 1
        for cycle_s in list(plans)[:_CYCLES_RESTARTED]:
            optima = models[cycle_s].optimize(plans[cycle_s], _RESTARTS)
            entrants += [plan for _, plan in optima[:kept]]
        winner, _ = self._race([(plan, Fixed()) for plan in dict.fromkeys(entrants)], "fixed")
        return self._polish(winner, models[winner.cycle_s])

    def _calibrate(self, models: dict[int, CyclicModel], plan: Plan) -> None:
        """Runs a plan in SUMO, and corrects the model of every cycle length by what it shows."""
        job = Job(self._site, plan.applied(self._pretimed), Fixed(), SEEDS[0], self._demand)
        (result,) = self._pool.run([job], "tuning fixed")
        self._costs[plan, Fixed(), SEEDS[0]] = result.metrics.total_pax_h
        calibrated = models[plan.cycle_s]
        calibrated.calibrate(plan, result.metrics.approach_delay_s)
        for model in models.values():
            model.efficiency = calibrated.efficiency

    def _polish(self, plan: Plan, model: CyclicModel) -> Plan:
        """Hill-climbs in SUMO, trying first the moves that the cyclic model likes best."""
        tried = {plan}
        for _ in range(self._effort // (_SPLIT_TRIALS + _OFFSET_TRIALS)):
            moves = [move for move in _small_moves(self._pretimed, plan) if move not in tried]
            moves.sort(key=model.person_delay)
            of_splits = [move for move in moves if move.splits_s != plan.splits_s]
            of_offsets = [move for move in moves if move.splits_s == plan.splits_s]
            batch = of_splits[:_SPLIT_TRIALS] + of_offsets[:_OFFSET_TRIALS]
            tried.update(batch)
            own_cost, *batch_costs = self._cost([(one, Fixed()) for one in (plan, *batch)], SEEDS[:1], "fixed")
            hopeful = [plan]
            hopeful += [move for move, cost in zip(batch, batch_costs, strict=True) if cost < own_cost]
            costs = self._cost([(one, Fixed()) for one in hopeful], SEEDS, "fixed")
            better = hopeful[costs.index(min(costs))]
            # A move that failed from the old plan would most likely fail from the new one.
            tried |= {_carried_over(old, plan, better) for old in tried}
            plan = better
        return plan


def _small_moves(corridor: Corridor, plan: Plan) -> list[Plan]:
    count = len(plan.offsets_s)
    moves: list[Plan] = []
    for at in range(count):
        for by_s in _SPLIT_STEPS_S:
            moves += split_moves(corridor, plan, at, by_s)
    spans = []
    for at in range(count):
        alone = range(at, at + 1)
        with_the_rest = range(at, count)
        spans += [span for span in (alone, with_the_rest) if len(span) < count]
    spans.append(range(count))
    moves += [plan.shifted(span, by_s) for span in spans for by_s in _OFFSET_STEPS_S]
    return list(dict.fromkeys(moves))


def _carried_over(move: Plan, before: Plan, after: Plan) -> Plan:
    offsets_s = zip(move.offsets_s, before.offsets_s, after.offsets_s, strict=True)
    splits_s = zip(move.splits_s, before.splits_s, after.splits_s, strict=True)
    return Plan(
        after.cycle_s,
        tuple((moved + new - old) % after.cycle_s for moved, old, new in offsets_s),
        tuple(new if moved == old else moved for moved, old, new in splits_s),
    )


def _timing_only(corridor: Corridor) -> Corridor:
    """Our own settings do not bear on the opponents."""
    return replace(corridor, control=type(corridor.control)())
