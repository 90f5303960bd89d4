import csv
import random
import re

import pytest

from edge_ctrl.desk.utdf.importer import import_utdf
from edge_ctrl.desk.utdf.reader import MAX_LINES
from edge_ctrl.errors import InputError
from edge_ctrl.site import links
from edge_ctrl.site.advice import warnings
from edge_ctrl.site.timing import timings
from tests.desk.utdf.spreadsheet import resaved
from tests.support import ROOT, cli, cli_json, edited

ELM = ROOT / "tests/data/elm_street.csv"


@pytest.fixture
def load(tmp_path):
    def run(*changes, nodes=()):
        (tmp_path / "u.csv").write_text(edited(ELM, *changes))
        return import_utdf(tmp_path / "u.csv", nodes)

    return run


def groups(signal):
    return {group.name: group for group in signal.lane_groups}


def noted(notes, text):
    return any(text in note for note in notes)


def test_the_chain_runs_through_a_bend(load):
    site = load().corridor
    assert (site.name, list(site.index), site.directions) == ("Elm Street", ["1", "2"], ("eastbound", "westbound"))
    approach = site.signals[1].approach["EB"]
    assert (approach.from_signal, approach.length_m) == ("1", 457.2)
    assert approach.travel_s == pytest.approx(1000 / 44 + 500 / 66, abs=0.1)
    assert [signal.mode for signal in site.signals] == ["shadow"] * 2


def test_metric_files_are_not_converted(load):
    approach = load("Metric,0", "Metric,1").corridor.signals[0].approach["EB"]
    assert (approach.length_m, approach.speed_kmh) == (800, 30)


def test_rings_clearances_and_crossings(load):
    first, second = load().corridor.signals
    assert (first.rings, second.rings) == (("2 1 | 4", "5 6 | 8"), ("2 |", "6 | 8"))
    assert (first.phase[2].yellow_s, first.phase[2].red_clear_s) == (4.3, 1.4)
    assert [(p.walk_s, p.ped_clear_s, p.push_button) for p in first.phases if p.walk_s] == [
        (7, 11, False),
        (5, 21, True),
    ]


def timed(*rows):
    """Adds records to the first signal's phases."""
    return "Walk,1,,7", "\n".join([*rows, "Walk,1,,7"])


ACTUATION = ("VehExt,1,2,3,,2.5,2,3,,30", "MaxGreen,1,9.3,40.7,,24.4,9.7,40.3,,24.4", "DualEntry,1,0,1,,1,0,1,,0")


def test_an_actuated_signal_keeps_its_passage_recalls_and_maximums(load):
    made = load(*timed(*ACTUATION))
    signal = made.corridor.signals[0]
    assert [(p.number, p.recall, p.passage_s, p.max_out_s, p.dual_entry) for p in signal.phases] == [
        (1, "none", 2, 9.3, False),
        (2, "minimum", 3, 40.7, True),
        (4, "none", 2.5, 24.4, True),
        (5, "none", 2, 9.7, False),
        (6, "maximum", 3, 40.3, True),
        (8, "none", 25.5, 24.4, False),
    ]
    assert noted(made.notes.adjustments, "phase 8: passage_s changed from 30 to 25.5")
    assert signal.coordinated_phases == (2, 6)


def test_a_pretimed_signal_stays_pretimed_whatever_its_phases_say(load):
    signal = load(*timed(*ACTUATION), "Control Type,1,3", "Control Type,1,0").corridor.signals[0]
    assert not signal.actuated and signal.coordinated_phases is None
    assert {(phase.max_out_s, phase.dual_entry) for phase in signal.phases} == {(None, False)}


@pytest.mark.parametrize(
    ("flags", "force_off", "mixed"),
    [("1,0,,1,1,0,,1", "fixed", False), ("0,1,,0,0,1,,0", "floating", False), ("0,1,,0,0,1,,1", "floating", True)],
)
def test_force_offs_float_where_the_side_phases_keep_their_maximums(load, flags, force_off, mixed):
    made = load(*timed(f"InhibitMax,1,{flags}"))
    assert made.corridor.signals[0].force_off == force_off
    assert noted(made.notes.adjustments, "InhibitMax differs") == mixed


def test_missing_settings_are_listed_and_bad_ones_refused(load):
    made = load("Recall,1,0,2", "Recall,1,,2")
    assert made.corridor.signals[0].phase[1].recall == "maximum"
    assert noted(made.notes.to_fill_in, "phase 1 has no Recall") and noted(made.notes.to_fill_in, "4 has no VehExt")
    with pytest.raises(InputError, match='node 1, VehExt, D1: "soon" is not a number'):
        load(*timed("VehExt,1,soon"))


def test_coordination_of_the_cross_street_is_reported(load):
    made = load("Reference Phase,1,206", "Reference Phase,1,408")
    assert made.corridor.signals[0].coordinated_phases is None
    assert noted(made.notes.adjustments, "Synchro coordinates phase 4 and 8, but this corridor's traffic uses phase 2")


