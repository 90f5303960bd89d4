"""Compares controls on the same seeds."""

import math
import statistics
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from edge_ctrl.desk.student import t95
from edge_ctrl.desk.sumo.cyclic import Plan
from edge_ctrl.desk.sumo.pool import Pool
from edge_ctrl.desk.sumo.programming import programmed
from edge_ctrl.desk.sumo.run import AsIs, Driver, Fixed, Job, Nodes, Result
from edge_ctrl.desk.sumo.site import Site
from edge_ctrl.desk.sumo.tuning import Tuner
from edge_ctrl.desk.sumo.unadvised import Unadvised
from edge_ctrl.site.corridor import Corridor

Setups = Mapping[str, tuple[Corridor, Driver]]  # by control
_TRAVELLERS = ("auto", "bus", "pedestrian", "total")


@dataclass(frozen=True)
class Study:
    seeds: Sequence[int]
    demand: float = 1.0
    cycle_s: int | None = None  # pins the tuned plan's cycle
    effort: int = 40
    tuned_background: bool = False
    nodes: Nodes = field(default_factory=Nodes)
    window_s: tuple[float, float] | None = None
    folder: Path | None = None

    def run_folder(self, control: str, seed: int) -> Path | None:
        return self.folder / f"{control}-{seed}" if self.folder else None


def prepare(control: str, site: Site, tuner: Tuner, study: Study) -> tuple[Corridor, Driver]:
    match control:
        case "as-is":
            return site.corridor, AsIs()
        case "fixed":
            return tuner.fixed(), Fixed()
        case "actuated":
            return tuner.fixed(), tuner.actuation()
        case "controller":
            corridor, plain = _unadvised(site, tuner, study)
            return corridor, replace(plain, faults=study.nodes.sensing.faults)
        case "actuated-tsp" if _has_nema(site):
            corridor, plain = _unadvised(site, tuner, study)
            # It was tuned before the detector broke.
            return corridor, replace(tuner.own_priority(corridor, plain), faults=study.nodes.sensing.faults)
        case "actuated-tsp":
            return tuner.fixed(), tuner.priority()
        case "max-pressure":
            return Plan.of(tuner.fixed()).applied(site.surveyed), tuner.pressure()
    corridor = programmed(site, _background(site, tuner, study), everywhere=site.detection != "ideal")
    if control == "profile":  # the others keep their freedom
        corridor = site.guarded(corridor)
    return with_model(corridor, control), study.nodes


def with_model(corridor: Corridor, model: str) -> Corridor:
    return replace(corridor, control=replace(corridor.control, model=model))  # type: ignore[arg-type]


def uses_detectors(control: str, site: Site) -> bool:
    """The others have SUMO's own detectors, or none, so a fault in ours does not reach them."""
    return control in ("controller", "platoon", "profile") or (control == "actuated-tsp" and _has_nema(site))


def _has_nema(site: Site) -> bool:
    return any(junction.program.nema for junction in site.junctions)


def _background(site: Site, tuner: Tuner, study: Study) -> Corridor:
    return Plan.of(tuner.fixed()).applied(site.corridor) if study.tuned_background else site.corridor


def _unadvised(site: Site, tuner: Tuner, study: Study) -> tuple[Corridor, Unadvised]:
    """A NEMA program that runs free has maximums and no plan. Coordinating on those would make it a straw man."""
    settings = [junction.program.settings for junction in site.junctions]
    no_plan = all(one is not None and not one.coordinated for one in settings) and not study.tuned_background
    return programmed(site, _background(site, tuner, study)), Unadvised(free=no_plan)


def evaluate(
    site: Site, controls: Sequence[str], study: Study, pool: Pool
) -> tuple[dict[str, Any], dict[str, Corridor]]:
    """The results by control, each compared with the first; and the corridor that each ran."""
    tuner = Tuner(site, pool, study.demand, study.cycle_s, study.effort)
    setups = {control: prepare(control, site, tuner, study) for control in controls}
    summaries = compared(setups, run_all(site, setups, study, pool))
    return summaries, {control: corridor for control, (corridor, _) in setups.items()}


def run_all(site: Site, setups: Setups, study: Study, pool: Pool) -> dict[str, list[Result]]:
    """By control, the result of each seed."""
    jobs = []
    for control, (corridor, driver) in setups.items():
        for seed in study.seeds:
            jobs.append(
                Job(site, corridor, driver, seed, study.demand, study.run_folder(control, seed), study.window_s)
            )
    results = pool.run(jobs, "run")
    count = len(study.seeds)
    return {control: results[n * count : (n + 1) * count] for n, control in enumerate(setups)}


