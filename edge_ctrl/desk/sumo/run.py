"""One run: one scenario, one control, one seed."""

import tempfile
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from edge_ctrl.desk.sim.demo import WARM_UP_CYCLES
from edge_ctrl.desk.sim.in_process import InProcess
from edge_ctrl.desk.sim.polled import polled_cabinets
from edge_ctrl.desk.sim.roadside import CabinetMaker, Roadside
from edge_ctrl.desk.sumo import engine
from edge_ctrl.desk.sumo.accuracy import Accuracy, Errors
from edge_ctrl.desk.sumo.dilemma import DilemmaZones
from edge_ctrl.desk.sumo.engine import libsumo
from edge_ctrl.desk.sumo.judge import Judge, with_walks_timed
from edge_ctrl.desk.sumo.junction import Junction
from edge_ctrl.desk.sumo.logics import Actuation, logics_xml
from edge_ctrl.desk.sumo.metrics import OUTPUT_OPTIONS, Metrics, edge_data_xml, read_metrics
from edge_ctrl.desk.sumo.opponents import MaxPressure, Pressure, Priority, TransitPriority
from edge_ctrl.desk.sumo.rehearsal import STEP_S
from edge_ctrl.desk.sumo.site import Site
from edge_ctrl.desk.sumo.street import Sensing, SumoStreet
from edge_ctrl.desk.sumo.unadvised import Unadvised
from edge_ctrl.modes import Reason
from edge_ctrl.recording.format import SUFFIX
from edge_ctrl.runtime.recorder import Recorder
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.write import format_corridor

_RECORDING_CAP_BYTES = 10**9  # more than a run makes


@dataclass(frozen=True)
class AsIs:
    """The scenario's own programs."""


@dataclass(frozen=True)
class Fixed:
    """The corridor's background plan."""


@dataclass(frozen=True)
class Nodes:
    """Ours, with the model that the corridor names."""

    sensing: Sensing = field(default_factory=Sensing)
    accuracy: bool = False
    record: bool = False
    ntcip: bool = False
    reply_ms: int = 0  # an NTCIP controller's time to answer one request


Driver = AsIs | Fixed | Actuation | Priority | Pressure | Unadvised | Nodes


@dataclass(frozen=True)
class Job:
    site: Site
    corridor: Corridor
    driver: Driver
    seed: int
    demand: float = 1.0
    folder: Path | None = None  # where SUMO's files are kept
    window_s: tuple[float, float] | None = None
    quick: bool = False  # for tuning: totals only


@dataclass
class Result:
    metrics: Metrics = field(default_factory=Metrics)
    violations: list[str] = field(default_factory=list)
    signal_cycles: int = 0  # after the warm-up
    negotiated_and_commanded: int = 0
    mean_cycle_s: float = 0.0
    errors: Errors | None = None
    cycles_by_reason: dict[str, int] = field(default_factory=Counter)  # after the warm-up
    uncalled_greens: int | None = None  # this and the next, only if a cabinet is actuated
    longest_wait_s: float | None = None
    dilemma_zone_drivers: int = 0


def run(job: Job) -> Result:
    result = Result()
    with tempfile.TemporaryDirectory() as scratch:
        folder = job.folder or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for earlier in folder.glob(f"*{SUFFIX}"):
            earlier.unlink()  # or a report would take it for this run's
        files = []
        for name, text in additions(job).items():
            file = Path(scratch, f"{name}.add.xml")
            file.write_text(text, encoding="utf-8")
            files.append(file)
        with engine.running(job.site.scenario, job.seed, job.demand, files, OUTPUT_OPTIONS, folder):
            _drive(job, result, folder)
        unsimulated_pax_h = result.metrics.pedestrian_pax_h
        result.metrics = read_metrics(job.site, folder, job.window_s)
        result.metrics.pedestrian_pax_h += unsimulated_pax_h
    return result


def by_sumo_alone(driver: Driver) -> bool:
    return isinstance(driver, AsIs | Fixed | Actuation)


def additions(job: Job) -> dict[str, str]:
    """The text of each additional file that SUMO needs for this job."""
    texts = {}
    if not job.quick:
        texts["edges"] = edge_data_xml(job.site, job.window_s)
    if isinstance(job.driver, Fixed):
        texts["programs"] = logics_xml(job.site, job.corridor, None)
    elif isinstance(job.driver, Actuation):
        texts["programs"] = logics_xml(job.site, job.corridor, job.driver)
    elif isinstance(job.driver, Nodes | Unadvised):
        texts["loops"] = job.site.loops_xml()
    return texts


def _drive(job: Job, result: Result, folder: Path) -> None:
    by_sumo = by_sumo_alone(job.driver)
    if by_sumo and job.quick:
        engine.run_to_end(job.site.scenario)
        return
    zones = DilemmaZones(job.site)
    if by_sumo:
        own_programs = isinstance(job.driver, AsIs)
        own_walks = isinstance(job.driver, Actuation)
        result.violations = watch(job.site, partial(_step, zones), own_programs=own_programs, own_walks=own_walks)
    else:
        _drive_cabinets(job, result, folder, zones)
    result.dilemma_zone_drivers = zones.drivers


