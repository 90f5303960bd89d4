"""A digest of everything that can change the result of a run."""

import functools
import hashlib
import platform
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

import edge_ctrl
import firmware_bridge
from edge_ctrl.desk.sumo.dilemma import fast_groups
from edge_ctrl.desk.sumo.engine import libsumo
from edge_ctrl.desk.sumo.metrics import direction_of
from edge_ctrl.desk.sumo.run import Job, additions, by_sumo_alone
from edge_ctrl.desk.sumo.scenario import Scenario, named_files
from edge_ctrl.desk.sumo.site import Site
from edge_ctrl.errors import unreadable

_OURS = Path(edge_ctrl.__file__).parent
_BRIDGE = Path(firmware_bridge.__file__).parent
_LIBRARIES = ("highspy", "numpy")

Stamp = tuple[int, int, int]  # changes whenever a file does


@dataclass(frozen=True)
class Source:
    """The name and digest of each file of our code."""

    for_sumo_alone: list[tuple[str, str]]
    whole: list[tuple[str, str]]


def read_source() -> Source:
    # Programs are read, and lamps judged, by the ring model.
    for_sumo_alone = [*sorted((_OURS / "desk/sumo").glob("*.py")), _BRIDGE / "rings.py"]
    whole = [*sorted(_OURS.rglob("*.py")), *sorted(_BRIDGE.rglob("*.py"))]
    return Source(_digests(for_sumo_alone), _digests(whole))


def run_key(job: Job, source: Source) -> str:
    site = job.site
    facts: list[object] = [job.driver, job.seed, job.demand, job.window_s, job.quick]
    facts += [libsumo.getVersion(), _digests(_inputs(site.scenario)), additions(job), _measured(site)]
    if by_sumo_alone(job.driver):
        facts.append(source.for_sumo_alone)
    else:
        facts += [source.whole, job.corridor, site.corridor, site.detection, _versions()]
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def _measured(site: Site) -> list[object]:
    """All that the measures take from the corridor, so that our own settings leave SUMO's runs valid."""
    facts: list[object] = [site.corridor.directions]
    for at, junction in enumerate(site.junctions):
        facts += [junction.id, site.corridor.signals[at].name]
        facts += [(road.name, direction_of(site, at, road.name)) for road in junction.roads]
    facts += [(signal, [group.name for group in groups]) for signal, groups in fast_groups(site).items()]
    return facts


@functools.cache
def _versions() -> list[str]:
    return [platform.python_version(), *map(metadata.version, _LIBRARIES)]


def _inputs(scenario: Scenario) -> list[Path]:
    """The configuration, and every file that it leads to."""
    paths = [scenario.path, scenario.net, *scenario.routes, *scenario.additional]
    for path in paths:  # it grows on the way
        paths += [named for named in _named(path, _stamp(path), path == scenario.path) if named not in paths]
    return paths


@functools.cache
def _named(path: Path, _: Stamp, is_config: bool) -> list[Path]:
    return named_files(path, is_config)


def _digests(paths: Iterable[Path]) -> list[tuple[str, str]]:
    return [(path.name, _digest(path, _stamp(path))) for path in paths]


@functools.cache
def _digest(path: Path, _: Stamp) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise unreadable(path, error) from None


def _stamp(path: Path) -> Stamp:
    try:
        status = path.stat()
    except OSError as error:
        raise unreadable(path, error) from None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns
