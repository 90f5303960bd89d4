"""Makes each opponent as strong as we can, on seeds that are never reported."""

import json
import os
import statistics
from collections.abc import Callable, Sequence
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from typing import TypeVar

from edge_ctrl import __version__
from edge_ctrl.desk.sumo.cyclic import CyclicModel, Plan, split_moves
from edge_ctrl.desk.sumo.importer import Site
from edge_ctrl.desk.sumo.logics import Actuation
from edge_ctrl.desk.sumo.opponents import Pressure, Priority
from edge_ctrl.desk.sumo.pool import Pool
from edge_ctrl.desk.sumo.run import Driver, Fixed, Job
from edge_ctrl.errors import InputError
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.retime import shortest_cycle_s
from edge_ctrl.site.write import format_corridor
from firmware_bridge import schema

SEEDS = (101, 102, 103)
_CALIBRATIONS = 5
_T = TypeVar("_T")
_D = TypeVar("_D", Actuation, Priority, Pressure)

_ACTUATIONS = [
    Actuation(),
    Actuation(gap_s=2),
    *(Actuation(False, gap_s, max_green) for gap_s in (2, 3) for max_green in (1.2, 1.8)),
    *(Actuation(True, gap_s) for gap_s in (2, 3, 4)),
]
_PRIORITIES = [Priority(gap_s, more_s, early_s) for gap_s in (2.5, 4) for more_s, early_s in ((6, 0), (10, 3), (10, 8))]
_PRESSURES = [Pressure(reach_m, loyalty) for reach_m in (60, 120) for loyalty in (2, 4, 8)]


