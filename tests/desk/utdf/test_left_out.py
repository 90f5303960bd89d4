"""No signal and no counted traffic goes missing without a word."""

import re

import pytest

from edge_ctrl.desk.utdf.importer import import_utdf
from edge_ctrl.desk.utdf.left_out import lines
from edge_ctrl.errors import InputError
from tests.support import ROOT, edited

ELM = ROOT / "tests/data/elm_street.csv"
# Node 20, east of the chain, becomes a signal.
THIRD = ("20,1,2300", "20,0,2300", "Up ID,3", "Up ID,20,,,2,\nName,20,,,Elm Street\nUp ID,3")


def planned(node, control_type, cycle_s):
    return "Node 1,2,0", f"Node 1,2,0\nControl Type,{node},{control_type}\nCycle Length,{node},{cycle_s}"


@pytest.fixture
def load(tmp_path):
    def run(*changes, nodes=()):
        (tmp_path / "u.csv").write_text(edited(ELM, *changes))
        return import_utdf(tmp_path / "u.csv", nodes)

    return run


@pytest.mark.parametrize(
    ("changes", "nodes", "line"),
    [
        (THIRD, (), "20 (Elm Street), next to 2: no timing plan"),
        ((*THIRD, *planned(20, 1, 90)), (), "20 (Elm Street), next to 2: it runs uncoordinated"),
        ((*THIRD, *planned(20, 3, 70)), (), "20 (Elm Street), next to 2: its cycle is 70 s, not 90 s"),
        ((), ("1",), "2 (Second Ave & Elm Street), next to 1: not named in --nodes"),
        (("21,1,1500", "21,0,1500", *planned(21, 3, 90)), (), "21, next to 2: the chain's through movement does not"),
        (("21,1,1500", "99,0,0,0\n21,1,1500", *planned(99, 3, 90)), (), "not next to the chain (1): 99"),
        (planned(3, 3, 90), (), "3, next to 2: has a timing plan, but is no signal"),
    ],
)
def test_a_signal_that_is_left_out_has_its_reason(load, changes, nodes, line):
    made = load(*changes, nodes=nodes)
    (said,) = lines(made.left_out)
    assert said.startswith(line) and line in made.text


def test_a_signal_without_a_plan_is_named_when_it_parts_two_others(load):
    with pytest.raises(InputError, match="3 has no timing plan"):
        load("3,2,1000", "3,0,1000", nodes=("1", "2"))


def test_a_node_that_two_controllers_claim_is_refused(load):
    with pytest.raises(InputError, match="node 2 is run by controllers 2 and 1, since it has a plan of its own"):
        load("Node 1,1,0", "Node 1,1,2")
    with pytest.raises(InputError, match="node 20 is run by controllers 1 and 2"):
        load(*THIRD, "Node 1,1,0", "Node 1,1,20", "Node 1,2,0", "Node 1,2,20")


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        (("Node 1,1,0", "Node 1,1,3"), "Controller 1 lists node 3, which is no signal"),
        (("4,,-1,2", "4,,-1,5"), "1: EBL is both protected and permitted in phase 5"),
        ((), "1: SBR was left out: it flows freely past the signal (40 vehicles an hour)"),
        (("Volume,2,110,,0,,", "Volume,2,110,,0,,75"), "2: SBT was left out: [Links] has no Up ID for SB (75 vehicles"),
        (("INTID,NBL,", "INTID,NBT2,"), "1: NBT2 was left out: it is not a known movement (20 vehicles"),
    ],
)
def test_contradictions_and_lost_traffic_are_shown(load, changes, note):
    assert any(one.startswith(note) for one in load(*changes).brief.adjustments)


@pytest.mark.parametrize(
    ("name", "content"),
    [("Model.SYN", b"\x81\x82\x83 model"), ("model.csv", bytes(range(256))), ("report.pdf", b"%PDF-1.4\n\xe2\xe3\xcf")],
)
def test_a_model_or_a_report_is_not_taken_for_badly_encoded_text(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=re.escape("not a UTDF export; in Synchro, write UTDF as one combined CSV")):
        import_utdf(tmp_path / name)
