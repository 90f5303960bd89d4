import csv
import functools
import itertools
import random
from dataclasses import replace

import pytest

from edge_ctrl.desk.utdf.importer import import_chain, import_utdf
from edge_ctrl.desk.utdf.reader import Utdf
from edge_ctrl.desk.utdf.streets import Streets
from edge_ctrl.errors import InputError
from edge_ctrl.site.advice import warnings
from edge_ctrl.site.timing import timings
from tests.desk.utdf.spreadsheet import resaved
from tests.support import shared, simulation

FILES = ["grand-ave.csv", "bullhead-sr95.csv", "tempe-network.csv"]


@functools.cache
def streets(name):
    return Streets(Utdf(shared(f"utdf/{name}")))


def wired(signal):
    """With a count loop in each lane, and advance loops."""
    channels = itertools.count(1)
    groups = [replace(one, stop_bar=tuple(itertools.islice(channels, one.lanes))) for one in signal.lane_groups]
    approaches = []
    for one in signal.approaches:
        lanes = max(group.lanes for group in groups if group.approach == one.name)
        advance = tuple(itertools.islice(channels, lanes))
        approaches.append(replace(one, advance=advance, advance_m=min(one.length_m, 150)))
    return replace(signal, approaches=tuple(approaches), lane_groups=tuple(groups))


def active(site, model):
    signals = tuple(replace(wired(signal), mode="active", timings_confirmed=True) for signal in site.signals)
    return replace(site, signals=signals, control=replace(site.control, model=model))


def test_an_uncoordinated_signal_splits_grand_avenue():
    made = import_chain(streets("grand-ave.csv"))
    assert list(map(int, made.corridor.index)) == [21, 46, 28, 26, 27, 31, 33, 34, 36, 39]
    assert made.other_chains == [(1, 9, 7, 11, 25, 13, 49)]
    assert made.corridor.signals[0].rings == ("1 2 | 3 4", "5 6 | 7 8")
    # Traffic from 36 meets node 39, and traffic towards it leaves from there; node 43 lies beyond.
    pair = made.corridor.signals[-1]
    assert [a.name for a in pair.approaches if a.from_signal] == ["39 NW"]
    assert {a.junction for a in pair.approaches} == {"39", "43"}
    assert [g.name for g in pair.lane_groups if g.onward] == ["39 NER", "39 SET"]


def test_nodes_may_be_out_of_order_or_share_a_controller():
    made = import_chain(streets("grand-ave.csv"), ["36", "44", "43", "39"])
    assert list(made.corridor.index) == ["36", "39", "44"] and made.corridor.patterns[0].cycle_s == 140
    assert "44: cycle changed from 170 s to 140 s" in made.notes.adjustments


@pytest.mark.parametrize("name", FILES)
def test_every_signal_is_imported_or_accounted_for(name):
    made = import_chain(streets(name))
    inside = [node for signal in made.corridor.index for node in streets(name).nodes_of(int(signal))]
    assert sorted(inside + [int(one.signal) for one in made.left_out]) == streets(name).signals


def test_bullhead_gets_a_proposed_cycle():
    made = import_chain(streets("bullhead-sr95.csv"))
    assert (len(made.corridor.signals), made.corridor.patterns[0].cycle_s) == (8, 80)
    assert any("no common cycle" in note and "80 s is proposed" in note for note in made.notes.adjustments)


@pytest.mark.parametrize("name", FILES)
def test_every_signal_keeps_its_clearances_and_its_place_in_the_cycle(name):
    with shared(f"utdf/{name}").open() as file:
        rows = {(row[0], row[1]): row[2:] for row in csv.reader(file) if len(row) > 2}
    for controller in set(streets(name).controller.values()):
        made = import_chain(streets(name), [str(controller)])
        timing = timings(made.corridor, 0)[1]
        for phase in timing.signal.phases:
            yellow_s, red_s, start_s = (
                float(rows[record, str(controller)][phase.number - 1]) for record in ("Yellow", "AllRed", "Start")
            )
            assert (phase.yellow_s, phase.red_clear_s) == (yellow_s, red_s)
            if not any("its minimum" in note or "cycle changed" in note for note in made.notes.adjustments):
                slip_s = timing.offset_s + timing.starts_s[phase.number] - start_s
                assert (slip_s + 1.5) % timing.cycle_s <= 3, (controller, phase.number)


def test_the_whole_of_tempe_is_one_network():
    made = import_chain(streets("tempe-network.csv"), ["all"])
    site = made.corridor
    assert (len(site.signals), made.left_out, site.patterns[0].cycle_s) == (227, [], 110)
    assert {one.name for one in site.arterials if "94" in one.signals} == {"Rural Road", "Broadway Road"}
    assert not [note for note in warnings(site) if "coordinate" in note]


def test_any_walk_across_tempe_imports():
    tempe, rng = streets("tempe-network.csv"), random.Random(1)
    for _ in range(40):
        nodes = [rng.choice(tempe.signals)]
        for _ in range(6):
            fresh = [f.origin for (node, _), f in tempe.feeds.items() if node == nodes[-1] and f.origin not in nodes]
            nodes += rng.sample(fresh, min(1, len(fresh)))
        try:
            site = import_chain(tempe, list(map(str, nodes))).corridor
        except InputError as error:
            assert "are not neighbours" in str(error)  # the walk came back to a controller by its other node
            continue
        assert not [note for note in warnings(site) if "not neighbours" in note]
        assert all(any(a.from_signal for a in s.approaches) or len(site.signals) == 1 for s in site.signals[:-1])


@pytest.mark.parametrize("name", FILES)
def test_a_spreadsheets_copy_gives_the_same_corridor(tmp_path, name):
    text = resaved(shared(f"utdf/{name}").read_text(), ";", ",", ".")
    (tmp_path / "copy.csv").write_bytes(text.encode("utf-8-sig"))
    assert import_utdf(tmp_path / "copy.csv").text == import_chain(streets(name)).text


def pretimed(site):
    signals = (replace(s, phases=tuple(replace(p, recall="maximum") for p in s.phases)) for s in site.signals)
    return replace(site, signals=tuple(signals))


@pytest.mark.parametrize(
    ("name", "nodes", "model", "prepare"),
    [
        pytest.param("grand-ave.csv", [], "platoon", pretimed, id="Grand Avenue, pretimed"),
        pytest.param("grand-ave.csv", ["34", "36"], "profile", replace, id="Grand Avenue, actuated"),
        pytest.param("grand-ave.csv", ["36"], "platoon", replace, id="an early return"),
        pytest.param("tempe-network.csv", ["149", "174", "183"], "profile", replace, id="a signal with no volumes"),
    ],
)
def test_an_import_runs_in_closed_loop(name, nodes, model, prepare):
    site = active(prepare(import_chain(streets(name), nodes).corridor), model)
    sim = simulation(site)
    sim.run(4 * site.patterns[0].cycle_s)
    assert sim.roadside.violations == []
    assert all(reports[-1].commanded for reports in sim.reports)


def test_past_a_fork_traffic_follows_the_road_that_has_lanes():
    first = import_chain(streets("tempe-network.csv"), ["191", "220"]).corridor.signals[0]
    assert "220" in first.lane_groups[first.group_index["SBT"]].onward
