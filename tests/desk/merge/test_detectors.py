import json
import sys

import pytest

from edge_ctrl.cli.main import main
from edge_ctrl.samples import SAN_PABLO
from edge_ctrl.site.load import load_corridor
from tests.support import shared

CORRIDOR = """\
format = 1
name = "Main St"
patterns = [{ number = 1, cycle_s = 60 }]

[[signals]]
name = "12"
title = "Main St & 1st Ave"
phases = [
  { number = 1, min_green_s = 5, yellow_s = 4, red_clear_s = 1 },
  { number = 2, min_green_s = 5, yellow_s = 4, red_clear_s = 1 },
  { number = 4, min_green_s = 5, yellow_s = 4, red_clear_s = 1 },
]
background = [{ pattern = 1, offset_s = 0, splits_s = { 1 = 15, 2 = 25, 4 = 20 } }]
approaches = [
  { name = "NB", length_m = 200, advance = [60], advance_m = 50 },  # invented
  { name = "NW", length_m = 84.1, heading_deg = 300 },
  { name = "EB", length_m = 200 },
]
lane_groups = [
  { name = "NBL", approach = "NB", phases = [1], permitted_phases = [2], saturation_vph = 1800, flow_vph = 50 },
  { name = "NBT", approach = "NB", phases = [2], lanes = 2, saturation_vph = 3600, flow_vph = 500, stop_bar = [61] },
  { name = "NBR", approach = "NB", permitted_phases = [2], saturation_vph = 1800, flow_vph = 50 },
  { name = "NWT", approach = "NW", phases = [4], saturation_vph = 1800, flow_vph = 50 },
  { name = "EBT", approach = "EB", phases = [4], saturation_vph = 1800, flow_vph = 50 },
]
"""
HEADER = "Channel,Phase,Function,Direction,Movement,Lane,Distance,Length\n"


@pytest.fixture
def into(tmp_path):
    (tmp_path / "c.toml").write_text(CORRIDOR)
    return tmp_path / "c.toml"


@pytest.fixture
def merge(into, capsys):
    def run(text, *flags, status=0):
        table = into.with_name("table.csv")
        table.write_text(text)
        before = into.read_bytes()
        command = ["import", "detectors", str(table), "--into", str(into), "--json", *flags]
        assert main(command) == status
        printed = capsys.readouterr()
        if status:
            assert into.read_bytes() == before
            return printed.err
        once = into.read_bytes()
        assert main(command) == 0 and into.read_bytes() == once
        assert not json.loads(capsys.readouterr().out)["changed"]
        return json.loads(printed.out)

    return run


def places(path, at=0):
    signal = load_corridor(path).signals[at]
    keys = ("presence", "stop_bar", "advance", "check_in", "check_out")
    return {
        channel: f"{owner.name} {key}"
        for owner in (*signal.approaches, *signal.lane_groups)
        for key in keys
        for channel in getattr(owner, key, ())
    }


@pytest.mark.parametrize(
    ("rows", "expected", "guesses"),
    [
        (["1,Presence"], ["NBL presence"], 0),
        (["2,Presence", "2,Count"], ["NBT presence", "NBT stop_bar"], 2),
        (
            ["2,Presence,,R", "2,Presence,NB,Thru-Right", "2,Presence,NBL"],
            ["NBR presence", "NBT presence", "NBL presence"],
            0,
        ),
        (["2,Count,,,3", "2,Count,,,4"], ["NBT stop_bar", "NBR stop_bar"], 0),
        (["2,Count,,,1", "2,Count,,,3"], ["NBT stop_bar", "NBR stop_bar"], 0),
        (["4,Presence,Eastbound", "4,Presence,WB"], ["EBT presence", "NWT presence"], 0),
        (["4,Presence", "4,Presence"], ["NWT presence", "EBT presence"], 2),
        (["1,Presence,NB,Right"], ["NBR presence"], 1),
        (["OLA,Presence,NB,RT", ",Presence,EB"], ["NBR presence", "EBT presence"], 0),
        (["2,Advance,,,,330", "1,Advance,,,,330"], ["NB advance", "NB advance"], 0),
        (["2,Count,,,,330,6"], ["NB advance"], 1),
        (["1,Count,,,,0,6x40"], ["NBL presence"], 1),
        (["2,TSP check-in,,,,500", "2,Check out"], ["NB check_in", "NB check_out"], 0),
    ],
)
def test_each_channel_finds_its_place(merge, into, rows, expected, guesses):
    result = merge(HEADER + "".join(f"{channel},{row}\n" for channel, row in enumerate(rows, 1)))
    assert places(into) == dict(enumerate(expected, 1))
    assert (result["left_out"], len(result["guesses"]), result["removed"]) == ([], guesses, {"12": [60, 61]})