def test_splits_become_whole_and_reach_their_minimum(load):
    made = load()
    first, second = (signal.background[0].splits_s for signal in made.corridor.signals)
    assert first == {1: 14, 2: 46, 4: 30, 5: 14, 6: 46, 8: 30}
    assert second == {2: 69, 6: 69, 8: 21}
    assert noted(made.notes.adjustments, "phase 2 46.4 to 46")
    assert noted(made.notes.adjustments, "2: phase 8: the split of 20 s is under its minimum of 20.7 s")
    assert noted(made.notes.to_fill_in, "1: phase 4 is shorter than its crossing")


@pytest.mark.parametrize(("kind", "offset_s"), [(0, 20), (3, 6), (1, 46.7), (2, 52.4), (4, 35.7)])
def test_every_reference_gives_the_start_of_the_cycle(load, kind, offset_s):
    made = load("Referenced To,1,0", f"Referenced To,1,{kind}", "Offset,1,20.0", f"Offset,1,{offset_s}")
    assert made.corridor.signals[0].background[0].offset_s == 6
    assert not noted(made.notes.to_fill_in, "disagree")


def test_the_reference_point_stays_when_a_split_moves(load):
    timing = timings(load().corridor, 1)[1]
    assert (timing.offset_s + timing.ends_s[2] - 5) % 90 == 5


def test_an_offset_edited_by_hand_is_used_and_questioned(load):
    made = load("Offset,1,20.0", "Offset,1,50")
    assert made.corridor.signals[0].background[0].offset_s == 36
    assert noted(made.notes.to_fill_in, "1: Offset (50 s) was used")


def test_lane_groups(load):
    made = load()
    own = groups(made.corridor.signals[0])
    assert (own["EBT"].flow_vph, own["EBT"].saturation_vph, own["EBT"].onward) == (1000, 3500, {"2": 0.9})
    left = own["EBL"]
    assert (left.phases, left.permitted_phases, left.permitted_vph) == ((5,), (2,), 520)
    shared = own["NBT"]
    assert (shared.flow_vph, shared.permitted_vph, shared.yields_to, shared.onward) == (200, 1500, "SBT", {"2": 0.25})
    assert "SBR" not in own and noted(made.notes.adjustments, "1: SBR was left out")
    assert noted(made.notes.to_fill_in, "2: no volume for NBR")


def test_the_street_is_described(load):
    bays = "Storage,1,,,,,,,200,,,150\nStLanes,1,,,,,,,1,,,0\nAllow RTOR,1,1,1,0,1,1,1,1,1,1\nVolume,1"
    curve = "Curve Pt X,1,-100\nCurve Pt Y,1,-100\nSpeed,1"
    signal = load("Volume,1", bays, "Speed,1", curve, *timed("PedCalls,1,,,,12")).corridor.signals[0]
    assert (signal.name, signal.title) == ("1", "Elm Street & First Ave")
    assert {one.name: (one.street, one.heading_deg) for one in signal.approaches} == {
        "NB": ("First Ave", 45),
        "SB": ("First Ave", 180),
        "EB": ("Elm Street", 90),
        "WB": ("Elm Street", 267),
    }
    own = groups(signal)
    assert own["NBT"].turns == {"left": 0.1, "through": 0.65, "right": 0.25} and own["EBL"].turns == {"left": 1}
    assert {name: group.bay_m for name, group in own.items() if group.bay_m} == {"EBL": 61}
    assert [name for name, group in own.items() if group.turn_on_red] == ["EBT"]
    assert signal.phase[4].ped_calls_per_hour == 12


def test_nothing_is_invented(load):
    for signal in load("1,0,0,0,0,", "1,0,,,,").corridor.signals:
        assert signal.channels == () and not signal.timings_confirmed
        assert (signal.approach["NB"].heading_deg is None) == (signal.name == "1")


def test_a_trap_in_synchros_plan_is_named_and_the_other_turns_stay_guarded(load):
    made = load()
    assert noted(made.notes.to_fill_in, '1: yellow trap in Synchro\'s own plan: "EBL"')
    assert [groups(made.corridor.signals[at])[name].yields_to for at, name in ((0, "EBL"), (1, "WBL"))] == [None, "EBT"]


def test_with_no_volumes_the_through_lanes_are_still_the_arterial(load):
    site = load("Volume,1", "Peds,1", "Volume,2", "Peds,2").corridor
    link = links.link(site, 0, 1)
    assert (site.signals[0].lane_groups[link.source].name, site.signals[1].lane_groups[link.target].name) == (
        "EBT",
    ) * 2


def test_a_cycle_too_short_for_the_minimums_grows(load):
    made = load("MinGreen,2,,10", "MinGreen,2,,70")
    assert made.corridor.patterns[0].cycle_s == 96
    assert noted(made.notes.adjustments, "from 90 s to 96 s")


