"""Keeps the modules and names of release 0.1 importable, for programs that were written against them."""

import importlib
import sys
from collections.abc import Sequence
from functools import partial
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

_NOW_AT = {
    "hires": "desk.hires",
    "replay": "desk.replay",
    "replay.script": "recording.script",
    "report": "desk.report",
    "sheet": "desk.sheet",
    "sim": "desk.sim",
    "sumo": "desk.sumo",
    "utdf": "desk.utdf",
    "recording.indiana": "desk.indiana",
    "peers.bus_ledger": "planning.bus_ledger",
    "peers.planner": "planning.planner",
    "peers.chain": "planning.platoon.chain",
    "peers.critical": "planning.platoon.critical",
    "peers.platoon_planner": "planning.platoon.planner",
    "peers.rounds": "planning.platoon.rounds",
    "peers.common_cycle": "planning.profile.common_cycle",
    "peers.dilemma": "planning.profile.dilemma",
    "peers.profile_planner": "planning.profile.planner",
    "peers.schedule": "planning.profile.schedule",
}

# By today's name for the module that had them: each old name, and where that thing is now.
RENAMED = {
    "edge_ctrl.desk.hires.feed": {"Feed": "edge_ctrl.desk.hires.feed.LoggedCabinet"},
    "edge_ctrl.desk.hires.survey": {"Survey": "edge_ctrl.desk.hires.survey.LogSurvey"},
    "edge_ctrl.desk.sumo.survey": {"Survey": "edge_ctrl.desk.sumo.survey.TripSurvey"},
    "edge_ctrl.desk.utdf.streets": {"Feed": "edge_ctrl.desk.utdf.streets.Road"},
    "edge_ctrl.estimate.outlook": {"Inflow": "edge_ctrl.estimate.inflow.Inflow"},
    "edge_ctrl.estimate.traffic": {"ApproachState": "edge_ctrl.estimate.approaches.ApproachState"},
    "edge_ctrl.gtfs.records": {"Snapshot": "edge_ctrl.gtfs.records.Fetched"},
    "edge_ctrl.optimize.profile.fluid": {"Horizon": "edge_ctrl.optimize.profile.horizon.Horizon"},
    "edge_ctrl.planning.profile.planner": {"Turn": "edge_ctrl.planning.profile.rounds.Round"},
}


class _Forwarder:
    """An old name gives the very module that the new one does, so their classes are the same."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if _new_name(name) else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_new_name(module.__name__))


def _new_name(name: str) -> str:
    """Empty if it has not moved."""
    for old in sorted(_NOW_AT, key=len, reverse=True):
        if f"{name}.".startswith(f"edge_ctrl.{old}."):
            return name.replace(f"edge_ctrl.{old}", f"edge_ctrl.{_NOW_AT[old]}", 1)
    return ""


class _Renamer:
    """Lets a module answer to its old names. Nothing more is imported until one is asked for."""

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: object = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name in RENAMED else None
        if spec:
            spec.loader = _RenamingLoader(spec.loader)  # type: ignore[assignment]
        return spec


class _RenamingLoader:
    def __init__(self, usual: Any) -> None:
        self._usual = usual

    def __getattr__(self, name: str) -> Any:
        return getattr(self._usual, name)

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_renamed, module.__name__)
        self._usual.exec_module(module)


def _renamed(module: str, name: str) -> object:
    if name not in RENAMED[module]:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    home, _, new_name = RENAMED[module][name].rpartition(".")
    return getattr(importlib.import_module(home), new_name)


def keep_importable() -> None:
    sys.meta_path[:0] = [_Forwarder(), _Renamer()]
