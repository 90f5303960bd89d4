"""Plays the days of an on/off study, with a short run standing for each, and leaves the nodes' recordings."""

import random
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from edge_ctrl.desk.sim.in_process import InProcess
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.runtime.host_clock import reading
from edge_ctrl.runtime.recorder import Recorder
from edge_ctrl.site.clock import DAY_S
from edge_ctrl.site.corridor import Corridor, Study
from edge_ctrl.site.study import change_s, schedule, weekday
from edge_ctrl.site.write import format_corridor

_CAP_BYTES = 10**12  # no day is ever deleted
_DISK_WAIT_S = 60  # of simulated time, between pauses for the disk to catch up
_WEEKDAY_DEMAND = {"mon": 0.97, "fri": 1.05, "sat": 0.9, "sun": 0.8}
_DEMAND_SPREAD = 0.08


def day_demand(day: int, seed: int) -> float:
    """Traffic differs by weekday and by chance."""
    chance = random.Random(f"demand {seed}").lognormvariate(0, _DEMAND_SPREAD)
    return _WEEKDAY_DEMAND.get(weekday(day), 1.0) * chance


@contextmanager
def recorded_day(sim: InProcess, start_s: int, folder: Path) -> Iterator[Callable[[], None]]:
    """Tells the nodes that it is `start_s`, in local seconds since 1970, and gives a function that runs a second."""

    def local_s() -> float:
        return start_s + sim.roadside.now_s

    def second() -> None:
        sim.run(1)
        if sim.roadside.now_s % _DISK_WAIT_S == 0:
            wait_for_disk()

    def wait_for_disk() -> None:
        for recorder in recorders:
            recorder.wait()
            if recorder.failing:
                raise OSError(0, "cannot be recorded in", str(folder))

    text = format_corridor(sim.roadside.corridor)
    recorders = []
    with ExitStack() as stack:
        for at, node in sim.nodes.items():
            recorder = stack.enter_context(closing(Recorder(folder, node, text, _CAP_BYTES, local_s=local_s)))
            recorders.append(recorder)
            sim.observers[at] = recorder.record
            sim.tell(at, reading(start_s))
        yield second
        wait_for_disk()


def _press_buttons(roadside: Roadside, walkers: random.Random) -> None:
    for signal, cabinet in zip(roadside.corridor.signals, roadside.cabinets, strict=True):
        for phase in signal.phases:
            if phase.push_button and walkers.random() < phase.ped_calls_per_hour / 3600:
                cabinet.press_button(phase.number)


def play_study(
    corridor: Corridor,
    study: Study,
    folder: Path,
    *,
    day_s: int,
    seconds: int,
    seed: int,
    demand: float,
    progress: Callable[[int, int], None],
) -> list[str]:
    """Returns what the conflict monitors saw. The nodes start afresh each day."""
    days = schedule(study)
    violations = []
    for done, day in enumerate(days, start=1):
        day_seed = seed * 100_000 + day
        street = Street(corridor, day_seed, day_s, demand * day_demand(day, day_seed))
        sim = InProcess(Roadside(corridor, day_s), street)
        since_change_s = (day_s - change_s(study)) % DAY_S
        with recorded_day(sim, day * DAY_S + change_s(study) + since_change_s, folder) as second:
            walkers = random.Random(f"walkers {day_seed}")
            for _ in range(seconds):
                _press_buttons(sim.roadside, walkers)
                second()
        violations += sim.roadside.violations
        progress(done, len(days))
    return violations
