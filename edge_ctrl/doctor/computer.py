"""Checks of this computer: its files, its disk and its speed."""

import os
import shutil
import stat
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from edge_ctrl.doctor.finding import Finding, Verdict
from edge_ctrl.errors import InputError
from edge_ctrl.live.snapshot import Snapshot
from edge_ctrl.optimize.request import SolveRequest, SolveResult
from edge_ctrl.recording.format import SUFFIX
from edge_ctrl.runtime.keys import fingerprint, read_keys
from edge_ctrl.site.advice import warnings
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.load import digest, edition

_RESTART = "restart it: `sudo systemctl restart edge-ctrl`"
_LEAST_FREE_MB = 50
_TRIAL_BYTES = 65_536
# Shares of solve_limit_s that the worst solve may take. At the second, HiGHS is told to give up.
_WARN_SHARE = 0.5
_FAIL_SHARE = 0.8
_TIMED_CYCLES = {"profile": 2, "platoon": 8}


def corridor_file(corridor: Corridor, name: str, running: Snapshot | None) -> Iterator[Finding]:
    own = digest(corridor).hex()
    mode = corridor.signals[corridor.index[name]].mode
    if running and running.digest != own:
        yield Finding("file", Verdict.FAIL, f"the node runs digest {running.digest}, and the file is {own}", _RESTART)
    elif running and mode == "shadow" and not running.shadow:
        yield Finding("file", Verdict.FAIL, "the file says shadow mode, but the node is commanding", _RESTART)
    elif running and running.edition not in ("", edition(corridor)):
        yield Finding("file", Verdict.FAIL, "its local settings are not those that the node started with", _RESTART)
    else:
        mode = "shadow" if running and running.shadow else mode
        yield Finding("file", Verdict.OK, f"valid; digest {own}; {mode} mode")
    for note in warnings(corridor):
        if note.startswith(f"{name}: ") and "`run` needs" not in note:
            detail = note.removeprefix(f"{name}: ")
            yield Finding("file", Verdict.WARN, detail, "correct the file, if that is not meant")


def key(path: Path, needed: bool, running: Snapshot | None) -> Finding:
    if not needed:
        return Finding("key", Verdict.SKIPPED, "a signal with no neighbours needs none")
    try:
        prints = tuple(map(fingerprint, read_keys(path)))
    except InputError as error:
        cause, _, fix = str(error).rpartition("; ")
        return Finding("key", Verdict.FAIL, cause, "run this with sudo" if "Permission denied" in cause else fix)
    detail = f"fingerprint {', '.join(prints)}"
    if running and running.keys != prints:
        fix = f"let it read the file: `sudo chgrp edge-ctrl {path}`, `sudo chmod 640 {path}`"
        return Finding("key", Verdict.FAIL, f"{detail}, but the node uses {', '.join(running.keys)}", fix)
    if path.stat().st_mode & stat.S_IRWXO:
        return Finding("key", Verdict.WARN, f"{detail}; every user can read it", f"`sudo chmod o= {path}`")
    if len(prints) > 1:
        fix = "finish it with `keygen --rotate`"
        return Finding("key", Verdict.WARN, f"{detail}; a change of key is under way", fix)
    return Finding("key", Verdict.OK, detail)


def disk(folder: Path, cap_mb: float, running: Snapshot | None) -> Finding:
    fix = f"free some space, and check that the node's user can write in {folder}; a read-only card needs replacing"
    if running and running.disk_failing:
        return Finding("disk", Verdict.FAIL, "the node cannot write its recordings", fix)
    nearest = next(one for one in (folder.absolute(), *folder.absolute().parents) if one.exists())
    try:
        if not running:
            with tempfile.TemporaryFile(dir=nearest, buffering=0) as file:
                file.write(bytes(_TRIAL_BYTES))
                os.fsync(file.fileno())
        free_mb = shutil.disk_usage(nearest).free / 1e6
        used_mb = sum(path.stat().st_size for path in folder.glob(f"*{SUFFIX}")) / 1e6
    except OSError as error:
        return Finding("disk", Verdict.FAIL, f"{nearest}: cannot be written: {error.strerror}", fix)
    detail = f"{free_mb:,.0f} MB free; recordings take {used_mb:,.0f} of their {cap_mb:,.0f} MB"
    if free_mb < _LEAST_FREE_MB:
        return Finding("disk", Verdict.FAIL, detail, fix)
    if free_mb - _LEAST_FREE_MB < cap_mb - used_mb:
        return Finding("disk", Verdict.WARN, f"{detail}, which will not fit", "free some space, or lower --record-mb")
    return Finding("disk", Verdict.OK, detail)


def solve_time(corridor: Corridor, at: int) -> Finding:
    """Times the solves of this signal and its neighbours, on simulated traffic at the file's flows."""
    try:
        times_ms, errors = _time_solves(corridor, at)
    except ImportError as error:
        return Finding("solve time", Verdict.FAIL, f"the solver does not load: {error}", "install the bundle again")
    if errors or not times_ms:
        detail = errors[0] if errors else "the simulated node never came to a solve"
        return Finding("solve time", Verdict.FAIL, detail, "check this signal's limits and detectors in the file")
    limit_ms = 1000 * corridor.control.solve_limit_s
    worst_ms = max(times_ms)
    median_ms = statistics.median(times_ms)
    detail = f"median {median_ms:.0f} ms, worst {worst_ms:.0f} ms of {len(times_ms)}; limit {limit_ms:.0f}"
    if worst_ms < _WARN_SHARE * limit_ms:
        return Finding("solve time", Verdict.OK, detail)
    fix = "check for heat or a weak supply (`vcgencmd get_throttled`) and other programs; or raise solve_limit_s"
    verdict = Verdict.WARN if worst_ms < _FAIL_SHARE * limit_ms else Verdict.FAIL
    return Finding("solve time", verdict, detail, fix)


def _time_solves(corridor: Corridor, at: int) -> tuple[list[float], list[str]]:
    from edge_ctrl.desk.sim.in_process import InProcess, Wires  # loads HiGHS, which may be what is broken
    from edge_ctrl.desk.sim.roadside import Roadside
    from edge_ctrl.desk.sim.street import Street

    times_ms: list[float] = []
    errors: list[str] = []

    class Timed(Wires):
        def solve(self, at: int, request: SolveRequest) -> tuple[int, SolveResult]:
            began_s = time.perf_counter()
            delay_s, result = super().solve(at, request)
            times_ms.append(1000 * (time.perf_counter() - began_s))
            if result.error:
                errors.append(result.error)
            return delay_s, result

    pattern = max(corridor.patterns, key=lambda one: one.cycle_s)
    day_s = pattern.start_s
    sim = InProcess(Roadside(corridor, day_s), Street(corridor, 1, day_s), Timed(), controlled=False)
    for each in (at, *corridor.neighbours(at)):
        sim.start(each, shadow=True)
    sim.run(_TIMED_CYCLES[corridor.control.model] * pattern.cycle_s)
    return times_ms, errors