class Tuner:
    """Results are kept in the user's cache folder, by the content of the scenario."""

    def __init__(self, site: Site, pool: Pool, demand: float, pinned_s: int | None, effort: int) -> None:
        self._site, self._pool, self._demand, self._pinned_s, self._effort = site, pool, demand, pinned_s, effort
        self._costs: dict[tuple[Plan, Driver, int], float] = {}
        signals = site.corridor.signals
        key = repr(
            (
                __version__,
                site.scenario.fingerprint(),
                format_corridor(_timing_only(site.corridor)),
                demand,
                pinned_s,
                effort,
            )
        )
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "edge-ctrl"
        self._stem = cache / sha256(key.encode()).hexdigest()[:24]
        self._shortest_s = max(20, *map(shortest_cycle_s, signals))
        if pinned_s is not None and pinned_s < self._shortest_s:
            raise InputError(f"--cycle: {pinned_s} s cannot hold the minimum greens; use {self._shortest_s} or more")

    def fixed(self) -> Corridor:
        return self._plan().applied(self._site.corridor)

    def actuation(self) -> Actuation:
        return self._cached("actuated", Actuation, lambda: self._best_of(_ACTUATIONS, "actuated"))

    def priority(self) -> Priority:
        return self._cached("actuated-tsp", Priority, lambda: self._best_of(_PRIORITIES, "actuated-tsp"))

    def pressure(self) -> Pressure:
        return self._cached("max-pressure", Pressure, lambda: self._best_of(_PRESSURES, "max-pressure"))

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

    def _cost(self, entries: Sequence[tuple[Plan, Driver]], seeds: Sequence[int], label: str) -> list[float]:
        todo = list(
            dict.fromkeys(k for plan, d in entries for seed in seeds if (k := (plan, d, seed)) not in self._costs)
        )
        jobs = [
            Job(self._site, p.applied(self._site.corridor), d, seed, self._demand, quick=True) for p, d, seed in todo
        ]
        results = self._pool.run(jobs, f"tuning {label}")
        self._costs.update({key: result.metrics.total_pax_h for key, result in zip(todo, results, strict=True)})
        return [statistics.fmean(self._costs[plan, driver, seed] for seed in seeds) for plan, driver in entries]

    def _race(self, entries: Sequence[tuple[Plan, Driver]], label: str) -> tuple[Plan, Driver]:
        """All run one seed, and the best few run them all."""
        ranked = sorted(zip(self._cost(entries, SEEDS[:1], label), range(len(entries)), strict=True))
        finalists = [entries[index] for _, index in ranked[:3]]
        costs = self._cost(finalists, SEEDS, label)
        return finalists[costs.index(min(costs))]

    def _best_of(self, candidates: Sequence[_D], label: str) -> _D:
        plan = self._plan()
        return candidates[candidates.index(self._race([(plan, one) for one in candidates], label)[1])]

    def _tune_plan(self) -> Plan:
        corridor, start = self._site.corridor, Plan.of(self._site.corridor)
        shortest_s = -(-self._shortest_s // 10) * 10
        cycles_s = (
            [self._pinned_s] if self._pinned_s else sorted({start.cycle_s, *range(shortest_s, shortest_s + 100, 10)})
        )
        models = {cycle_s: CyclicModel(self._site, cycle_s, self._demand) for cycle_s in cycles_s if cycle_s <= 255}
        plans = {cycle_s: start.rescaled(corridor, cycle_s) for cycle_s in models}
        entrants = [start] if start.cycle_s in models else []
        for _ in range(_CALIBRATIONS):
            ranked = sorted((model.climb(plans[cycle_s]) for cycle_s, model in models.items()), key=lambda one: one[0])
            plans = {plan.cycle_s: plan for _, plan in ranked}
            entrants.append(best := ranked[0][1])
            (result,) = self._pool.run(
                [Job(self._site, best.applied(corridor), Fixed(), SEEDS[0], self._demand)], "tuning fixed"
            )
            self._costs[best, Fixed(), SEEDS[0]] = result.metrics.total_pax_h
            models[best.cycle_s].calibrate(best, result.metrics.approach_delay_s)
            for model in models.values():
                model.efficiency = models[best.cycle_s].efficiency
        for cycle_s in list(plans)[:4]:
            entrants += [plan for _, plan in models[cycle_s].optimize(plans[cycle_s], 3)[: 3 if self._pinned_s else 1]]
        plan = self._race([(plan, Fixed()) for plan in dict.fromkeys(entrants)], "fixed")[0]
        return self._polish(plan, models[plan.cycle_s])

    def _polish(self, plan: Plan, model: CyclicModel) -> Plan:
        """Hill-climbs in SUMO, trying first the moves that the cyclic model likes best."""
        corridor, count, tried, steps_s = self._site.corridor, len(plan.offsets_s), {plan}, (2, 4)
        for _ in range(self._effort // 4):
            moves = [m for at in range(count) for by_s in steps_s for m in split_moves(corridor, plan, at, by_s)]
            spans = [
                span
                for at in range(count)
                for span in (range(at, at + 1), range(at, count))
                if len(span) < count or count == 1
            ]
            moves += [plan.shifted(span, by_s) for span in [*spans, range(count)] for by_s in (-8, -4, 4, 8)]
            moves = sorted((move for move in dict.fromkeys(moves) if move not in tried), key=model.person_delay)
            # The model is trusted on offsets more than on splits, so each kind gets half of the trials.
            batch = [m for m in moves if m.splits_s != plan.splits_s][:3] + [
                m for m in moves if m.splits_s == plan.splits_s
            ][:1]
            tried.update(batch)
            own, *first = self._cost([(one, Fixed()) for one in (plan, *batch)], SEEDS[:1], "fixed")
            hopeful = [plan, *(move for move, cost in zip(batch, first, strict=True) if cost < own)]
            costs = self._cost([(one, Fixed()) for one in hopeful], SEEDS, "fixed")
            better = hopeful[costs.index(min(costs))]
            # A move that failed from the old plan would most likely fail from the new one.
            tried |= {_carried_over(old, plan, better) for old in tried}
            plan = better
        return plan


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