def _drive_cabinets(job: Job, result: Result, folder: Path, zones: DilemmaZones) -> None:
    site = job.site
    driver = job.driver
    sensing = _sensing(driver)
    corridor = _without_advance(job.corridor) if sensing.stop_bar_only else job.corridor
    roadside = Roadside(corridor, site.scenario.begin_s, _cabinets(corridor, driver))
    loops = isinstance(driver, Nodes | Unadvised)
    buses = not isinstance(driver, Unadvised) or driver.priority
    street = SumoStreet(site, roadside, sensing, job.seed, loops=loops, buses=buses)
    street.onlooker = zones.watch
    if isinstance(driver, Nodes):
        _drive_nodes(job, driver, InProcess(roadside, street), result, folder)
    else:
        _drive_opponent(job, street, roadside, result)
    result.violations += roadside.violations
    result.metrics.pedestrian_pax_h = street.counted_pedestrians.waited_s / 3600
    if audits := street.audits.values():
        result.uncalled_greens = sum(audit.uncalled_greens for audit in audits)
        result.longest_wait_s = max(audit.longest_wait_s(roadside.now_s) for audit in audits)


def _sensing(driver: Driver) -> Sensing:
    if isinstance(driver, Nodes):
        return driver.sensing
    return Sensing(faults=driver.faults) if isinstance(driver, Unadvised) else Sensing()


def _step(zones: DilemmaZones) -> None:
    """SUMO's own programs can change the lamps at any step."""
    libsumo.simulationStep()
    zones.watch()


def _cabinets(corridor: Corridor, driver: Driver) -> CabinetMaker | None:
    if isinstance(driver, Unadvised):
        return partial(driver.cabinet, corridor)
    if isinstance(driver, Nodes) and driver.ntcip:
        return polled_cabinets(corridor, reply_ms=driver.reply_ms)
    return None


def _drive_opponent(job: Job, street: SumoStreet, roadside: Roadside, result: Result) -> None:
    opponent: TransitPriority | MaxPressure | None = None
    if isinstance(job.driver, Priority):
        opponent = TransitPriority(job.site, job.corridor, roadside, job.driver)
    elif isinstance(job.driver, Pressure):
        opponent = MaxPressure(job.site, job.corridor, roadside, job.driver)

    def second() -> None:
        street.advance(roadside)
        if opponent:
            opponent.tick()
        roadside.advance()

    result.violations = watch(job.site, second)


def _drive_nodes(job: Job, driver: Nodes, sim: InProcess, result: Result, folder: Path) -> None:
    accuracy = Accuracy(job.site, sim) if driver.accuracy else None
    recorders = {}
    if driver.record:
        text = format_corridor(sim.roadside.corridor)
        recorders = {at: Recorder(folder, node, text, _RECORDING_CAP_BYTES) for at, node in sim.nodes.items()}
    sim.observers = {at: recorder.record for at, recorder in recorders.items()}
    try:
        result.violations = watch(job.site, lambda: sim.run(1, accuracy.tick if accuracy else None))
    finally:
        for recorder in recorders.values():
            recorder.close()
    best = Reason.NEGOTIATED if len(sim.nodes) > 1 else Reason.NO_NEIGHBOUR
    reports = [report for own in sim.reports for report in own if report.cycle > WARM_UP_CYCLES]
    result.signal_cycles = len(reports)
    result.cycles_by_reason = Counter(report.reason.value for report in reports)
    result.negotiated_and_commanded = sum(1 for report in reports if report.commanded and report.reason is best)
    result.mean_cycle_s = sum(max(report.ran_ends_s.values()) for report in reports) / max(1, len(reports))
    result.errors = accuracy.errors if accuracy else None


def watch(site: Site, second: Callable[[], None], *, own_programs: bool = False, own_walks: bool = False) -> list[str]:
    """Runs to the end, and judges the lamps after each `second`, or each step if that is what it runs.

    With `own_walks`, SUMO's NEMA control shows the crosswalks, and it cannot time a pedestrian clearance.
    """
    signals = libsumo.trafficlight
    judges = {}
    for junction in site.junctions:
        as_sumo_has_it = own_programs or (own_walks and bool(junction.program.timed_walks))
        judges[junction.id] = _judge(junction, as_sumo_has_it)
    watched = {signal: signals.getProgram(signal) for signal in judges}
    while engine.unfinished(site.scenario):
        second()
        now_s = libsumo.simulation.getTime()
        if own_programs:
            # The limits say nothing of another program that the scenario's schedule switches to.
            watched = {signal: first for signal, first in watched.items() if signals.getProgram(signal) == first}
        for signal in watched:
            judges[signal].watch(now_s, signals.getRedYellowGreenState(signal))
    return [violation for judge in judges.values() for violation in judge.violations]


def _judge(junction: Junction, own_program: bool) -> Judge:
    if junction.display:
        return Judge(junction.id, None, junction.oncoming, junction.shown)
    if not own_program:
        shown = junction.shown and with_walks_timed(junction.shown, junction.program)
        return Judge(junction.id, junction.program, junction.oncoming, shown)
    if junction.shown is None:
        return Judge(junction.id, junction.program)
    # SUMO does not round its own times up, and can switch only at a step.
    return Judge(junction.id, None, shown=junction.shown, slack_s=max(STEP_S, libsumo.simulation.getDeltaT()))


def _without_advance(corridor: Corridor) -> Corridor:
    signals = []
    for signal in corridor.signals:
        approaches = tuple(replace(approach, advance=(), advance_m=None) for approach in signal.approaches)
        signals.append(replace(signal, approaches=approaches))
    return replace(corridor, signals=tuple(signals))
