"""The scenario that is built from a corridor file."""

import random
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from xml.etree import ElementTree

import pytest

from edge_ctrl.site.corridor import BusRoute, BusStop
from edge_ctrl.site.load import parse_corridor
from edge_ctrl.site.part import part_of
from edge_ctrl.site.write import format_corridor
from tests.support import ACTUATED, ROOT, corridor, shared

BAY = ('yields_to = "WBT", saturation_vph = 1700', 'yields_to = "WBT", bay_m = 60, saturation_vph = 1700')


def built(site, folder, pattern=1, detection="file"):
    from edge_ctrl.desk.sumo.built import cabinets
    from edge_ctrl.desk.sumo.built.model import Model

    simulated = cabinets.with_detectors(cabinets.in_pattern(site, pattern), detection)
    model = Model(simulated, folder)
    return model, model.site(simulated, detection)


def run_alone(site, folder, end_s=None):
    from edge_ctrl.desk.sumo.run import Job, run
    from edge_ctrl.desk.sumo.unadvised import Unadvised

    site.scenario.end_s = end_s or site.scenario.end_s
    return run(Job(site, site.corridor, Unadvised(), 1, folder=folder))


def routed_vph(model):
    """From the route file as SUMO reads it: the cars and buses an hour from each edge to the next."""
    root = ElementTree.parse(model.scenario.routes[0]).getroot()
    flows_vph = Counter()
    for flow in root.iter("flow"):
        routes = root.find(f"routeDistribution[@id='{flow.get('route')}']")
        whole = sum(float(route.get("probability")) for route in routes)
        source_vph = 3600 * float(flow.get("period")[4:-1])
        for route in routes:
            for step in pairwise(route.get("edges").split()):
                flows_vph[step] += source_vph * float(route.get("probability")) / whole
    for bus in root.iter("vehicle"):
        flows_vph.update(pairwise(bus.find("route").get("edges").split()))
    return flows_vph


def shuffled(seed):
    """The sample corridor with other angles, lengths, bays, turns and counts."""
    chance = random.Random(seed)
    site = corridor()
    signals = []
    for signal in site.signals:
        approaches = []
        for number, approach in enumerate(signal.approaches):
            length_m = chance.choice([15, 60, 300, 2000])
            heading_deg = chance.choice([None, None, chance.uniform(0, 360)])
            stops = (BusStop(chance.uniform(0, length_m)),)
            name = chance.choice([None, f'<{number}> & "Co"'])
            approaches.append(
                replace(approach, length_m=length_m, heading_deg=heading_deg, bus_stops=stops, street=name)
            )
        groups = []
        for group in signal.lane_groups:
            turns = chance.sample(["u_turn", "hard_left", "left", "through", "right", "hard_right"], 2)
            changes = {
                "lanes": chance.randint(1, 3),
                "bay_m": chance.choice([None, 5, 40, 45, 400]),
                "turns": chance.choice([{}, {}, dict.fromkeys(turns, 0.5)]),
                "flow_vph": chance.choice([0, 40, 120]),
                "turn_on_red": chance.random() < 0.5,
                "bus_only": chance.random() < 0.1,
            }
            groups.append(replace(group, **changes))
        signals.append(replace(signal, approaches=tuple(approaches), lane_groups=tuple(groups)))
    site = replace(site, signals=tuple(signals), drives_on=chance.choice(["left", "right"]))
    return parse_corridor(format_corridor(site), "shuffled")


@pytest.mark.parametrize("seed", range(4))
def test_any_corridor_builds_and_runs_and_its_routes_carry_the_counts(tmp_path, seed):
    model, site = built(shuffled(seed), tmp_path)
    flows_vph = routed_vph(model)
    wanted_vph = Counter()
    for one in model.movements.all:
        if not model.counted.signals[one.at].lane_groups[one.group].bus_only:
            wanted_vph[model.roads.approaches[one.entry][-1].id, model.roads.exits[one.leg].id] += one.flow_vph
    most_buses_vph = sum(route.buses_per_hour for route in site.corridor.bus_routes)
    short_vph = sum(max(0, flow_vph - flows_vph[step]) for step, flow_vph in wanted_vph.items())
    assert short_vph < 0.05 * sum(wanted_vph.values())  # those who would have driven in a circle
    assert all(flows_vph[step] <= max(flow_vph, most_buses_vph) + 2 for step, flow_vph in wanted_vph.items())
    assert run_alone(site, tmp_path / "run", end_s=240).violations == []


