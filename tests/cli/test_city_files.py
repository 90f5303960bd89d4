"""The walk in docs/importing.md, from a real Synchro model to a corridor that is ready for shadow mode."""

import csv
import json
import math
import re
from itertools import count, pairwise
from xml.etree import ElementTree

from edge_ctrl.cli.main import main
from edge_ctrl.site.load import load_corridor
from tests.desk.sumo.test_built import built
from tests.gtfs.city import City, every
from tests.support import shared

NODES = ["21", "46", "28", "26", "27", "31", "33", "34"]
FOOT_M = 0.3048
ATSPM_COLUMNS = (
    "LocationIdentifier,DetectorChannel,ProtectedPhaseNumber,DirectionType,MovementType,LaneNumber,LaneType,"
    "DistanceFromStopBar,DetectionTypes,DateDisabled"
)
# The agency calls its diagonal avenue east and west.
DIRECTIONS = {"NW": "Westbound", "SE": "Eastbound", "NE": "Northbound", "SW": "Southbound"}
DIRECTIONS |= {"NB": "Northbound", "SB": "Southbound"}
MOVEMENTS = {"L": "Left", "T": "Thru", "R": "Right"}
PHASE_TIMES = ("Offset", "Start", "End", "Yield", "Yield170", "LocalStart", "LocalYield", "LocalYield170")


def synchro_rows():
    with shared("utdf/grand-ave.csv").open(newline="") as file:
        return list(csv.reader(file))


def save_plan(path, cycle_s, traffic):
    """The real plan, stretched to another cycle."""
    scales = {"Volume": traffic, "Cycle Length": cycle_s / 140, **dict.fromkeys(PHASE_TIMES, cycle_s / 140)}
    with path.open("w", newline="") as file:
        for row in synchro_rows():
            if row and row[0] in scales:
                digits = 0 if row[0] == "Volume" else 1
                row[2:] = [cell and f"{float(cell) * scales[row[0]]:.{digits}f}" for cell in row[2:]]
            csv.writer(file).writerow(row)
    return path


def detector_rows(signal):
    channels = count(1)
    for group in signal.lane_groups:
        phase = (group.phases + group.permitted_phases)[0]
        for lane in range(1, group.lanes + 1):
            place = [phase, DIRECTIONS[group.approach], MOVEMENTS[group.name[-1]], lane, "Vehicle"]
            yield [signal.name, next(channels), *place, "", "Stop Bar Presence", ""]
            if group.name in ("NWT", "SET"):
                yield [signal.name, next(channels), *place, 400, "Advanced Count, Advanced Speed", ""]


def save_detectors(path, corridor):
    rows = [row for signal in corridor.signals for row in detector_rows(signal)]
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([ATSPM_COLUMNS.split(","), *rows])
    return path


def node_places_m():
    """East and north of the first signal."""
    rows = synchro_rows()
    nodes = rows[rows.index(["[Nodes]"]) : rows.index(["[Links]"])]
    places = {row[0]: complex(float(row[2]), float(row[3])) * FOOT_M for row in nodes if row and row[0] in NODES}
    return {name: places[name] - places[NODES[0]] for name in NODES}


def heading(degrees):
    return complex(math.sin(math.radians(degrees)), math.cos(math.radians(degrees)))


def add_route(city, name, corners, minutes):
    """Both ways, with a stop at the kerb just past each corner."""
    for direction, way in enumerate((corners, corners[::-1])):
        ahead = [(after - before) / abs(after - before) for before, after in pairwise(way)]
        stops = [corner + step * (50 - 14j) for corner, step in zip(way, ahead, strict=False)] + [way[-1]]
        shape, stops = ([(round(one.real), round(one.imag)) for one in own] for own in (way, stops))
        city.line(name, shape, stops, every(minutes), direction=direction)


def transit(places):
    city = City(origin=(33.6292, -112.3411), zone="America/Phoenix")
    along = [places["21"] + 600 * heading(134), *places.values(), places["34"] + 600 * heading(312)]
    add_route(city, "Grand", along, 15)
    add_route(city, "Dysart", [places["21"] + north_m * 1j for north_m in (-600, -200, 0, 200, 600)], 30)
    add_route(city, "Litchfield", [*along[:6], places["27"] + 500 * heading(229)], 20)
    return city


def add_positions(path, city, places):
    text = path.read_text()
    for name, place in places.items():
        line = f'\nname = "{name}"\n'
        text = text.replace(line, f"{line}position = {city.point(place.real, place.imag)}\n")
    path.write_text(text)


def add_addresses(path):
    """They are only checked, and never contacted."""
    text = re.sub(r'address = "127.0.0.1:4710(.)"', r'address = "192.0.2.\1:47101"', path.read_text())
    text = re.sub(r'port = "socket://127.0.0.1:4720(.)"', r'port = "ntcip://192.0.2.10\1:161"', text)
    path.write_text(text.replace("[feed]\n", '[feed]\npositions = "positions.pb"\n'))


def test_three_edits_a_signal_make_a_corridor_for_shadow_mode(tmp_path, capsys):
    def edge_ctrl(*words):
        assert main([*map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    path = tmp_path / "main.toml"
    plans = [("am", 140, 1), ("midday", 130, 0.7), ("pm", 150, 1.2)]
    files = [save_plan(tmp_path / f"{name}.csv", cycle_s, traffic) for name, cycle_s, traffic in plans]
    edge_ctrl("import", "utdf", *files, "--out", path, "--nodes", ",".join(NODES))
    table = save_detectors(tmp_path / "detectors.csv", load_corridor(path))
    detectors = edge_ctrl("import", "detectors", table, "--into", path)
    assert (detectors["left_out"], detectors["guesses"]) == ([], [])
    places = node_places_m()
    city = transit(places)
    add_positions(path, city, places)
    assert edge_ctrl("import", "gtfs", city.save(tmp_path / "gtfs.zip"), "--into", path)["warnings"] == []
    add_addresses(path)
    edge_ctrl("keygen", tmp_path / "corridor.key")
    assert [line.split(",")[0] for line in edge_ctrl("check", path)["to_fill_in"]] == ["timings_confirmed"]

    corridor = load_corridor(path)
    assert [pattern.cycle_s for pattern in corridor.patterns] == [140, 130, 150]
    for signal in corridor.signals:
        assert all(len(group.presence) == group.lanes for group in signal.lane_groups)
        assert {one.name: len(one.advance) for one in signal.approaches if one.advance} == {"NW": 3, "SE": 3}
    model, _ = built(corridor, tmp_path / "scenario")
    buses = ElementTree.parse(model.scenario.routes[0]).iter("vehicle")
    ways = {(bus.get("line"), bus[0].get("edges").split()[-1], len(bus.findall("stop"))) for bus in buses}
    assert ways == {
        ("Grand", "34.exit.312", 8),
        ("Grand", "21.exit.134", 8),
        ("Dysart", "21.exit.1", 1),
        ("Dysart", "21.exit.179", 0),
        ("Litchfield", "27.exit.229", 5),
        ("Litchfield", "21.exit.134", 4),
    }
