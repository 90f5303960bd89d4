"""The descriptive keys of an imported corridor."""

import pytest

from edge_ctrl.samples import SAN_PABLO_SUMO
from tests.desk.sumo.crossroads import EASTBOUND, EASTBOUND_LEFT, EW_GREEN, NS_GREEN, program, scenario, yellow
from tests.desk.sumo.test_evaluate import shortened

EASTBOUND_KERB = 'from="left0A0" to="A0bottom0"'
TRAFFIC = {EASTBOUND: 540, EASTBOUND_KERB: 180, EASTBOUND_LEFT: 40}


def imported(config, detection="ideal"):
    from edge_ctrl.desk.sumo.importer import import_sumo

    return import_sumo(config, detection=detection).corridor


def by_name(signal):
    return {group.name: group for group in signal.lane_groups}


def test_streets_turns_bays_and_turns_on_red(tmp_path):
    eastbound_right_on_red = NS_GREEN[:12] + "srrr"
    phases = [(30, eastbound_right_on_red), (4, yellow(NS_GREEN)), (30, EW_GREEN), (4, yellow(EW_GREEN))]
    config = scenario(tmp_path, program(phases), TRAFFIC)
    net = tmp_path / "n.net.xml"
    net.write_text(net.read_text().replace('<edge id="left0A0', '<edge name="Rue d&apos;Été" id="left0A0'))
    corridor = imported(config)
    signal = corridor.signals[0]
    assert corridor.drives_on == "right"
    assert {one.name: (one.heading_deg, one.street) for one in signal.approaches} == {
        "northbound": (0, None),
        "eastbound": (90, "Rue d'Été"),
        "southbound": (180, None),
        "westbound": (270, None),
    }
    through = by_name(signal)["eastbound through"]
    left = by_name(signal)["eastbound left"]
    assert (through.turns, through.bay_m) == ({"through": 0.75, "right": 0.25}, None)
    assert left.turns == {"left": 1} and 30 < left.bay_m <= 50
    assert [group.name for group in signal.lane_groups if group.turn_on_red] == ["eastbound through"]


def test_driving_on_the_left(tmp_path):
    corridor = imported(scenario(tmp_path, traffic=TRAFFIC, network=["--lefthand"]))
    groups = by_name(corridor.signals[0])
    assert corridor.drives_on == "left" and corridor.signals[0].approach["eastbound"].heading_deg == 90
    assert groups["eastbound right"].turns == {"right": 1} and groups["eastbound right"].bay_m
    assert groups["eastbound through"].turns.keys() == {"left", "through"}


def test_counted_turns_are_as_wrong_as_the_flows_and_agree_with_onward(tmp_path):
    config = shortened(SAN_PABLO_SUMO, tmp_path, 300)
    true, counted = (imported(config, detection) for detection in ("ideal", "typical"))
    wrong = 0
    for true_signal, signal in zip(true.signals, counted.signals, strict=True):
        for true_group, group in zip(true_signal.lane_groups, signal.lane_groups, strict=True):
            for one in (true_group, group):
                assert sum(one.turns.values()) == pytest.approx(1)
                assert max(one.onward.values(), default=0) <= max(one.turns.values())
            for turn, share in true_group.turns.items():
                true_vph = share * true_group.flow_vph
                rounding_vph = 1 + 0.02 * group.flow_vph
                assert abs(group.turns.get(turn, 0) * group.flow_vph - true_vph) <= 0.2 * true_vph + rounding_vph
            if group.turns != true_group.turns:
                wrong += 1
    assert wrong >= 4
