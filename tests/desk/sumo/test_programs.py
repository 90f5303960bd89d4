"""A program is imported as SUMO runs it. Where it can, each test asks SUMO's own lamps."""

from xml.etree import ElementTree

import pytest

from edge_ctrl.errors import InputError
from edge_ctrl.site.timing import Timing
from tests.desk.sumo.crossroads import ALL_RED, EW_GREEN, NS_GREEN, nema, program, scenario, two_stages, yellow

SAVE_LAMPS = '<timedEvent type="SaveTLSStates" source="A0" dest="lamps.xml"/>'
EVERY_PHASE = "1,2,4,5,6,8"
GREENS_FIRST = [
    (25, NS_GREEN, 'next="2"'),
    (30, EW_GREEN, 'next="4"'),
    (4, yellow(NS_GREEN)),
    (2, ALL_RED, 'next="1"'),
    (4, yellow(EW_GREEN)),
    (2, ALL_RED, 'next="0"'),
]
CROSSINGS = ["--sidewalks.guess", "--crossings.guess", "--tls.crossing-clearance.time", "12"]
SHORT_CUT = [(25, NS_GREEN), (4, yellow(NS_GREEN), 'next="3 2"'), (9, ALL_RED), (30, EW_GREEN), (4, yellow(EW_GREEN))]
DAY_AND_NIGHT = two_stages(39, 4, 'programID="day" offset="7"') + two_stages(15, 3, 'programID="night" offset="0"')


def imported(folder, programs="", detection="ideal", **options):
    from edge_ctrl.desk.sumo.importer import import_sumo

    return import_sumo(scenario(folder, programs, **options), ["A0"], detection)


def schedule(switch_s):
    switch = f'<wautSwitch time="{switch_s}" to="night"/>'
    return f'<WAUT id="w" refTime="0" startProg="day">{switch}</WAUT><wautJunction wautID="w" junctionID="A0"/>'


def lamps(site, driver, folder):
    """Second by second, once SUMO has got in step."""
    from edge_ctrl.desk.sumo.run import Job, run

    result = run(Job(site, site.surveyed, driver, 1, folder=folder))
    assert result.violations == []
    return [one.get("state") for one in ElementTree.parse(folder / "lamps.xml").iter("tlsState")][160:]


@pytest.mark.parametrize(
    "programs",
    [
        nema(maxRecall=EVERY_PHASE),
        nema(maxRecall=EVERY_PHASE, controllerType="Type 170"),
        program(GREENS_FIRST),
        program(GREENS_FIRST, 'programID="p" offset="31"'),
        two_stages(attributes='programID="p" offset="begin"'),
        DAY_AND_NIGHT + schedule(79_200),
        DAY_AND_NIGHT + '<tlLogic id="A0" programID="day" offset="17"/>',
        DAY_AND_NIGHT + schedule(500),
        DAY_AND_NIGHT + schedule(1000),
        program(SHORT_CUT),
        program([*GREENS_FIRST, (11, "G" * 16)]),
    ],
    ids=[
        "ts2",
        "type 170",
        "next",
        "next with an offset",
        "begin",
        "schedule",
        "an idle program's offset",
        "a switch before the start",
        "a switch at the start",
        "a fixed program takes the first choice",
        "a phase that is never reached",
    ],
)
def test_the_background_plan_shows_the_scenarios_own_lamps(tmp_path, programs):
    from edge_ctrl.desk.sumo.run import AsIs, Fixed

    site = imported(tmp_path, programs + SAVE_LAMPS, begin_s=1000, length_s=300)
    own = lamps(site, AsIs(), tmp_path / "own")
    assert len(set(own)) >= 4 and lamps(site, Fixed(), tmp_path / "ours") == own


def test_sumos_own_nema_control_keeps_the_plans_offset(tmp_path):
    from edge_ctrl.desk.sumo.logics import Actuation, logics_xml

    site = imported(tmp_path, nema())
    assert site.corridor.signals[0].background[0].offset_s == 20 - 15
    assert 'offset="20"' in logics_xml(site, site.surveyed, Actuation(coordinated=True))


def test_a_switch_during_the_run_is_noted(tmp_path):
    site = imported(tmp_path, DAY_AND_NIGHT + schedule(200))
    assert site.corridor.patterns[0].cycle_s == 90 and '"day" to "night"' in site.notes[0]


