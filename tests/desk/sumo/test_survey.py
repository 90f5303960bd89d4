"""Everyone in a scenario is counted, or a note says who is not, whatever its own options."""

import pytest

from edge_ctrl.errors import InputError
from tests.desk.sumo.crossroads import EASTBOUND, SOUTHBOUND, scenario

TRAFFIC = {EASTBOUND: 600, SOUTHBOUND: 200}
OUTPUT_OPTIONS = {
    "device.tripinfo.probability": "0.2",
    "device.tripinfo.explicit": "f0.1",
    "device.vehroute.probability": "0.2",
    "device.vehroute.explicit": "f0.1",
    "output-suffix": ".run1",
    "output.format": "csv",
    "precision": "0",
    "human-readable-time": "true",
    "vehroute-output.internal": "true",
    "vehroute-output.dua": "true",
    "vehroute-output.last-route": "true",
    "vehroute-output.skip-ptlines": "true",
    "tripinfo-output.write-undeparted": "true",
}


@pytest.fixture
def config(tmp_path):
    return scenario(tmp_path, traffic=TRAFFIC, length_s=200)


def insert(path, before, text):
    path.write_text(path.read_text().replace(before, text + before, 1))


def set_options(config, options):
    insert(config, "</configuration>", "".join(f'<{name} value="{value}"/>' for name, value in options.items()))


def add_routes(config, text):
    insert(config.parent / "r.rou.xml", "</routes>", text)


def measured(config, demand=1.0):
    from edge_ctrl.desk.sumo.importer import import_sumo
    from edge_ctrl.desk.sumo.run import AsIs, Job, run

    site = import_sumo(config)
    return site, run(Job(site, site.corridor, AsIs(), 1, demand)).metrics


def test_output_options_change_no_figure(config):
    add_routes(config, f'<flow id="b" type="bus" line="7" {EASTBOUND} end="200" period="90"/>')
    plain, plain_metrics = measured(config)
    set_options(config, OUTPUT_OPTIONS)
    site, metrics = measured(config)
    assert (site.corridor, metrics) == (plain.corridor, plain_metrics) and metrics.bus_pax_h > 0


def test_a_mesoscopic_scenario_is_run_microscopically_with_a_note(config):
    _, plain_metrics = measured(config)
    set_options(config, {"mesosim": "true"})
    site, metrics = measured(config)
    assert metrics == plain_metrics and "mesosim" in site.notes[0]


def test_demand_scales_the_scenarios_own_scale(config):
    _, plain_metrics = measured(config)
    set_options(config, {"scale": "2"})
    assert measured(config, demand=0.5)[1] == plain_metrics


@pytest.mark.parametrize(("key", "value"), [("has.tripinfo.device", "false"), ("device.vehroute.probability", "0.5")])
def test_a_type_that_hides_its_vehicles_is_refused(config, key, value):
    add_routes(config, f'<vType id="shy"><param key="{key}" value="{value}"/></vType>')
    with pytest.raises(InputError, match=f'vType "shy".*{key}'):
        measured(config)


def test_light_rail_counts_as_a_tram_does(config):
    add_routes(config, '<vType id="lrv" vClass="rail_urban"/>')
    add_routes(config, f'<flow id="b" type="lrv" line="L" {EASTBOUND} end="200" period="90"/>')
    site, metrics = measured(config)
    assert [route.name for route in site.corridor.bus_routes] == ["L"] and metrics.bus_pax_h > 0


def test_a_bus_that_waits_for_its_rider_is_counted_and_the_rider_is_noted(config):
    add_routes(config, f'<person id="p" depart="50" departPos="20"><ride {EASTBOUND} lines="b"/></person>')
    add_routes(config, f'<trip id="b" type="bus" line="7" {EASTBOUND} depart="triggered" departPos="20"/>')
    site, _ = measured(config)
    assert [route.name for route in site.corridor.bus_routes] == ["7"]
    assert len(site.notes) == 1 and "persons who ride were not used" in site.notes[0]


def test_a_route_that_is_replaced_on_the_way_counts_as_it_was_driven(config):
    plain, _ = measured(config)
    (last_edge,) = (road.edge for road in plain.junctions[0].roads if road.name == "eastbound")
    route = f'<route id="left" edges="{last_edge} A0top0"/>'
    interval = '<interval end="9999"><routeProbReroute id="left"/></interval>'
    insert(
        config.parent / "p.add.xml",
        "</additional>",
        f'{route}<rerouter id="r" edges="{last_edge}">{interval}</rerouter>',
    )
    flows_vph = {group.name: group.flow_vph for group in measured(config)[0].corridor.signals[0].lane_groups}
    assert flows_vph["eastbound left"] > 450 and flows_vph["eastbound through"] < 150


def test_signals_that_are_switched_off_are_refused(config):
    set_options(config, {"tls.all-off": "true"})
    with pytest.raises(InputError, match="no traffic passes a signal that can be controlled"):
        measured(config)
