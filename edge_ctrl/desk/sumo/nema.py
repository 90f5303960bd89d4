"""The settings of one of SUMO's NEMA programs, with the defaults that SUMO gives them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from edge_ctrl.desk.sumo.scenario import TRUE, seconds
from firmware_bridge.rings import Rings, ends_from_splits, starts_from_ends

_EVERY_PHASE = "1,2,3,4,5,6,7,8"
_ZONE_M = "20"
_PASSAGE_S = "2"


@dataclass(frozen=True)
class NemaSettings:
    passages_s: dict[int, float]
    zone_m: float  # the length of the detectors that those passages go with
    left_zone_m: float
    min_recall: list[int]
    max_recall: list[int]
    locking: list[int]
    dual_entry: list[int]
    coordinated: list[int]  # none if it runs free
    fixed_force_off: bool
    type_170: bool

    def offset_reference_s(self, rings: Rings, splits_s: Mapping[int, int]) -> int:
        """How far into the rings' cycle the offset points.

        For TS2 that is where the first coordinated green starts, and for Type 170 where the first such split ends.
        """
        ends_s = ends_from_splits(rings, splits_s)
        marks_s = ends_s if self.type_170 else starts_from_ends(rings, ends_s)
        return min((marks_s[phase] for phase in self.coordinated), default=0)


def parameters(program: Element) -> dict[str, str]:
    return {param.attrib["key"]: param.get("value", "") for param in program.findall("param")}


def phase_numbers(text: str) -> list[int]:
    return [int(word) for word in re.findall("[0-9]+", text)]


def read_settings(program: Element) -> NemaSettings:
    params = parameters(program)
    phases = program.findall("phase")
    main_phases = phase_numbers(params.get("coordinatePhases", params.get("barrier2Phases", "")))
    return NemaSettings(
        passages_s={int(phase.attrib["name"]): seconds(phase.get("vehext") or _PASSAGE_S) for phase in phases},
        zone_m=float(params.get("detector-length", _ZONE_M)),
        left_zone_m=float(params.get("detector-length-leftTurnLane", _ZONE_M)),
        min_recall=phase_numbers(params.get("minRecall", _EVERY_PHASE)),
        max_recall=phase_numbers(params.get("maxRecall", "")),
        locking=phase_numbers(params.get("latchingDetectors", "")),
        # A ring with no call beyond a barrier goes to its phase at the next barrier.
        dual_entry=main_phases + phase_numbers(params.get("barrierPhases", "")),
        coordinated=main_phases if params.get("coordinate-mode", "").lower() in TRUE else [],
        fixed_force_off=params.get("fixForceOff", "").lower() in TRUE,
        type_170="170" in params.get("controllerType", ""),
    )