def test_mixed_cycles_get_one_cycle_and_a_green_wave(load):
    made = load("Cycle Length,2,90.0", "Cycle Length,2,72.5")
    first, second = (timings(made.corridor, at)[1] for at in (0, 1))
    lag_s = first.offset_s + first.starts_s[6] - second.offset_s - second.starts_s[6]
    assert first.cycle_s == 90 and lag_s % 90 == round(first.signal.approach["WB"].travel_s)
    assert noted(made.notes.adjustments, "no common cycle (72.5, 90 s), so 90 s is proposed")


@pytest.mark.parametrize(
    ("changes", "nodes", "message"),
    [
        (("Yellow,1,3.2", "Yellow,1,x"), (), r'line 79: \[Phases\] node 1, Yellow, D1: "x" is not a number'),
        (("AllRed,1,1.1", "AllRed,1,"), (), "AllRed, D1: is missing"),
        (("Yellow,1,3.2", "Yellow,1,3,2"), (), "more cells than the header"),
        (("Offset,2,5.0", "Offset,2,5.0\nOffset,2,6"), (), "given again, differently"),
        (("End,1,66", "End,1,86"), (), "splits add up to 110 s"),
        (("BRP,1,112", "BRP,1,111"), (), "same barrier, ring and position"),
        (("[Timeplans]", "[Other]"), (), r"no \[Timeplans\] section"),
        (("Metric,0", ""), (), "Metric: is missing"),
        (("Speed,1,25", 'Speed,1,"25,5"', "Distance,1,400", "Distance,1,1.400"), (), "thousands or a fraction"),
        (("SatFlow,2,1770", "SatFlow,2,1.770"), (), "thousands or a fraction"),
        (("Volume,2,110", "Volume,,110"), (), 'INTID "" is not a node number'),
        (("[Nodes]", "\n" * MAX_LINES), (), "more than 400,000 lines"),
        ((), ("1", "3"), "node 3 is not a signal"),
        ((), ("1", "Elm"), 'there is no node "Elm"'),
        (("3,2,1000", "3,4,1000"), ("1", "2"), "1 and 2 are not neighbours"),
    ],
)
def test_faults_are_named(load, changes, nodes, message):
    with pytest.raises(InputError, match=message):
        load(*changes, nodes=nodes)


@pytest.mark.parametrize(
    ("form", "encoding"),
    [
        ((",", ".", ""), "utf-8-sig"),
        ((",", ".", ","), "utf-8"),
        ((";", ",", "."), "cp1252"),
        (("\t", ".", ""), "utf-16"),
        ((",", ",", "\u00a0", csv.QUOTE_ALL), "utf-8"),
    ],
)
def test_a_spreadsheets_copy_gives_the_same_file(tmp_path, form, encoding):
    (tmp_path / "copy.csv").write_bytes(resaved(ELM.read_text(), *form).encode(encoding))
    assert import_utdf(tmp_path / "copy.csv").text == import_utdf(ELM).text


def test_remarks_beside_the_titles_change_nothing(load):
    assert load("[Phases]", "[Phases],,,checked", "Phasing Data", "Phasing Data,,,by AB").text == load().text


def test_missing_destinations_are_listed(load):
    assert noted(load("Dest Node,1", "Peds,1", nodes=("1", "2")).notes.to_fill_in, "1: no movement's Dest Node")


def test_a_street_name_stays_text(load):
    name = 'Rue "Émile", [1] \\ # 2'
    quoted = '"' + name.replace('"', '""') + '"'
    assert load(*("Elm Street", quoted) * 4).corridor.name == name


def test_any_slip_gives_a_valid_corridor_or_a_message(tmp_path):
    rng, text, imported = random.Random(1), ELM.read_text(), 0
    cells = list(re.finditer(r"(?<=,)[^,\n]*", text))
    for _ in range(250):
        changed = text
        for found in sorted(rng.sample(cells, 2), key=lambda found: -found.start()):
            value = rng.choice(["", "0", "1", "2", "3", "-1", "8", "0.04", "25.4", "90", "211", "19999", "nan", '"'])
            changed = changed[: found.start()] + value + changed[found.end() :]
        (tmp_path / "u.csv").write_text(changed[: rng.randrange(len(text))] if rng.random() < 0.05 else changed)
        try:
            warnings(import_utdf(tmp_path / "u.csv").corridor)
            imported += 1
        except InputError as error:
            assert "the corridor made from it" not in str(error)
    assert 80 < imported < 240


def test_the_command(tmp_path):
    out = tmp_path / "c.toml"
    result = cli_json("import", "utdf", ELM, "--out", out, "--nodes", "2, 1")
    assert result["signals"] == cli_json("check", out)["signals"] == ["2", "1"]
    comments = " ".join(out.read_text().replace("#", "").split())
    assert all(re.sub(r"^[12]: ", "", note) in comments for note in result["adjustments"] + result["to_fill_in"])
    assert "exists already" in cli("import", "utdf", ELM, "--out", out, status=2).stderr
