import dataclasses
import random
import re

import pytest

from edge_ctrl.errors import InputError
from edge_ctrl.samples import SAN_PABLO
from edge_ctrl.site import corridor as model
from edge_ctrl.site.advice import flow_ratio, warnings
from edge_ctrl.site.load import digest, load_corridor, parse_corridor
from edge_ctrl.site.timing import timings
from edge_ctrl.site.write import format_corridor
from tests.support import EIGHT_PHASE, ROOT, corridor, edited


def test_the_sample_follows_the_paper():
    site = corridor()
    ratios = [
        flow_ratio(timings(site, at)[1], [g.flow_vph for g in s.lane_groups]) for at, s in enumerate(site.signals)
    ]
    cross = [g.flow_vph for s in site.signals for g in s.lane_groups if g.approach in ("eastbound", "westbound")]
    assert [len(signal.phases) for signal in site.signals] == [4, 2, 2, 3]
    assert (round(min(ratios), 1), round(max(ratios), 1)) == (0.4, 0.8)
    assert sum(cross) == 2950
    assert sum(route.buses_per_hour for route in site.bus_routes) == 24
    assert warnings(site) == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("min_green_s = 7", "min_gren_s = 7", r'\["Ashby"\].phases\[number 1\].min_gren_s: .*"min_green_s"'),
        ("auto_occupancy", "auto_ocupancy", 'control.auto_ocupancy: unknown key; did you mean "auto_occupancy"'),
        ("[[patterns]]", "[[pattern]]", 'did you mean "patterns"'),
        ("yellow_s = 3, ", "", "yellow_s: is missing"),
        ("yellow_s = 3", "yellow_s = -3", "yellow_s: -3 is out of range; use 0 to 25.5"),
        ("yellow_s = 3", "yellow_s = nan", "not a usable number"),
        ("cycle_s = 80", 'cycle_s = "80"', "without quotes"),
        ("1 = 11, 2 = 34", "1 = 10, 2 = 35", r"splits_s.1: 10 s cannot hold min_green_s.*use 11 or more"),
        ("ped_clear_s = 8", "ped_clear_s = 28", r"walk_s \+ ped_clear_s.*use 36 or more"),
        ("1 = 11, 2 = 34", "1 = 11, 2 = 36", "add up to 82 s but cycle_s is 80; take off 2 s"),
        ("offset_s = 14", "offset_s = 94", "offset_s: must be under the cycle; use 14"),
        ('["Ashby", "Grayson"]', '["Grayson"]', r'\["Heinz"\].neighbours: "Ashby" lists .* add "Ashby" here'),
        ('["Ashby", "Grayson"]', '["Ashbey", "Grayson"]', 'no signal "Ashbey"; did you mean "Ashby"'),
        ('neighbours = ["Heinz"]', 'neighbours = ["Dwight"]', r'\["Dwight"\].neighbours: "Ashby" lists'),
        ('neighbours = ["Heinz"]', 'neighbours = ["Heinz", "Ashby"]', "lists the signal itself"),
        ('critical = "Ashby"', 'critical = "ashby"', 'did you mean "Ashby"'),
        ('"1 2 3 4"', '"1 2 3"', "rings: must name each phase exactly once"),
        ('"1 2 3 4"', '"1 2 | 3", "4"', "different numbers of barriers"),
        ('"1 2 3 4"', '"1 2", "3 4"', "miss a barrier"),
        ("stop_bar = [13]", "stop_bar = [12]", "channel 12 appears twice"),
        ("phases = [1], sat", "phases = [9], sat", 'no phase "9"'),
        ("127.0.0.1:47101", "ashby.example:47101", "not an IP address"),
        ("socket://127.0.0.1:47201", "loop://", "not a port"),
        ('["Heinz", "NB through"], ', "", "not reached from"),
        ("format = 1", "format = 2", "upgrade edge-ctrl"),
        ('name = "Ashby"', "name = \u201cAshby\u201d", r"line \d+.*straight quotes"),
        ("occupancy = 1.25", "occupancy = 1,25", "decimal point"),
        ('mode = "active"', 'mode = "active"\ntimings_confirmed = false', "not confirmed"),
    ],
)
def test_errors_name_the_key_and_the_fix(old, new, message):
    with pytest.raises(InputError, match=rf"^test\.toml: .*{message}"):
        corridor(SAN_PABLO, old, new)


