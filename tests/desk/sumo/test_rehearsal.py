"""The judge's limits are those that SUMO shows, so they hold whatever the importer makes of a program."""

import copy
from dataclasses import replace

import pytest

from tests.desk.sumo.crossroads import ALL_RED, EW_GREEN, NS_GREEN, nema, program, scenario, two_stages, yellow
from tests.desk.sumo.test_programs import CROSSINGS, DAY_AND_NIGHT, GREENS_FIRST, imported, schedule


def violations(site, control):
    from edge_ctrl.desk.sumo.programming import programmed
    from edge_ctrl.desk.sumo.run import AsIs, Fixed, Job, Nodes, run
    from edge_ctrl.desk.sumo.unadvised import Unadvised

    if control == "controller":
        return run(Job(site, programmed(site, site.corridor), Unadvised(), 1)).violations
    driver = {"as-is": AsIs(), "fixed": Fixed(), "nodes": Nodes()}[control]
    return run(Job(site, site.corridor, driver, 1)).violations


def misread(monkeypatch, change):
    """`change` spoils a copy of each program's XML on its way to the importer."""
    from edge_ctrl.desk.sumo import importer, programs

    def read_program(element, begin_s):
        element = copy.deepcopy(element)
        change(element)
        return programs.read_program(element, begin_s)

    monkeypatch.setattr(importer, "read_program", read_program)


def with_each_phase(**attributes):
    def change(element):
        for phase in element.iter("phase"):
            phase.attrib.update(attributes)

    return change


def in_tenths(**changes):
    """Yellow and red add up to 5 s, but to 6 s once each is rounded up."""
    return nema(**changes).replace('yellow="3" red="2"', 'yellow="3.6" red="1.4"').replace('"5" max', '"5.5" max')


def stepped(folder, programs, step_s):
    from edge_ctrl.desk.sumo.importer import import_sumo

    config = scenario(folder, programs, length_s=160)
    config.write_text(config.read_text().replace("<b ", f'<step-length v="{step_s}"/><b '))
    return import_sumo(config)


@pytest.mark.parametrize(
    ("programs", "change", "fault"),
    [
        (program(GREENS_FIRST), with_each_phase(next=""), "yellow lasted 0 s of 4"),
        (two_stages(bounds='minDur="28" maxDur="40"'), with_each_phase(minDur="2", duration="4"), "of 28"),
        (in_tenths(), with_each_phase(yellow="3"), "yellow lasted 3 s of 3.6"),
        (in_tenths(), with_each_phase(red="0"), "clearance lasted 4 s of 5"),
    ],
    ids=["next is ignored", "a minimum is lost", "a yellow is rounded down", "a red is lost"],
)
def test_a_misread_program_gets_violations(tmp_path, monkeypatch, programs, change, fault):
    misread(monkeypatch, change)
    site = imported(tmp_path, programs, length_s=150)
    assert fault in violations(site, "fixed")[0]
    assert violations(site, "as-is") == []


def test_misread_rings_get_violations(tmp_path, monkeypatch):
    misread(monkeypatch, lambda logic: [one.set("value", "5,8,0,6") for one in logic.findall("param[@key='ring2']")])
    assert "conflict" in " ".join(violations(imported(tmp_path, nema(), length_s=150), "fixed"))


def test_taking_the_last_program_in_the_file_gets_violations(tmp_path, monkeypatch):
    monkeypatch.setattr("edge_ctrl.desk.sumo.importer._take_running_programs", lambda *_: None)
    site = imported(tmp_path, DAY_AND_NIGHT + schedule(79_200), length_s=100)
    assert "yellow lasted 3 s of 4" in violations(site, "nodes")[0]


