"""Keeps the module paths of release 0.1 importable, for programs that were written against them."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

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


def keep_importable() -> None:
    sys.meta_path.insert(0, _Forwarder())
