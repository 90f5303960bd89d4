"""Several timing plans in one corridor."""

import re

import pytest

from edge_ctrl.desk.utdf.importer import Options, import_plans
from edge_ctrl.errors import InputError
from edge_ctrl.site.load import load_corridor
from tests.support import ROOT, cli, cli_json, edited

ELM = ROOT / "tests/data/elm_street.csv"
LONGER = (
    *("Cycle Length,1,90.0", "Cycle Length,1,100", "Cycle Length,2,90.0", "Cycle Length,2,100"),
    *("BRP,1,112,111", "BRP,1,111,112", "Offset,1,20.0", "Offset,1,30", "Offset,2,5.0", "Offset,2,65"),
    *("Start,1,52.4,6,,66,6,20,,66", "Start,1,15,30,,85,15,30,,85"),
    *("End,1,66,52.4,,6,20,66,,6", "End,1,30,85,,15,30,85,,15"),
    *("Start,2,,30,,,,30,,10", "Start,2,,0,,,,0,,70", "End,2,,10,,,,10,,30", "End,2,,70,,,,70,,0"),
    *("80,900,100", "80,1200,800"),
)
NO_PHASE_5 = ("Start,1,15,30,,85,15,30", "Start,1,15,30,,85,,15", "End,1,30,85,,15,30", "End,1,30,85,,15,")


@pytest.fixture
def files(tmp_path):
    def write(**changes):
        for name, own in changes.items():
            (tmp_path / f"{name}.csv").write_text(edited(ELM, *own))
        return [tmp_path / f"{name}.csv" for name in changes]

    return write


def group(made, name, at=0):
    signal = made.corridor.signals[at]
    return signal.lane_groups[signal.group_index[name]]


def test_each_file_becomes_a_pattern_with_its_own_plan_and_counts(files):
    made = import_plans(files(am=(), pm=LONGER), Options())
    site = made.corridor
    assert [(p.number, p.title, p.starts, p.cycle_s) for p in site.patterns] == [
        (1, "am", "06:00", 90),
        (2, "pm", "15:00", 100),
    ]
    am, pm = site.signals[0].background
    assert (am.offset_s, am.splits_s[2], am.rings) == (6, 46, ())
    assert (pm.offset_s, pm.splits_s[2], pm.rings) == (15, 55, ("1 2 | 4", "5 6 | 8"))
    through = group(made, "EBT")
    assert [(one.pattern, one.flow_vph, one.turns["right"]) for one in through.counts] == [
        (1, 1000, 0.1),
        (2, 2000, 0.4),
    ]
    assert (through.flow_vph, through.onward, through.turns["right"]) == (1500, {"2": 0.7}, 0.3)
    assert any("--starts 06:00,15:00" in note for note in made.notes.to_fill_in)
    assert any(note.startswith("1: am.csv: yellow trap") for note in made.notes.to_fill_in)


def at_time(text):
    return "Metric,0", f"Metric,0\nScenarioTime,{text}"


@pytest.mark.parametrize(
    ("changes", "starts"),
    [
        ({"ElmPMPeak": (), "elm_midday": (), "Elm AM 2024": ()}, ["15:00", "09:00", "06:00"]),
        ({"a": at_time("4:30 PM"), "b": at_time("7:30:00 am"), "c": at_time("12:00 pm")}, ["15:00", "06:00", "09:00"]),
        ({"a": at_time("8:07 am"), "b": at_time("8:07 am")}, ["06:00", "15:00"]),
        (dict.fromkeys("abcde", ()), ["06:00", "10:00", "14:00", "18:00", "22:00"]),
    ],
)
def test_starts_are_guessed_from_names_then_times_then_the_order(files, changes, starts):
    assert [one.starts for one in import_plans(files(**changes), Options()).corridor.patterns] == starts