@pytest.mark.parametrize("understood", [True, False])
def test_cutting_a_crossings_clearance_gets_violations(tmp_path, monkeypatch, understood):
    if not understood:
        monkeypatch.setattr("edge_ctrl.desk.sumo.programs._with_crossing_times_kept", lambda stages: stages)
    site = imported(tmp_path, network=CROSSINGS, length_s=200)
    signal = site.corridor.signals[0]
    shortest_s = {phase.number: round(phase.min_green_s + phase.clearance_s) for phase in signal.phases}
    background = replace(signal.background[0], splits_s=shortest_s)
    pattern = replace(site.corridor.patterns[0], cycle_s=sum(shortest_s.values()))
    site.corridor = replace(site.corridor, patterns=(pattern,), signals=(replace(signal, background=(background,)),))
    found = violations(site, "fixed")
    assert found == [] if understood else "clearance lasted 16 s of 24" in found[0]


@pytest.mark.parametrize(("step_s", "coordinated"), [(1, "true"), (0.5, "false"), (0.1, "true")])
def test_sumos_nema_control_in_tenths_is_safe_and_ours_keeps_whole_seconds(tmp_path, step_s, coordinated):
    site = stepped(tmp_path, in_tenths(**{"coordinate-mode": coordinated}), step_s)
    least_s = site.junctions[0].shown.least_s
    assert (least_s["green", 7], least_s["yellow", 7], least_s["clearance", 7]) == (5.5, 3.6, 5)
    assert {(one.min_green_s, one.yellow_s, one.red_clear_s) for one in site.corridor.signals[0].phases} == {(6, 4, 2)}
    assert violations(site, "as-is") == violations(site, "controller") == []


def test_our_cabinets_are_held_to_the_rounded_clearance(tmp_path):
    from edge_ctrl.desk.sumo.run import _judge

    judge = _judge(imported(tmp_path, in_tenths(), length_s=60).junctions[0], own_program=False)
    main_street = "rrrrGGGrrrrrGGGr"
    for now_s, state in ((0, main_street), (20, yellow(main_street)), (24, ALL_RED), (25, NS_GREEN)):
        judge.watch(now_s, state)
    assert "clearance lasted 5 s of 6" in judge.violations[0]


def test_a_barrier_does_not_lend_one_ring_the_others_clearance(tmp_path):
    slow_phase_6 = nema().replace('"30" vehext="2.5" yellow="3" red="2"', '"27" vehext="2.5" yellow="5" red="3"')
    site = imported(tmp_path, slow_phase_6, length_s=160)
    shown = site.junctions[0].shown
    assert (shown.least_s["clearance", 13], shown.least_s["clearance", 5]) == (5, 8)
    assert shown.conflicts[7].isdisjoint({5, 15}) and {1, 13} <= shown.conflicts[7]
    assert violations(site, "as-is") == violations(site, "fixed") == []


def test_a_fixed_program_in_tenths_is_safe_and_keeps_its_cycle(tmp_path):
    site = stepped(tmp_path, two_stages(30.7, 3.3), 1)
    assert site.corridor.signals[0].background[0].splits_s == {1: 36, 2: 36}
    assert violations(site, "as-is") == violations(site, "fixed") == []


def test_every_branch_is_rehearsed(tmp_path):
    bounds = 'minDur="6" maxDur="20"'
    eastbound = "rrrrrrrrrrrrGGGG"
    phases = [(9, EW_GREEN, bounds), (4, yellow(EW_GREEN), 'next="2 4"'), (9, NS_GREEN, bounds)]
    phases += [(4, yellow(NS_GREEN), 'next="0"'), (9, eastbound, 'minDur="3" maxDur="9"')]
    phases += [(2, yellow(eastbound), 'next="2"')]
    site = imported(tmp_path, program(phases, 'type="actuated" programID="p"'), length_s=200)
    least_s = site.junctions[0].shown.least_s
    assert (least_s["green", 13], least_s["yellow", 13], least_s["yellow", 5]) == (3, 2, 4)
    assert violations(site, "as-is") == violations(site, "controller") == []


def test_the_scenarios_own_later_program_is_not_judged(tmp_path):
    assert violations(imported(tmp_path, DAY_AND_NIGHT + schedule(100), length_s=200), "as-is") == []
