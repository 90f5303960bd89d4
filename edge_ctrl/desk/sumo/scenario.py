"""What a .sumocfg and its files say, as far as we need it."""

import gzip
import hashlib
import html
import math
import os
import re
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, TypeVar
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from edge_ctrl.errors import InputError, unreadable

CAR_PAX = 1.25  # people in a vehicle whose load the scenario does not give
BUS_PAX = 40.0
TRUE = ("true", "1", "yes", "on", "x", "t")  # as SUMO reads it
_T = TypeVar("_T")
_GZIP_MAGIC = b"\x1f\x8b"
RAIL_CLASSES = ("tram", "rail_urban", "subway", "rail", "rail_electric", "rail_fast")
_OLD_TRANSIT_CLASSES = ("public_transport", "lightrail", "cityrail", "rail_slow")  # which SUMO still reads
_BUS_CLASSES = ("bus", "coach", *RAIL_CLASSES, *_OLD_TRANSIT_CLASSES)
_BUILT_IN_CARS = ("DEFAULT_BIKETYPE", "DEFAULT_TAXITYPE")
_BUILT_IN_TRAIN = "DEFAULT_RAILTYPE"
_TAGS = ("net", "tlLogic", "vType", "vehicle", "trip", "flow", "person", "personFlow")
_OPTIONS = {
    "net": ("net-file", "net", "n"),
    "routes": ("route-files", "routes", "r"),
    "additional": ("additional-files", "additional", "a"),
    "begin": ("begin", "b"),
    "end": ("end", "e"),
    "step": ("step-length",),
    "scale": ("scale",),
    "meso": ("mesosim",),
    "vehroutes": ("vehroute-output", "vehroutes"),
}


@dataclass
class Scenario:
    path: Path
    net: Path
    routes: list[Path]
    additional: list[Path]
    begin_s: int
    end_s: float  # infinite if it runs until the network is empty
    programs: dict[str, Element] = field(default_factory=dict)  # the one in force at each signal
    bus_types: set[str] = field(default_factory=set)
    car_types: set[str] = field(default_factory=lambda: {"DEFAULT_VEHTYPE"})
    top_speeds_kmh: dict[str, float] = field(default_factory=dict)
    loads: dict[str, float] = field(default_factory=dict)  # by vehicle or flow
    lateness_s: dict[str, int] = field(default_factory=dict)
    all_programs: dict[tuple[str, str], Element] = field(default_factory=dict)  # by signal and programID
    lefthand: bool = False
    scale: float = 1.0  # of its own demand
    mesoscopic: bool = False
    has_riders: bool = False  # persons that SUMO simulates
    has_walkers: bool = False
    writes_routes: bool = False
    car_pax: float = CAR_PAX
    demand_s: float = math.inf  # for how long the pedestrians of a corridor file keep coming

    def people(self, vehicle: str, kind: str) -> float:
        load = given(self.loads, vehicle)
        if load is not None:
            return load
        return BUS_PAX if self.is_bus(kind) else self.car_pax

    def is_bus(self, kind: str) -> bool:
        return kind.partition("@")[0] in self.bus_types

    def fingerprint(self) -> str:
        digest = hashlib.sha256()
        for path in (self.path, self.net, *self.routes, *self.additional):
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        return digest.hexdigest()


def given(values: Mapping[str, _T], vehicle: str) -> _T | None:
    """SUMO names a flow's vehicles, and the copies that scaling makes, by adding a number."""
    while vehicle not in values:
        shorter = re.sub(r"\.[0-9]+$", "", vehicle)
        if shorter == vehicle:
            return None
        vehicle = shorter
    return values[vehicle]


def edge_of(lane: str) -> str:
    """SUMO names a lane by its edge, an underscore and a number."""
    return lane.rpartition("_")[0]


def seconds(text: str) -> float:
    """SUMO writes a time as seconds, or as [days:]hours:minutes:seconds."""
    parts = [float(part) for part in text.split(":")]
    return sum(part * unit for part, unit in zip(reversed(parts), (1, 60, 3600, 86_400), strict=False))


def elements(path: Path, *tags: str) -> Iterator[Element]:
    """The elements with these tags in a plain or gzipped file, without holding the whole of it."""
    try:
        with path.open("rb") as raw:
            gzipped = raw.peek(2).startswith(_GZIP_MAGIC)
            file: IO[bytes] = gzip.open(raw) if gzipped else raw  # type: ignore[assignment]  # noqa: SIM115
            open_elements: list[Element] = []
            for event, element in ElementTree.iterparse(file, ("start", "end")):
                if event == "start":
                    open_elements.append(element)
                    continue
                open_elements.pop()
                if element.tag == "include" and "href" in element.attrib:
                    yield from elements(path.parent / element.attrib["href"], *tags)
                elif element.tag in tags:
                    yield element
                if len(open_elements) == 1:
                    open_elements[0].remove(element)
    except (ElementTree.ParseError, EOFError, zlib.error, RecursionError, LookupError, ValueError) as error:
        raise InputError(f"{path}: is not valid XML: {error}; check that SUMO opens it") from None
    except OSError as error:
        raise unreadable(path, error) from None


