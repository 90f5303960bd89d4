"""Dead and stuck detectors."""

from dataclasses import replace

import pytest

from edge_ctrl.errors import InputError
from tests.desk.sumo.crossroads import nema, scenario
from tests.support import cli_json


@pytest.fixture
def site(tmp_path):
    from edge_ctrl.desk.sumo.importer import import_sumo

    return import_sumo(scenario(tmp_path, nema(), length_s=300), ["A0"], "presence")


def channel_of(site, name):
    return next(group.presence[0] for group in site.corridor.signals[0].lane_groups if group.name == name)


def test_a_dead_zone_starves_its_drivers_and_a_stuck_one_calls_for_nobody(site):
    from edge_ctrl.desk.sumo.faults import DetectorFault
    from edge_ctrl.desk.sumo.run import Job, run
    from edge_ctrl.desk.sumo.unadvised import Unadvised

    def with_faults(*faults):
        return run(Job(site, site.corridor, Unadvised(faults=faults), 101))

    sound = with_faults()
    dead = with_faults(DetectorFault("A0", channel_of(site, "southbound through"), "dead"))
    stuck = with_faults(DetectorFault("A0", channel_of(site, "westbound left"), "stuck"))
    assert sound.longest_wait_s < 100 and sound.uncalled_greens == 0
    assert dead.longest_wait_s > 200
    assert stuck.uncalled_greens >= 3 and stuck.violations == []


def test_the_node_sees_the_fault_too(site, monkeypatch):
    from edge_ctrl.desk.sumo.faults import DetectorFault
    from edge_ctrl.desk.sumo.run import Job, Nodes, run
    from edge_ctrl.desk.sumo.street import Sensing
    from edge_ctrl.node import Node
    from firmware_bridge.messages import Detections

    seen = {}

    def step(node, now_s, inputs):
        for message in inputs:
            for _, channel, on in message.events if isinstance(message, Detections) else ():
                seen.setdefault(channel, []).append(on)
        return []

    monkeypatch.setattr(Node, "step", step)
    dead, stuck, sound = (channel_of(site, f"{way}bound through") for way in ("east", "west", "south"))
    faults = (DetectorFault("A0", dead, "dead"), DetectorFault("A0", stuck, "stuck"))
    run(Job(site, site.corridor, Nodes(Sensing(faults=faults)), 101))
    assert dead not in seen and seen[stuck] == [True] and False in seen[sound]


def test_a_name_may_hold_colons_and_each_mistake_is_named(site):
    from edge_ctrl.desk.sumo.faults import DetectorFault, parse_faults

    corridor = replace(site.corridor, signals=(replace(site.corridor.signals[0], name="a:1"),))
    assert parse_faults(["a:1:2:dead", "a:1:2:dead"], corridor) == (DetectorFault("a:1", 2, "dead"),)
    mistakes = {
        "a:1:2:broken": "is not a fault",
        "dead": "is not a fault",
        "a:2:2:dead": 'no signal "a:2"; did you mean "a:1"',
        "a:1:99:dead": r'no channel "99"; use one of 1 \(\w+ \w+ presence zone\), 2 ',
        "a:1:x:dead": 'no channel "x"',
        "a:1:2:stuck": "both dead and stuck",
    }
    for text, message in mistakes.items():
        with pytest.raises(InputError, match=message):
            parse_faults(["a:1:2:dead", text], corridor)


def test_the_result_names_the_fault_and_who_is_spared(site):
    channel = channel_of(site, "southbound through")
    flags = ["--control=as-is,controller", "--seeds=104", "--jobs=1", "--detection=presence"]
    result = cli_json("evaluate", site.scenario.path, *flags, f"--fault=A0:{channel}:dead")
    assert result["faults"] == [{"signal": "A0", "channel": channel, "kind": "dead"}]
    assert result["notes"][-1].endswith("get no fault: as-is")
    assert result["controls"]["controller"]["longest_wait_s"] > 200