def compared(setups: Setups, runs: Mapping[str, Sequence[Result]]) -> dict[str, Any]:
    summaries: dict[str, Any] = {}
    for control, (corridor, driver) in setups.items():
        summary = summarize(runs[control])
        if not isinstance(driver, AsIs | Nodes):
            summary["settings"] = {**asdict(driver), "cycle_s": Plan.of(corridor).cycle_s}
        summary["against"] = {earlier: paired(runs[control], runs[earlier]) for earlier in summaries}
        summaries[control] = summary
    return summaries


def _means(tables: Iterable[Mapping[str, float]]) -> dict[str, float]:
    values: dict[str, list[float]] = {}
    for table in tables:
        for key, value in table.items():
            values.setdefault(key, []).append(value)
    return {key: round(statistics.fmean(own), 3) for key, own in values.items()}


def summarize(results: Sequence[Result]) -> dict[str, Any]:
    metrics = [result.metrics for result in results]
    keys = (*(f"{kind}_pax_h" for kind in _TRAVELLERS), "teleports", "stops_per_trip", "vehicle_delay_s")
    summary: dict[str, Any] = _means({key: getattr(one, key) for key in keys} for one in metrics)
    for key in ("auto_by_direction_pax_h", "bus_by_direction_pax_h", "bus_speed_kmh"):
        summary[key] = _means(getattr(one, key) for one in metrics)
    delays_s = _means(one.approach_delay_s for one in metrics)
    worst = max(delays_s, key=delays_s.__getitem__, default=None)
    summary["worst_approach"] = {"name": worst, "delay_s": round(delays_s[worst], 1)} if worst else None
    for kind in _TRAVELLERS:
        summary[f"{kind}_by_seed_pax_h"] = [round(getattr(one, f"{kind}_pax_h"), 3) for one in metrics]
    summary["dilemma_zone_drivers"] = round(statistics.fmean(result.dilemma_zone_drivers for result in results), 2)
    violations = [violation for result in results for violation in result.violations]
    summary.update(safety_violations=len(violations), first_violations=violations[:3])
    if cycles := sum(result.signal_cycles for result in results):
        summary["negotiated_and_commanded_share"] = round(sum(r.negotiated_and_commanded for r in results) / cycles, 4)
        summary["mean_cycle_s"] = round(statistics.fmean(result.mean_cycle_s for result in results), 1)
        by_reason: Counter[str] = Counter()
        for result in results:
            by_reason.update(result.cycles_by_reason)
        summary["cycles_by_reason"] = dict(by_reason.most_common())
    if waits_s := [result.longest_wait_s for result in results if result.longest_wait_s is not None]:
        summary["uncalled_greens"] = sum(result.uncalled_greens or 0 for result in results)
        summary["longest_wait_s"] = round(max(waits_s), 1)
    if errors := [result.errors for result in results if result.errors]:
        queues = [pair for one in errors for pair in one.queues_veh]
        summary["true_queue_veh"] = round(statistics.fmean([truth for _, truth in queues] or [0]), 2)
        summary["queue_error_veh"] = _spread([estimate - truth for estimate, truth in queues])
        summary["bus_arrival_error_s"] = _spread([error_s for one in errors for error_s in one.bus_arrivals_s])
    return summary


def _spread(errors: list[float]) -> dict[str, float] | None:
    if not errors:
        return None
    sizes = sorted(map(abs, errors))
    figures = {
        "bias": statistics.fmean(errors),
        "mean_absolute": statistics.fmean(sizes),
        "p90": sizes[int(0.9 * len(sizes))],
    }
    return {key: round(value, 2) for key, value in figures.items()}


def paired(ours: Sequence[Result], theirs: Sequence[Result]) -> dict[str, dict[str, float | None]]:
    """Seed by seed, since both met the same traffic."""
    found = {}
    for kind in _TRAVELLERS:
        mine = [getattr(result.metrics, f"{kind}_pax_h") for result in ours]
        base = [getattr(result.metrics, f"{kind}_pax_h") for result in theirs]
        found[kind] = difference(mine, base)
    return found


def difference(mine: Sequence[float], base: Sequence[float]) -> dict[str, float | None]:
    changes = [a - b for a, b in zip(mine, base, strict=True)]
    mean = statistics.fmean(changes)
    level = statistics.fmean(base)
    freedom = len(changes) - 1
    half = t95(freedom) * statistics.stdev(changes) / math.sqrt(len(changes)) if freedom else None
    return {
        "change_pax_h": round(mean, 3),
        "ci95_pax_h": None if half is None else round(half, 3),
        "change_percent": round(100 * mean / level, 2) if level else None,
        "ci95_percent": round(100 * half / level, 2) if level and half is not None else None,
    }