@pytest.mark.parametrize(
    ("row", "why"),
    [
        ("9,2,Yellow_Red", '"Yellow_Red" is not an advance'),
        ("9,7,Presence", "no lane group has phase 7"),
        ("9,2,Presence,SB", 'phase 2 serves no approach "SB"'),
        ("9,,Presence", "it has no phase"),
        ("PB2,2,Ped", "it is no vehicle detector"),
        ("1,4,Presence", "a channel has one use, and line 2 gives it"),
        ("9,2,Advance,,,,150", "that at 101 m was kept"),
        ("9,2,Check-out", "needs a check-in"),
    ],
)
def test_a_row_that_is_left_out_is_explained(merge, into, row, why):
    [line] = merge(f"{HEADER}1,2,Advance,,,,330\n{row}\n")["left_out"]
    assert line.startswith("12: line 3") and why in line
    assert places(into) == {1: "NB advance"}


def test_advance_loops_in_a_turn_bay_alone_are_left_out(merge):
    [line] = merge(HEADER + "1,1,Advance\n2,1,Presence\n")["left_out"]
    assert "would undercount NB" in line


@pytest.mark.parametrize(
    ("units", "written"), [("", "advance_m = 100.6"), ('units = "us"\n', "advance_ft = 330")], ids=["metric", "us"]
)
def test_lengths_are_in_the_files_own_units(merge, into, units, written):
    into.write_text(units + CORRIDOR)
    result = merge(HEADER + "1,2,Advance,,,,330\n2,4,Advance,NW,,,330\n3,1,Presence,,,,0,40\n")
    assert f'{{ name = "NB", length_m = 200, advance = [1], {written} }},  # invented' in into.read_text()
    signal = load_corridor(into).signals[0]
    assert signal.approach["NW"].advance_m == pytest.approx(84.1, abs=0.1) and "beyond" in result["guesses"][0]
    assert signal.lane_groups[0].presence_m == pytest.approx(12.2, abs=0.01)


def test_a_distance_that_the_table_lacks_is_guessed_once(merge, into):
    assert "100 m is a guess" in merge(HEADER + "1,2,Advance\n")["guesses"][0]
    into.write_text(into.read_text().replace("advance_m = 100", "advance_m = 120"))
    assert not merge(HEADER + "1,2,Advance\n")["changed"]


@pytest.mark.parametrize(
    ("table", "flags"),
    [
        ("DeviceId,Phase,Parameter,Function\n0012,1,5,Presence\n13,1,oops,Presence", ()),
        ("Intersection,Phase,Channel,Type\n1ST AVE at Main St.,1,5,Presence", ()),
        ("Signal ID,Intersection,Phase,Channel,Type\n7001,Main St @ 1st Ave,1,5,Presence", ()),
        ("DeviceId,Phase,Parameter,Function\n1136,1,5,Presence", ("--node", "12")),
        ("DeviceId,Phase,Parameter,Function\n7,1,5,Presence\n12,1,6,Presence", ("--device", "7")),
        (
            "LocationIdentifier,ProtectedPhaseNumber,PermissivePhaseNumber,DetectorChannel,DetectionTypes,DateDisabled\n"
            "12,0,1,5,SBP,NULL\n12,1,NULL,6,SBP,2020-01-01",
            (),
        ),
        ("channel,signal_id,phase,purpose,vehicle_type\n5,12,1,stop bar,car\n6,12,1,stop bar,bicycle", ()),
    ],
)
def test_ways_to_name_a_signal(merge, into, table, flags):
    merge(table, *flags)
    assert places(into) == {5: "NBL presence"}


def test_other_signals_are_untouched(merge, into):
    before = SAN_PABLO.read_text()
    into.write_text(before)
    assert "add --node" in merge("Phase,Channel,Function\n2,5,Presence", status=2)
    result = merge("Signal,Phase,Channel,Function,Dir\nheinz,2,5,Presence,EB\nElm,2,5,Presence,EB")
    assert places(into, 1) == {5: "EB presence"} and result["other_signals"] == ["Elm"]
    after = into.read_text()
    assert after.startswith(before[: before.index('name = "Heinz"')])
    assert after.endswith(before[before.index('name = "Grayson"') :])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("DeviceId,Phase,Parameter,Function\n13,1,5,Presence", "none of its signals (13) is in the corridor (12)"),
        (HEADER + "1,2,Presence\n300,2,Presence", 'line 3: Parameter "300"'),
        (HEADER + "1,7,Presence", "no row could be used"),
        (HEADER, "lists no detectors"),
    ],
)
def test_a_fault_leaves_the_file_as_it_was(merge, table, message):
    assert message in merge(table, status=2)


def test_the_missing_extra_is_named(merge, monkeypatch):
    for name in ("corridor_file", "toml_text"):
        monkeypatch.delitem(sys.modules, f"edge_ctrl.desk.merge.{name}", raising=False)
    monkeypatch.setitem(sys.modules, "tomlkit", None)
    assert 'pip install ".[merge]"' in merge(HEADER, status=2)


def test_a_real_table_goes_into_a_real_corridor(merge, into, capsys):
    into.unlink()
    assert main(["import", "utdf", str(shared("utdf/grand-ave.csv")), "--out", str(into)]) == 0
    capsys.readouterr()
    table = shared("hires/odot-227-detectors.csv").read_text()
    result = merge(table, "--node", "21")
    assert sorted(places(into)) == result["channels"]["21"]
    assert len(places(into)) == 22 and len(result["left_out"]) == table.count("Yellow_Red")
    assert main(["check", str(into)]) == 0
