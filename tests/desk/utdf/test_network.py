"""`--nodes all`."""

import itertools
import re

import pytest

from edge_ctrl.desk.utdf.importer import import_utdf
from edge_ctrl.errors import InputError
from edge_ctrl.site.advice import warnings
from tests.support import cli_json

STEPS = {"NB": (0, 1), "SB": (0, -1), "EB": (1, 0), "WB": (-1, 0)}
SPOTS = {1: (0, 0), 2: (1, 0), 3: (2, 0), 4: (0, 1), 5: (1, 1), 6: (2, 1), 7: (9, 9)}


def city(cycles_s=(), minimums_s=()):
    """Two streets that cross three avenues, and signal 7 far from them all."""
    nodes = {spot: node for node, spot in SPOTS.items()}
    outside = itertools.count(100)
    links, lanes, plans, phases = [], [], [], []
    for node, (x, y) in SPOTS.items():
        ahead = {}
        for way, (east, north) in STEPS.items():
            ahead[way] = nodes.setdefault((x + east, y + north), next(outside))
        links += [f"Up ID,{node},{ahead['SB']},{ahead['NB']},{ahead['WB']},{ahead['EB']}"]
        links += [f"Name,{node},Avenue {x},Avenue {x},Street {y},Street {y}"]
        links += [f"Distance,{node},1000,1000,1000,1000", f"Speed,{node},30,30,30,30"]
        lanes += [f"Dest Node,{node},{','.join(map(str, ahead.values()))}", f"Lanes,{node},1,1,1,1"]
        lanes += [f"Phase1,{node},4,4,2,2", f"SatFlow,{node},1800,1800,1800,1800"]
        lanes += [f"Volume,{node},{300 - 10 * x},200,{600 - 10 * y},500"]
        cycle_s = dict(cycles_s).get(node, 80)
        minimum_s = dict(minimums_s).get(node, 10)
        plans += [f"Control Type,{node},3", f"Cycle Length,{node},{cycle_s}", f"Referenced To,{node},0"]
        plans += [f"Reference Phase,{node},2", f"Offset,{node},0", f"Node 0,{node},{node}"]
        phases += [f"BRP,{node},111,211", f"MinGreen,{node},{minimum_s},{minimum_s}", f"Yellow,{node},4,4"]
        phases += [f"AllRed,{node},1,1", f"Recall,{node},3,0"]
        phases += [f"Start,{node},0,{cycle_s // 2}", f"End,{node},{cycle_s // 2},0"]
    places = [f"{node},{0 if node in SPOTS else 1},{1000 * x},{1000 * y}" for (x, y), node in nodes.items()]
    rows = ["[Network]", "Network Settings", "RECORDNAME,DATA", "UTDFVERSION,8", "Metric,0"]
    rows += ["[Nodes]", "Node Data", "INTID,TYPE,X,Y", *places]
    rows += ["[Links]", "Link Data", "RECORDNAME,INTID,NB,SB,EB,WB", *links]
    rows += ["[Lanes]", "Lane Group Data", "RECORDNAME,INTID,NBT,SBT,EBT,WBT", *lanes]
    rows += ["[Timeplans]", "Timing Plan Settings", "RECORDNAME,INTID,DATA", *plans]
    rows += ["[Phases]", "Phasing Data", "RECORDNAME,INTID,D2,D4", *phases]
    return "\n".join(rows) + "\n"


@pytest.fixture
def load(tmp_path):
    def run(text):
        (tmp_path / "u.csv").write_text(text)
        return import_utdf(tmp_path / "u.csv", ["all"])

    return run


def test_crossing_streets_become_arterials_that_check_accepts(tmp_path):
    (tmp_path / "u.csv").write_text(city())
    made = cli_json("import", "utdf", tmp_path / "u.csv", "--nodes", "all", "--out", tmp_path / "c.toml")
    assert sorted(made["signals"]) == list("1234567") and made["left_out"] == []
    assert [(name, "".join(signals)) for name, signals in made["arterials"].items()] == [
        ("Street 0", "123"),
        ("Street 1", "456"),
        ("Avenue 0", "14"),
        ("Avenue 1", "25"),
        ("Avenue 2", "36"),
    ]
    checked = cli_json("check", tmp_path / "c.toml")
    assert checked["signals"] == made["signals"]
    assert [one for one in checked["warnings"] if "coordinate" in one] == [
        "no link joins 7 to the rest of the network, so the two parts will not coordinate"
    ]


def test_a_signal_on_another_cycle_is_retimed_and_the_others_keep_their_offsets(load):
    made = load(city(cycles_s={5: 60}))
    assert made.corridor.patterns[0].cycle_s == 80
    offsets_s = {signal.name: signal.background[0].offset_s for signal in made.corridor.signals}
    assert offsets_s == dict.fromkeys("123467", 0) | {"5": 23}  # 1,000 ft at 30 mph after signal 4
    assert "Splits were scaled to the new cycle at 5" in made.notes.adjustments


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (city(cycles_s={5: 140}, minimums_s={5: 50}), "its minimums need a cycle of 110 s, and the network's is 80 s"),
        (city().replace("Yellow,5,4,4", "Yellow,5,4,long"), "Yellow"),
    ],
    ids=["too long", "faulty"],
)
def test_a_signal_that_cannot_be_imported_is_left_out_with_its_reason(load, text, reason):
    made = load(text)
    (left_out,) = made.left_out
    assert left_out.signal == "5" and reason in left_out.reason and reason in made.text
    assert sorted(made.corridor.index) == list("123467") and made.corridor.patterns[0].cycle_s == 80
    assert not any("not neighbours" in one for one in warnings(made.corridor))


def test_a_file_with_no_signal_to_import_is_refused(load):
    with pytest.raises(InputError, match="Yellow"):
        load(re.sub(r"(Yellow,\d),4", r"\1,long", city()))