def test_a_background_plan_with_a_yellow_trap_is_refused():
    with pytest.raises(InputError, match="yellow trap"):
        corridor(EIGHT_PHASE, "5 = 14, 6 = 44", "5 = 12, 6 = 46")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_how_the_file_was_saved_changes_nothing(tmp_path, encoding, newline):
    text = edited(SAN_PABLO, 'name = "San Pablo', 'name = "Caf\u00e9')
    (tmp_path / "c.toml").write_bytes(text.replace("\n", newline).encode(encoding))
    assert load_corridor(tmp_path / "c.toml") == parse_corridor(text, "")


def test_a_huge_file_is_refused(tmp_path):
    (tmp_path / "c.toml").write_text("#" * 4_000_001)
    with pytest.raises(InputError, match="larger than the limit"):
        load_corridor(tmp_path / "c.toml")


def test_the_digest_follows_meaning_and_not_wiring():
    same = corridor(
        SAN_PABLO, 'mode = "active"', "", ":47201", ":5", "dwell_s = 30", "", "1 = 11, 2 = 34", "2 = 34, 1 = 11"
    )
    assert digest(same) == digest(corridor()) != digest(corridor(SAN_PABLO, "offset_s = 14", "offset_s = 15"))


def test_windows_merge_within_a_ring_and_across_the_end_of_the_cycle():
    site = corridor(SAN_PABLO, "phases = [1], sat", "phases = [4, 1], permitted_phases = [2], sat")
    timing = timings(site, 0)[1]
    assert [(w.phases, w.permitted) for w in timing.windows[1]] == [((4, 1), False), ((2,), True)]
    assert [(g.start_s, g.end_s) for g in timing.greens(1, timing.ends_s)] == [(56, 80), (0, 7), (11, 41)]


@pytest.mark.parametrize("path", [SAN_PABLO, EIGHT_PHASE])
def test_no_slip_of_the_hand_gives_a_traceback(path):
    rng, text, refused = random.Random(1), path.read_text(), 0
    values = list(re.finditer(r'(?<== )("[^"]*"|[0-9.]+|\[[^\[\]{}]*\])', text))
    for found in rng.choices(values, k=400):
        value = rng.choice(["0", "1", "9", "200", '""', '"Heinz"', '"|"', "[]", "[1]", '["1"]', "{}", "true", "1.5"])
        try:
            warnings(parse_corridor(text[: found.start()] + value + text[found.end() :], ""))
        except InputError:
            refused += 1
    assert refused > 200


def test_every_key_is_documented():
    text = (ROOT / "docs/corridor-file.md").read_text()
    kinds = [
        kind for kind in vars(model).values() if dataclasses.is_dataclass(kind) and kind.__module__ == model.__name__
    ]
    assert [f.name for kind in kinds for f in dataclasses.fields(kind) if f"`{f.name}`" not in text] == []


@pytest.mark.parametrize("path", [SAN_PABLO, EIGHT_PHASE])
def test_a_written_corridor_reads_back_the_same(path):
    site = dataclasses.replace(corridor(path), name='"\\\n# \x7f\u00e9')
    assert parse_corridor(format_corridor(site, ["one\nformat = 9"], {site.signals[0].name: ["\r["]}), "") == site


def test_another_code_page_is_not_guessed(tmp_path):
    (tmp_path / "c.toml").write_bytes(edited(SAN_PABLO, 'name = "San', 'name = "\u0417\u0443\u0441').encode("cp1251"))
    with pytest.raises(InputError, match=r"line 10: .* save the file as UTF-8"):
        load_corridor(tmp_path / "c.toml")
