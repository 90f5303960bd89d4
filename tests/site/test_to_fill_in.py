"""What `check` says is still to be filled in."""

from dataclasses import replace

from edge_ctrl.site.corridor import Feed
from edge_ctrl.site.detection import detection_advice
from edge_ctrl.site.gaps import to_fill_in
from tests.scenes import CROSSROADS
from tests.support import ACTUATED, ROOT, SAN_PABLO, cli, cli_json, corridor


def places(site, has_key_file=True):
    return [gap.split(":")[0] for gap in to_fill_in(site, has_key_file)]


def test_the_list_shrinks_as_the_file_is_edited():
    site = corridor(SAN_PABLO)
    everywhere = [f"{key}, at every signal" for key in ("address", "port", "position")]
    assert places(site, has_key_file=False) == [*everywhere, "feed", "key_file"]
    ready = [replace(one, address="192.0.2.1:47101", port="/dev/ttyUSB0", position=(37, -122)) for one in site.signals]
    site = replace(site, signals=tuple(ready), feed=Feed(positions="positions.pb"))
    assert places(site) == []
    ready[1] = replace(ready[1], port="ntcip://[::1]:161", timings_confirmed=False)
    ready[2] = replace(ready[2], port=None, address=None)
    assert places(replace(site, signals=tuple(ready), bus_routes=())) == [
        "address, at Grayson",
        "port, at Heinz, Grayson",
        "timings_confirmed, at Heinz",
        "bus_routes",
    ]


def too_poor(path, keep):
    """With no advance loops, and detectors in only these lane groups."""
    site = corridor(path)
    signals = []
    for signal in site.signals:
        groups = [one if one.name in keep else replace(one, stop_bar=(), presence=()) for one in signal.lane_groups]
        approaches = [replace(one, advance=()) for one in signal.approaches]
        signals.append(replace(signal, lane_groups=tuple(groups), approaches=tuple(approaches)))
    return detection_advice(replace(site, signals=tuple(signals)), 0).too_poor


def test_detection_that_can_give_no_gain_is_named():
    assert "no detector" in too_poor(ACTUATED, keep=())
    assert "most of the people" in too_poor(ACTUATED, keep=("NBT", "SBT", "EBL"))
    assert too_poor(ACTUATED, keep=("EBT", "WBT", "NBT", "SBT")) is None
    everything = corridor(CROSSROADS).signals[0].group_index
    assert too_poor(CROSSROADS, keep=everything) is None
    assert detection_advice(corridor(CROSSROADS), 0).too_poor is None


def test_check_of_a_fresh_import_is_short_and_passes(tmp_path):
    cli("import", "utdf", ROOT / "tests/data/elm_street.csv", "--out", out := tmp_path / "c.toml")
    said = cli("check", out).stdout
    assert "Elm Street & First Ave" in said and "detection at every signal is too poor to give any gain" in said
    assert "has no detector" not in said and said.count("not confirmed") == 1 and "key_file" in said
    (tmp_path / "corridor.key").touch()
    result = cli_json("check", out)
    assert result["titles"] == {"1": "Elm Street & First Ave", "2": "Elm Street & Second Ave"}
    keys = [gap.split(":")[0].split(",")[0] for gap in result["to_fill_in"]]
    assert keys == ["address", "port", "position", "detectors", "timings_confirmed", "bus_routes"]
    assert any("has no detector" in note for note in result["warnings"])
