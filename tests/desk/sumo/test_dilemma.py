"""The count of drivers whom a yellow catches."""

import pytest

from tests.desk.sumo.crossroads import EASTBOUND, SOUTHBOUND, WESTBOUND, scenario, two_stages
from tests.support import cli

TRAFFIC = {EASTBOUND: 1300, WESTBOUND: 1100, SOUTHBOUND: 500}
MAIN_THROUGH_LINKS = {4, 5, 6, 12, 13, 14}


def imported(folder, limit_mps, options=""):
    from edge_ctrl.desk.sumo.importer import import_sumo

    config = scenario(folder, two_stages(green_s=24), TRAFFIC, network=["--default.speed", str(limit_mps)])
    config.write_text(config.read_text().replace("</configuration>", f"{options}</configuration>"))
    return import_sumo(config)


def caught_at_each_yellow(site, folder):
    """Stops SUMO at each of the program's own yellows, and looks at every vehicle."""
    from edge_ctrl.desk.sumo.engine import libsumo, running

    caught = 0
    with running(site.scenario, 101, 1, [], [], folder):
        for yellow_s in range(54, 400, 60):
            libsumo.simulationStep(yellow_s)
            for vehicle in libsumo.vehicle.getIDList():
                speed_mps = libsumo.vehicle.getSpeed(vehicle)
                for _, link, distance_m, _ in libsumo.vehicle.getNextTLS(vehicle):
                    if link in MAIN_THROUGH_LINKS and speed_mps >= 5 and 2.5 <= distance_m / speed_mps <= 5.5:
                        caught += 1
    return caught


@pytest.mark.parametrize("options", ["", '<step-length v="0.5"/><step-method.ballistic v="true"/>'])
def test_the_same_lamps_catch_the_same_drivers_whoever_shows_them(tmp_path, options):
    from edge_ctrl.desk.sumo.run import AsIs, Job, run
    from edge_ctrl.desk.sumo.unadvised import Unadvised

    site = imported(tmp_path, 17.9, options)
    expected = caught_at_each_yellow(site, tmp_path)
    assert expected > 5
    for driver in (AsIs(), Unadvised()):
        assert run(Job(site, site.corridor, driver, 101)).dilemma_zone_drivers == expected


def test_a_slow_street_has_no_such_lanes(tmp_path):
    from edge_ctrl.desk.sumo.dilemma import fast_groups

    assert fast_groups(imported(tmp_path, 13.9)) == {}


def test_a_street_of_35_mph_has_the_table(tmp_path):
    config = scenario(tmp_path, two_stages(), length_s=80, network=["--default.speed", "15.6"])
    assert "dilemma zone" in cli("evaluate", config, "--control=as-is", "--seeds=104", "--jobs=1").stdout