def test_counts_that_do_not_balance_join_and_leave_in_mid_block(tmp_path):
    site = corridor(ACTUATED, "flow_vph = 800", "flow_vph = 300", "flow_vph = 700", "flow_vph = 200")
    model, _ = built(site, tmp_path)
    joining_vph = model.cars.joining_vph()
    assert joining_vph[1, "EB"] > 400 and joining_vph[0, "WB"] < -200
    flows_vph = routed_vph(model)
    for entry in joining_vph:
        stop_line = model.roads.approaches[entry][-1].id
        counted_vph = sum(one.counted_vph for one in model.movements.all if one.entry == entry)
        arriving_vph = sum(flow_vph for (edge, _), flow_vph in flows_vph.items() if edge == stop_line)
        assert arriving_vph == pytest.approx(counted_vph, abs=3)


@pytest.mark.parametrize(("drives_on", "turn_lane"), [("right", 2), ("left", 0)])
def test_lanes_bays_speeds_and_loops_are_the_files(tmp_path, drives_on, turn_lane):
    import sumolib

    _, site = built(replace(corridor(ACTUATED, *BAY), drives_on=drives_on), tmp_path)
    net = sumolib.net.readNet(str(site.scenario.net))
    road = site.junctions[0].roads[0]
    bay, before = (net.getEdge(edge) for edge in road.to_go_m)
    assert (bay.getLaneNumber(), bay.getLength(), before.getLaneNumber()) == (3, 60, 2)
    assert [one.getDirection() for one in bay.getLane(turn_lane).getOutgoing()] == ["l"]
    assert 0.9 * 3.6 * bay.getSpeed() == pytest.approx(45, abs=0.1)
    assert [road.to_go_m[before.getID()] - loop.position_m for loop in road.advance] == pytest.approx([120, 120])
    zones = [loop for loop in site.junctions[0].groups[0].presence if loop.length_m]
    assert [(loop.channel, loop.position_m, loop.length_m) for loop in zones] == [(11, 45, 15)] * 2
    assert site.junctions[0].roads[1].length_m == pytest.approx(300 - 25, abs=3)


def test_each_pattern_has_its_own_counts_and_plan(tmp_path):
    site = corridor(ACTUATED, "flow_vph = 220", "flow_vph = 220, counts = [{ pattern = 2, flow_vph = 50 }]")
    for pattern, cycle_s, flow_vph in ((1, 90, 220), (2, 100, 50)):
        model, simulated = built(site, tmp_path / str(pattern), pattern)
        assert sum(one.flow_vph for one in model.movements.of_group(0, 4)) == flow_vph
        logic = ElementTree.parse(simulated.scenario.net).find("tlLogic")
        assert sum(int(phase.get("duration")) for phase in logic) == cycle_s
        assert simulated.corridor.signals[0].lane_groups[4].flow_vph == 220  # as a node in the street would have it


def test_buses_keep_their_headway_and_stop_for_about_their_dwell(tmp_path):
    model, _ = built(corridor(), tmp_path)
    buses = list(ElementTree.parse(model.scenario.routes[0]).iterfind("vehicle[@line='rapid']"))
    north = [bus for bus in buses if bus.find("route").get("edges").startswith("Ashby")]
    assert [int(b.get("depart")) - int(a.get("depart")) for a, b in pairwise(north)] == [900] * 3
    dwells_s = [int(stop.get("duration")) for bus in buses for stop in bus.iter("stop")]
    assert min(dwells_s) >= 15 and max(dwells_s) <= 45 and len(set(dwells_s)) > 4


