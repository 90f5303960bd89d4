"""Starts SUMO, in this process."""

import contextlib
import io
import math
import os
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from edge_ctrl.desk.sumo.scenario import Scenario
from edge_ctrl.errors import InputError

# It may print a warning as it loads, and standard output is kept for results.
with contextlib.redirect_stdout(io.StringIO()):
    import libsumo as libsumo

_LONGEST_S = 2 * 86_400  # for a scenario that never empties
STRIDE_S = 20
_TO_THE_ROOT = "../" * 40
# What we rely on, whatever the scenario asks for. A deterministic share draws no random number, so the traffic stays.
_OUR_OPTIONS = {
    "random": "false",
    "mesosim": "false",
    "human-readable-time": "false",
    "precision": "2",
    "output-suffix": "",
    "output.format": "xml",
    "device.tripinfo.probability": "1",
    "device.tripinfo.deterministic": "true",
    "device.vehroute.deterministic": "true",
    "device.vehroute.explicit": "",
}


@contextlib.contextmanager
def running(
    scenario: Scenario, seed: int, demand: float, additional: Sequence[Path], options: Sequence[str], folder: Path
) -> Iterator[None]:
    """Every output goes to `folder`, the scenario's own too. SUMO's messages are shown only if it fails."""
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile() as messages, _diverted(messages.fileno()):
        # SUMO reads commas and more in a path as syntax, so it is given plain links to each folder.
        files = [*scenario.additional, *additional]
        folders = dict.fromkeys([folder, scenario.path.parent, *(file.parent for file in files)])
        links = {one: Path(scratch, f"{number}.d") for number, one in enumerate(folders)}
        for target, link in links.items():
            link.symlink_to(target.absolute())
        command = ["sumo", "-c", str(links[scenario.path.parent] / scenario.path.name), "--seed", str(seed), *options]
        command += ["--no-step-log", "--no-warnings", *as_arguments(_OUR_OPTIONS)]
        # SUMO fails if a vehicle records its route and there is no file for it.
        writes_routes = scenario.writes_routes or "--vehroute-output" in options
        command += ["--device.vehroute.probability", "1" if writes_routes else "0"]
        command += ["--output-prefix", f"{_TO_THE_ROOT}{links[folder]}/"]  # it goes between a file's folder and name
        if files:
            command += ["--additional-files", ",".join(str(links[file.parent] / file.name) for file in files)]
        if demand != 1:
            command += ["--scale", str(demand * scenario.scale)]
        try:
            libsumo.start(command)
            try:
                yield
            finally:
                libsumo.close()
        except (libsumo.TraCIException, libsumo.FatalTraCIError) as error:
            messages.seek(0)
            lines = messages.read().decode(errors="replace").split("\n")
            said = [line for line in lines if line.startswith("Error")]
            cause = " ".join(said[:2]) or str(error)
            for target, link in links.items():
                cause = cause.replace(str(link), str(target))
            raise InputError(f"{scenario.path}: SUMO stopped: {cause}; check that plain SUMO runs it") from None


def as_arguments(options: Mapping[str, str]) -> list[str]:
    return [word for name, value in options.items() for word in (f"--{name}", value)]


@contextlib.contextmanager
def _diverted(target: int) -> Iterator[None]:
    sys.stdout.flush()
    saved = {descriptor: os.dup(descriptor) for descriptor in (1, 2)}
    try:
        for descriptor in saved:
            os.dup2(target, descriptor)
        yield
    finally:
        for descriptor, copy in saved.items():
            os.dup2(copy, descriptor)
            os.close(copy)


def next_link(vehicle: str, signal: str) -> int | None:
    """The link by which a vehicle will pass a signal, if that signal is still ahead of it."""
    for name, link, _, _ in libsumo.vehicle.getNextTLS(vehicle):
        if name == signal:
            return int(link)
    return None


def unfinished(scenario: Scenario) -> bool:
    now_s: float = libsumo.simulation.getTime()
    if math.isfinite(scenario.end_s):
        return now_s < scenario.end_s
    return bool(libsumo.simulation.getMinExpectedNumber() > 0 and now_s < scenario.begin_s + _LONGEST_S)


def step_to(time_s: float, after_step: Callable[[], None]) -> None:
    while libsumo.simulation.getTime() < time_s - 1e-6:
        libsumo.simulationStep()
        after_step()


def stride(scenario: Scenario, length_s: float = STRIDE_S) -> None:
    """Many steps at once, which is quicker."""
    libsumo.simulationStep(min(scenario.end_s, libsumo.simulation.getTime() + length_s))


def run_to_end(scenario: Scenario) -> None:
    while unfinished(scenario):
        stride(scenario)