def test_a_green_that_only_a_branch_reaches_is_refused(tmp_path):
    phases = [
        (25, NS_GREEN),
        (4, yellow(NS_GREEN), 'next="2 4"'),
        (9, "rrrrGGGgrrrrrrrr"),
        (4, "rrrryyyyrrrrrrrr", 'next="0"'),
    ]
    phases += [(9, "rrrrrrrrrrrrGGGg"), (4, "rrrrrrrrrrrryyyy")]
    with pytest.raises(InputError, match=r"A0.*branches"):
        imported(tmp_path, program(phases, 'type="actuated" programID="p"'))


def test_a_crossings_clearance_is_never_cut(tmp_path):
    site = imported(tmp_path, detection="presence", network=CROSSINGS)
    phases = site.corridor.signals[0].phases
    clearing = [phase for phase in phases if phase.min_green_s == 12]
    walking = [phase for phase in phases if phase.yellow_s == 0]
    assert len(clearing) == len(walking) == 2 and all(phase.recall != "none" for phase in clearing + walking)


def test_driving_on_the_left_the_right_turn_yields(tmp_path):
    site = imported(tmp_path, network=["--lefthand"])
    yields = {group.name: group.yields_to for group in site.corridor.signals[0].lane_groups}
    assert yields["eastbound right"] == "westbound through" and site.junctions[0].oncoming


def test_nema_settings_are_carried(tmp_path):
    site = imported(tmp_path, nema(maxRecall="4", latchingDetectors="5", fixForceOff="true"), "presence")
    signal = site.corridor.signals[0]
    recalls = {phase.number: phase.recall for phase in signal.phases}
    assert recalls == {1: "none", 2: "minimum", 4: "maximum", 5: "none", 6: "minimum", 8: "none"}
    assert [phase.number for phase in signal.phases if phase.dual_entry] == [2, 4, 6, 8]
    assert [phase.number for phase in signal.phases if phase.locking] == [5]
    assert (signal.phase[5].passage_s, signal.phase[5].max_out_s, signal.force_off) == (2.5, 16, "fixed")
    assert Timing(signal, site.corridor.patterns[0]).coordinated == (2, 6)


def test_nema_defaults_are_sumos_and_a_short_loop_gets_a_longer_passage(tmp_path):
    signal = imported(tmp_path, nema(minRecall=None)).corridor.signals[0]
    assert {(phase.recall, phase.passage_s) for phase in signal.phases} == {("minimum", 4.0)}
    assert signal.force_off == "floating"


def test_sumos_actuated_control_skips_nothing(tmp_path):
    programs = two_stages(attributes='type="actuated" programID="p"', bounds='minDur="8" maxDur="44"')
    signal = imported(tmp_path, programs).corridor.signals[0]
    assert {(phase.recall, phase.passage_s, phase.max_out_s) for phase in signal.phases} == {("minimum", 3.0, 44)}


@pytest.mark.parametrize(("left_lamp", "recall"), [("r", "none"), ("g", "minimum")])
def test_a_static_stage_is_skipped_only_if_the_clearance_before_it_allows(tmp_path, left_lamp, recall):
    lefts = "rrrrrrrGrrrrrrrG"
    phases = [(40, f"rrrrGGG{left_lamp}" * 2), (4, f"rrrryyy{left_lamp}" * 2), (8, lefts), (4, yellow(lefts))]
    phases += [(20, NS_GREEN), (4, yellow(NS_GREEN))]
    assert not imported(tmp_path, program(phases)).corridor.signals[0].actuated
    signal = imported(tmp_path, program(phases), "presence").corridor.signals[0]
    assert [phase.recall for phase in signal.phases] == ["minimum", recall, "none"]


def test_the_judge_learns_who_is_oncoming_from_the_network(tmp_path):
    from edge_ctrl.desk.sumo.judge import Judge

    junction = imported(tmp_path, two_stages()).junctions[0]
    assert {(15, 5), (15, 6), (7, 13), (7, 14)} <= junction.oncoming and (15, 1) not in junction.oncoming
    judge = Judge("A0", junction.program, junction.oncoming)
    judge.watch(0, EW_GREEN)
    judge.watch(30, "rrrrGGGgrrrryyyy")
    assert "link 15: a yellow trap" in judge.violations[0]
