"""Adds the trials of a corridor's patterns up to a day."""

import statistics
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import product

from edge_ctrl.desk.answer import Answer, Saving
from edge_ctrl.desk.sumo.built import remarks
from edge_ctrl.desk.sumo.built.trial import OPPONENTS, OURS, Trial
from edge_ctrl.desk.sumo.evaluation import difference
from edge_ctrl.desk.sumo.metrics import CROSS, Metrics, direction_of
from edge_ctrl.site import routes
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.network import is_network

_LEAST_LOSS_S = 1.0  # a vehicle; nobody would notice less
_MOST_LOSERS = 12

Measure = Callable[[Metrics], float]


def contestants(controls: Sequence[str]) -> tuple[str, str] | None:
    """(today's control, ours), if both are among these."""
    today = next((control for control in OPPONENTS if control in controls), None)
    ours = next((control for control in OURS if control in controls), None)
    return (today, ours) if today and ours else None


def answer(corridor: Corridor, trials: Sequence[Trial], today: str, ours: str) -> Answer:
    day = _Day(trials, today, ours)
    first = trials[0]
    lines = dict.fromkeys(first.site.bus_lines.values())
    pedestrians = day.saving("On foot", lambda metrics: metrics.pedestrian_pax_h)
    return Answer(
        corridor=corridor.name,
        everyone=day.saving("Everyone", _everyone),
        cars=day.saving("In cars", lambda metrics: metrics.auto_pax_h),
        buses=day.saving("On buses", lambda metrics: metrics.bus_pax_h) if lines else None,
        hours_a_day=sum(trial.hours_a_day for trial in trials),
        times_of_day=tuple(_Day([one], today, ours).saving(remarks.time_of_day(one), _everyone) for one in trials),
        streets=tuple(day.saving(name, _on(approaches)) for name, approaches in _streets(first).items()),
        bus_routes=tuple(day.saving(line, _on_line(line)) for line in lines),
        losers=tuple(sorted(day.losers(), key=lambda one: one.saved)[:_MOST_LOSERS]),
        cautions=tuple(remarks.cautions(corridor, trials, today, ours)),
        assumptions=tuple(remarks.assumptions(corridor, trials, today)),
        more_detectors=remarks.more_detectors(first),
        more_detectors_saving=_more_detectors(first, ours),
        pedestrians=pedestrians if pedestrians.today or pedestrians.saved else None,
    )


class _Day:
    def __init__(self, trials: Sequence[Trial], today: str, ours: str) -> None:
        self._trials = trials
        self._today = today
        self._ours = ours

    def saving(self, name: str, measure: Measure) -> Saving:
        return _saving(name, self._by_seed(self._today, measure), self._by_seed(self._ours, measure))

    def _by_seed(self, control: str, measure: Measure) -> list[float]:
        each = [[trial.hours_a_day * measure(run.metrics) for run in trial.runs[control]] for trial in self._trials]
        return [sum(patterns) for patterns in zip(*each, strict=True)]

    def losers(self) -> Iterator[Saving]:
        for trial in self._trials:
            runs = [trial.runs[self._today], trial.runs[self._ours]]
            for signal in trial.corridor.signals:
                for approach in signal.approaches:
                    key = f"{signal.name} {approach.name}"
                    if not all(key in run.metrics.approach_delay_s for own in runs for run in own):
                        continue  # too few vehicles
                    before_s, after_s = ([run.metrics.approach_delay_s[key] for run in own] for own in runs)
                    found = _saving(remarks.place(signal, approach), before_s, after_s)
                    if found.saved <= -_LEAST_LOSS_S:
                        when = f", {remarks.title(trial.pattern)}" if len(self._trials) > 1 else ""
                        yield replace(found, name=found.name + when)


def _saving(name: str, before: Sequence[float], after: Sequence[float]) -> Saving:
    change = difference(before, after)
    return Saving(name, round(statistics.fmean(before), 3), change["change_pax_h"] or 0.0, change["ci95_pax_h"])


def _everyone(metrics: Metrics) -> float:
    return metrics.total_pax_h


def _on(approaches: Sequence[str]) -> Measure:
    return lambda metrics: sum(metrics.approach_pax_h.get(approach, 0.0) for approach in approaches)


def _on_line(line: str) -> Measure:
    return lambda metrics: metrics.bus_line_pax_h.get(line, 0.0)


def _streets(trial: Trial) -> dict[str, list[str]]:
    """The approaches of the main street in each direction, and then those of each cross street."""
    corridor = trial.corridor
    if is_network(corridor):
        return _network_streets(corridor)
    streets: dict[str, list[str]] = defaultdict(list)
    for direction in corridor.directions:
        streets[f"Main street, {direction}"] = []
    for at, signal in enumerate(corridor.signals):
        for approach in signal.approaches:
            direction = direction_of(trial.site, at, approach.name)
            if direction != CROSS:
                name = f"Main street, {direction}"
            elif len(corridor.signals) == 1:
                name = approach.street or approach.name
            else:
                name = approach.street or f"Cross street at {signal.title or signal.name}"
            streets[name].append(f"{signal.name} {approach.name}")
    return {name: approaches for name, approaches in streets.items() if approaches}


def _network_streets(corridor: Corridor) -> dict[str, list[str]]:
    """Each street in both directions, and then all the approaches that lie on none."""
    street_of = {
        f"{signal.name} {one.name}": "Other streets" for signal in corridor.signals for one in signal.approaches
    }
    chains = routes.streets(corridor)
    for chain in reversed(chains):
        for at, step in product(chain.signals, (1, -1)):
            street_of[f"{corridor.signals[at].name} {routes.lane_group(corridor, chain, at, step).approach}"] = (
                chain.name
            )
    streets: dict[str, list[str]] = {name: [] for name in (*(chain.name for chain in chains), "Other streets")}
    for approach, name in street_of.items():
        streets[name].append(approach)
    return {name: approaches for name, approaches in streets.items() if approaches}


def _more_detectors(trial: Trial, ours: str) -> Saving | None:
    if not trial.with_more_detectors:
        return None
    before, after = (
        [trial.hours_a_day * run.metrics.total_pax_h for run in runs]
        for runs in (trial.runs[ours], trial.with_more_detectors)
    )
    return _saving(remarks.time_of_day(trial), before, after)
