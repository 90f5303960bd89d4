"""Runs the controls on one pattern of a corridor file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from edge_ctrl.desk.sumo import evaluation
from edge_ctrl.desk.sumo.built import cabinets, fit
from edge_ctrl.desk.sumo.built.model import Model
from edge_ctrl.desk.sumo.pool import Pool
from edge_ctrl.desk.sumo.run import Driver, Result
from edge_ctrl.desk.sumo.site import Detection
from edge_ctrl.desk.sumo.tuning import Tuner
from edge_ctrl.desk.sumo.unadvised import Unadvised
from edge_ctrl.site.clock import DAY_S
from edge_ctrl.site.corridor import Corridor

OPPONENTS = ("as-is", "controller", "actuated-tsp")
OURS = ("profile", "platoon")
MORE_DETECTORS = "more-detectors"
_MOST_HOURS = 3.0  # for which one hour's counts are trusted, unless the file says more


class Trial:
    def __init__(
        self, whole: Corridor, pattern: int, detection: Detection, study: evaluation.Study, folder: Path
    ) -> None:
        self.pattern = whole.pattern[pattern]
        self.hours_a_day = _hours_a_day(whole, pattern)
        self.corridor = cabinets.with_detectors(cabinets.in_pattern(whole, pattern), detection)
        self.folder = folder
        self.model = Model(self.corridor, folder / "scenario")
        self.site = self.model.site(self.corridor, detection)
        self.study = replace(study, folder=folder)
        self.corridors: dict[str, Corridor] = {}  # by control, like the next two
        self.runs: dict[str, list[Result]] = {}
        self.summaries: dict[str, Any] = {}
        self.fits: list[fit.Fit] = []
        self.with_more_detectors: list[Result] = []

    def run(self, controls: Sequence[str], pool: Pool) -> None:
        setups = {control: self._setup(control, pool) for control in controls}
        self.corridors = {control: corridor for control, (corridor, _) in setups.items()}
        self.runs = evaluation.run_all(self.site, setups, self.study, pool)
        self.summaries = evaluation.compared(setups, self.runs)
        today = "as-is" if "as-is" in controls else controls[0]
        folders = [self.folder / f"{today}-{seed}" for seed in self.study.seeds]
        self.fits = fit.fits(self.model, folders, self.study.demand)

    def lacks_detectors(self) -> bool:
        return cabinets.with_more_detectors(self.corridor) != self.corridor

    def try_more_detectors(self, control: str, pool: Pool) -> None:
        corridor = cabinets.with_more_detectors(self.corridors[control])
        site = self.model.site(corridor, self.site.detection)
        runs = evaluation.run_all(site, {MORE_DETECTORS: (corridor, self.study.nodes)}, self.study, pool)
        self.with_more_detectors = runs[MORE_DETECTORS]

    def _setup(self, control: str, pool: Pool) -> tuple[Corridor, Driver]:
        if control in OURS:
            return evaluation.with_model(self.corridor, control), self.study.nodes
        alone = Unadvised()
        if control == "actuated-tsp":
            tuner = Tuner(self.site, pool, self.study.demand, None, self.study.effort)
            alone = tuner.own_priority(self.corridor, alone)
        return self.corridor, replace(alone, faults=self.study.nodes.sensing.faults)


def _hours_a_day(corridor: Corridor, number: int) -> float:
    pattern = corridor.pattern[number]
    if pattern.hours_a_day is not None:
        return pattern.hours_a_day
    until_s = [(other.start_s - pattern.start_s) % DAY_S for other in corridor.patterns if other is not pattern]
    return min([_MOST_HOURS, *(length_s / 3600 for length_s in until_s)])