def named_files(path: Path, is_config: bool) -> list[Path]:
    """The existing files that one of SUMO's names. It searches the text, since not every input is XML."""
    try:
        data = path.read_bytes()
        if data.startswith(_GZIP_MAGIC):
            data = gzip.decompress(data)
    except OSError as error:
        raise unreadable(path, error) from None
    except (EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot be unpacked: {error}; check that SUMO opens it") from None
    attributes = b"value|v|href" if is_config else b"href|file"
    named = []
    for _, text in re.findall(rb"\s(?:%b)\s*=\s*([\"'])(.*?)\1" % attributes, data):
        named += _paths(path.parent, html.unescape(os.fsdecode(text)))
    return list(dict.fromkeys(one.resolve() for one in named if os.path.isfile(one)))


def _paths(folder: Path, text: str) -> list[Path]:
    """SUMO fills in environment variables, and saves a space as %20."""
    text = re.sub(r"\$\{(\w+)\}", lambda found: os.environ.get(found[1], ""), text)
    return [folder / unquote(name.strip()) for name in re.split("[,;]", text) if name.strip()]


def read_scenario(path: Path) -> Scenario:
    path = path.resolve()
    names = {alias: key for key, aliases in _OPTIONS.items() for alias in aliases}
    options = {names[one.tag]: one.get("value") or one.get("v") or "" for one in elements(path, *names)}

    def files(key: str) -> list[Path]:
        return _paths(path.parent, options.get(key, ""))

    if not files("net"):
        raise InputError(f"{path}: net-file: is missing; give a .sumocfg that names a network")
    try:
        begin_s = int(seconds(options.get("begin") or "0"))
        end_s = seconds(options.get("end") or "-1")
        step_s = seconds(options.get("step") or "1")
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path}: begin, end or step-length: {error}; give seconds") from None
    try:
        scale = float(options.get("scale") or "1")
    except ValueError as error:
        raise InputError(f"{path}: scale: {error}; give a number") from None
    if step_s > 1:
        raise InputError(f"{path}: step-length: steps of {step_s:g} s would cut yellows short; use 1 or less")
    scenario = Scenario(
        path=path,
        net=files("net")[0],
        routes=files("routes"),
        additional=files("additional"),
        begin_s=begin_s,
        end_s=end_s if end_s >= 0 else math.inf,
        scale=scale,
        mesoscopic=options.get("meso", "").lower() in TRUE,
        writes_routes=bool(options.get("vehroutes")),
    )
    for file in (scenario.net, *scenario.additional, *scenario.routes):
        for element in elements(file, *_TAGS):
            try:
                _take(scenario, element)
            except (ValueError, OverflowError) as error:
                raise InputError(f'{file}: {element.tag} "{element.get("id")}": {error}; correct it') from None
    return scenario


def _take(scenario: Scenario, element: Element) -> None:
    name = element.get("id", "")
    if element.tag == "net":
        scenario.lefthand = element.get("lefthand") in ("true", "1")
    elif element.tag == "tlLogic":
        program_id = element.get("programID", "")
        if element.find("phase") is not None:
            scenario.programs[name] = element
            scenario.all_programs[name, program_id] = element
        elif program_id == "off":
            scenario.programs.pop(name, None)
        elif (name, program_id) in scenario.all_programs and "offset" in element.attrib:
            scenario.all_programs[name, program_id].set("offset", element.attrib["offset"])
    elif element.tag in ("person", "personFlow"):
        plan = {stage.tag for stage in element}
        scenario.has_riders |= "ride" in plan or element.find("personTrip[@modes]") is not None
        scenario.has_walkers |= not plan.isdisjoint(("walk", "personTrip"))
    elif element.tag == "vType":
        _check_reported(element)
        inherited = "vClass" not in element.attrib and element.get("refId") in scenario.bus_types
        types = scenario.bus_types if inherited or element.get("vClass") in _BUS_CLASSES else scenario.car_types
        types.add(name)
        if "maxSpeed" in element.attrib:
            scenario.top_speeds_kmh[name] = 3.6 * float(element.attrib["maxSpeed"])
    else:
        _check_reported(element)
        kind = element.get("type", "")
        if kind == _BUILT_IN_TRAIN:
            scenario.bus_types.add(kind)
        elif kind in _BUILT_IN_CARS:
            scenario.car_types.add(kind)
        if int(element.get("personNumber", "0")) > 0:
            scenario.loads[name] = float(element.attrib["personNumber"])
        late = element.find("param[@key='late_s']")
        if late is not None:
            scenario.lateness_s[name] = round(float(late.get("value", "")))


def _check_reported(element: Element) -> None:
    """No option of SUMO's can override these parameters."""
    for param in element.findall("param"):
        key = param.get("key")
        value = param.get("value", "")
        switched_off = key in ("has.tripinfo.device", "has.vehroute.device") and value.lower() not in TRUE
        sampled = key in ("device.tripinfo.probability", "device.vehroute.probability") and float(value) < 1
        if switched_off or sampled:
            raise ValueError(f"its parameter {key} hides vehicles from the count")