@pytest.mark.parametrize("reverse", [False, True])
def test_the_safe_value_is_taken_whichever_file_has_it(files, reverse):
    safer = ("Yellow,1,3.2", "Yellow,1,4", "MinGreen,2,,10,,,,10,,16", "MinGreen,2,,10,,,,10,,22")
    safer += ("Recall,1,0,2,,0", "Recall,1,1,2,,2", "Lanes,2,1,,1,,,,,2", "Lanes,2,1,,1,,,,,1", "3510", "1755")
    paths = files(am=(), pm=safer)
    made = import_plans(paths[::-1] if reverse else paths, Options())
    first, second = made.corridor.signals
    assert (first.phase[1].yellow_s, first.phase[1].recall, first.phase[4].push_button) == (4, "minimum", False)
    assert [entry.splits_s[8] for entry in second.background] == [27, 27]
    assert (group(made, "EBT", 1).lanes, group(made, "EBT", 1).saturation_vph) == (1, 1755)
    (note,) = [note for note in made.brief.adjustments if "yellow_s" in note]
    assert "3.2 in am.csv" in note and "4 in pm.csv" in note and note.endswith("4 was taken")


def test_a_phase_of_one_plan_gets_its_minimum_in_the_others(files):
    made = import_plans(files(am=(*LONGER, *NO_PHASE_5), pm=LONGER), Options())
    am, pm = made.corridor.signals[0].background
    assert (am.splits_s[5], am.splits_s[6], am.splits_s[2], pm.splits_s[5]) == (10, 60, 55, 15)
    assert (group(made, "EBL").phases, group(made, "EBL").yields_to) == ((5,), "WBT")
    assert any("phase 5 is timed in pm.csv but not in am.csv" in note for note in made.notes.to_fill_in)


def test_a_plan_with_no_right_turners_does_not_forbid_turning_on_red(files):
    allowed = ("Volume,1", "Allow RTOR,1,,,,,,,,,1\nVolume,1")
    assert group(import_plans(files(am=(*allowed, "900,100", "900,0"), pm=allowed), Options()), "EBT").turn_on_red
    assert not group(import_plans(files(am=allowed, pm=()), Options()), "EBT").turn_on_red


def test_a_file_without_volumes_does_not_halve_the_flows(files):
    through = group(import_plans(files(am=("Volume,1", "Peds,1"), pm=()), Options()), "EBT")
    assert (through.flow_vph, [one.pattern for one in through.counts]) == (1000, [2])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (("2,0,1500", "2,3,1500"), "signal 2: it is a signal with a timing plan in the first, but not in the second"),
        (("Lanes,2,1,,1", "Lanes,2,1,,0"), "whether NBR has lanes"),
        (("Phase1,1,,8", "Phase1,1,,4"), "whether phase 4 serves NBT: no in the first, yes in the second"),
        (("BRP,1,112,111,211,212,121", "BRP,1,122,111,211,212,112", "122,221", "121,221"), "may run together"),
        (("3,2,1000", "3,4,1000"), "the signal that WB comes from"),
        (("4,,-1,2", "4,,-1,"), "the plan of pm.csv has a yellow trap"),
    ],
)
def test_what_has_no_safe_value_is_refused_naming_both_files(files, changes, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        import_plans(files(am=LONGER, pm=changes), Options())
    assert "am.csv" in str(caught.value) and "pm.csv" in str(caught.value)


def test_flags_that_do_not_fit_the_files_are_refused(files):
    am, pm = files(am=(), pm=())
    for paths, options, message in [
        ([am, am], Options(), "is given twice"),
        ([am, pm], Options(numbers=[1]), "--patterns: lists 1; give 2"),
        ([am, pm], Options(starts_s=[0, 0]), "--starts: has one value twice"),
        ([am] * 33, Options(), "give 1 to 32"),
    ]:
        with pytest.raises(InputError, match=message):
            import_plans(paths, options)


def test_the_command(files, tmp_path):
    paths = files(am=(), pm=LONGER)
    out = tmp_path / "us.toml"
    flags = ["--patterns", "11,4", "--starts", "6:30,16:00", "--units", "us"]
    result = cli_json("import", "utdf", *paths, "--out", out, *flags)
    assert [(one["number"], one["starts"]) for one in result["patterns"]] == [(11, "06:30"), (4, "16:00")]
    assert not any(note.startswith("patterns") for note in result["to_fill_in"])
    assert "length_ft = 1500" in out.read_text() and load_corridor(out).units == "us"
    said = cli("import", "utdf", *paths, "--out", tmp_path / "metric.toml").stdout
    assert "--units us" in said and "at the start of the cycle" not in said
