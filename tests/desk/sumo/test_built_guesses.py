"""The streets and turns of a corridor file that gives no `turns` and few headings."""

from dataclasses import replace

import pytest

from edge_ctrl.desk.sumo.built.counts import counted
from edge_ctrl.desk.sumo.built.movements import Movements
from edge_ctrl.site.corridor import Approach, LaneGroup
from edge_ctrl.site.load import parse_corridor
from edge_ctrl.site.write import format_corridor
from tests.scenes import CROSSROADS
from tests.support import corridor, shared


def lane(approach, phase, flow_vph=200, *, name=None, source=None, heading_deg=None, turns=None, **onward):
    """An approach with one lane group."""
    group = LaneGroup(name or approach, approach, 1800, flow_vph, phases=(phase,), onward=onward, turns=turns or {})
    return Approach(approach, 200, from_signal=source, heading_deg=heading_deg), group


def movements(*signals):
    """Of one signal, A, or of A and B."""
    site = corridor(CROSSROADS)
    names = "AB"[: len(signals)]
    made = []
    for name, lanes in zip(names, signals, strict=True):
        approaches, groups = zip(*lanes, strict=True)
        neighbours = tuple(names.replace(name, ""))
        made.append(
            replace(site.signals[0], name=name, neighbours=neighbours, approaches=approaches, lane_groups=groups)
        )
    return Movements(counted(parse_corridor(format_corridor(replace(site, signals=tuple(made))), "test"), 1))


def flows_vph(found, at, group):
    """By turn, with the signal that it leads to."""
    return {
        (one.turn, found.leads_to.get(one.leg, [None])[0]): round(one.counted_vph) for one in found.of_group(at, group)
    }


def headings_deg(found):
    return [one.heading_deg for one in found.corridor.signals[0].approaches]


@pytest.mark.parametrize("far_end", ["NB", "EB"])
def test_side_streets_turn_into_a_one_way_street_even_if_it_bends(far_end):
    first = [lane("NB", 1, 500, name="NBT", B=0.9), lane("EB", 2, B=0.3), lane("WB", 2, B=0.7)]
    found = movements(first, [lane(far_end, 1, source="A"), lane("side", 2)])
    assert flows_vph(found, 0, 0) == {("through", 1): 450, ("right", None): 50}
    assert flows_vph(found, 0, 1) == {("left", 1): 60, ("through", None): 140}
    assert flows_vph(found, 0, 2) == {("right", 1): 140, ("through", None): 60}


def test_a_one_way_street_may_turn_a_corner():
    found = movements([lane("EB", 1, B=0.8), lane("WB", 2)], [lane("NB", 1, source="A"), lane("EB", 2)])
    assert flows_vph(found, 0, 0) == {("left", 1): 160, ("through", None): 40}


def test_a_one_way_street_is_joined_up_without_onward_shares():
    found = movements([lane("EB", 1), lane("NB", 2)], [lane("EB", 1, source="A"), lane("SB", 2)])
    assert flows_vph(found, 0, 0) == {("through", 1): 200}


def test_shared_lanes_make_the_turns_in_their_names():
    first = [lane("EB", 1, name="EBLT", B=0.8), lane("WB", 1, source="B"), lane("SB", 2, name="SB left/right")]
    found = movements(first, [lane("EB", 1, source="A"), lane("WB", 1, A=1), lane("NB", 2)])
    assert flows_vph(found, 0, 0) == {("through", 1): 160, ("left", None): 40}
    assert flows_vph(found, 0, 2) == {("left", 1): 100, ("right", None): 100}


def test_approaches_that_have_green_together_face_each_other():
    found = movements([lane("Main in", 1), lane("Elm in", 2), lane("Main out", 1), lane("Elm out", 2)])
    assert headings_deg(found) == [0, 90, 180, 270]


def test_an_unnamed_main_street_crosses_its_named_side_streets():
    first = [lane("in", 1, B=0.9), lane("out", 1, source="B"), lane("EB", 2), lane("WB", 2)]
    found = movements(first, [lane("in", 1, source="A"), lane("out", 1, A=1), lane("EB", 2)])
    assert headings_deg(found) == [0, 180, 90, 270]


def test_a_side_street_that_mostly_joins_the_main_street_still_crosses_it():
    first = [lane("main", 1, 500, B=1), lane("side", 2, B=0.7)]
    assert headings_deg(movements(first, [lane("main", 1, source="A"), lane("side", 2)])) == [90, 0]


def test_headings_with_decimals_give_one_leg_for_one_street():
    turning = lane("a", 1, heading_deg=60.9, turns={"right": 0.5, "hard_right": 0.5})
    found = movements([turning, lane("b", 2, heading_deg=330.9, turns={"u_turn": 1})])
    assert {one.leg.heading_deg for one in found.all} == {150.9}


def test_a_synchro_import_without_turns_or_headings_keeps_each_count_on_its_turn():
    from edge_ctrl.desk.utdf.importer import import_utdf

    full = import_utdf(shared("utdf/grand-ave.csv")).corridor
    signals = []
    for signal in full.signals:
        approaches = tuple(replace(one, heading_deg=None) for one in signal.approaches)
        groups = tuple(replace(group, turns={}) for group in signal.lane_groups)
        signals.append(replace(signal, approaches=approaches, lane_groups=groups))
    given, guessed = (Movements(counted(one, 1)) for one in (full, replace(full, signals=tuple(signals))))
    for at, signal in enumerate(signals):
        for group in range(len(signal.lane_groups)):
            assert flows_vph(guessed, at, group) == flows_vph(given, at, group)