def test_a_green_runs_on_only_into_a_phase_that_serves_it_too(tmp_path):
    _, site = built(corridor(ACTUATED, "phases = [3], sat", "phases = [3, 4], sat"), tmp_path)
    junction = site.junctions[0]

    def lamp(group, *phases):
        return junction.display.state(*phases)[junction.groups[group].links[0]]

    assert lamp(5, [], [3], [(3, 4)]) == lamp(5, [], [], [(3, 4)]) == "G"
    assert (lamp(5, [], [3], [(3, 1)]), lamp(5, [], [], [(3, 1)])) == ("y", "r")
    assert (lamp(1, [2, 5], [], []), lamp(1, [2, 6], [], [])) == ("G", "g")


def test_the_judge_holds_sumos_lamps_to_the_file(tmp_path):
    _, site = built(corridor(ACTUATED), tmp_path)
    hasty = corridor(ACTUATED, "yellow_s = 4.3, red_clear_s = 1.4", "yellow_s = 3, red_clear_s = 1.4")
    site.corridor = replace(
        site.corridor,
        signals=(replace(site.corridor.signals[0], phases=hasty.signals[0].phases), site.corridor.signals[1]),
    )
    assert "yellow lasted 3 s of 4" in run_alone(site, tmp_path / "run", end_s=300).violations[0]


def test_pedestrian_calls_take_green_from_the_main_street(tmp_path):
    light = ("flow_vph = 220", "flow_vph = 20", "flow_vph = 240", "flow_vph = 20")
    calls = ("ped_clear_s = 13,", "ped_clear_s = 13, ped_calls_per_hour = 200,")
    delays_s = []
    for name, changes in (("none", light), ("many", light + calls)):
        _, site = built(part_of(corridor(ACTUATED, *changes), ["West"]), tmp_path / name)
        result = run_alone(site, tmp_path / name / "run", end_s=900)
        assert (result.violations, result.uncalled_greens) == ([], 0)
        delays_s.append(result.metrics.approach_delay_s["West EB"])
    assert delays_s[1] > 1.2 * delays_s[0]


def test_a_synchro_import_fits_its_counts_and_an_impossible_count_is_named(tmp_path):
    from edge_ctrl.desk.sumo.built import fit
    from edge_ctrl.desk.utdf.importer import import_utdf

    text = import_utdf(ROOT / "tests/data/elm_street.csv").text.replace("flow_vph = 110,", "flow_vph = 900,")
    model, site = built(parse_corridor(text, "elm"), tmp_path)
    result = run_alone(site, tmp_path / "run")
    fits = fit.fits(model, [tmp_path / "run"], 1.0)
    assert (result.violations, result.metrics.teleports) == ([], 0)
    assert [(one.signal, one.approach, one.turn) for one in fits if one.above_capacity] == [("2", "NB", "left")]
    assert fit.share_fitting(fits) == 1 and len(fits) > 12
    assert fit.share_fitting(fit.fits(model, [tmp_path / "run"], 3.0)) < 0.2


@pytest.mark.parametrize("name", ["bullhead-sr95", "grand-ave"])
def test_real_synchro_models_build_with_each_count_on_its_own_turn(tmp_path, name):
    from edge_ctrl.desk.utdf.importer import import_utdf

    model, _ = built(import_utdf(shared(f"utdf/{name}.csv")).corridor, tmp_path)
    assert len(model.movements.leads_to) == 2 * (len(model.counted.signals) - 1)
    assert len({(one.entry, one.turn) for one in model.movements.all}) == len(model.counters)


def test_a_part_of_a_corridor_is_a_valid_one():
    part = part_of(corridor(), ["Heinz", "Grayson"])
    assert parse_corridor(format_corridor(part), "part") == part
    assert BusRoute("rapid", (("Heinz", "NB through"), ("Grayson", "NB through")), 4) in part.bus_routes
