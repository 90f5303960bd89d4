import argparse
from contextlib import closing
from dataclasses import fields, is_dataclass, replace

import pytest

from edge_ctrl.cli.wiring import add_wiring_arguments, read_wiring
from edge_ctrl.desk.sim.processes import free_loopback_addresses
from edge_ctrl.modes import Decision
from edge_ctrl.peers.messages import Alive, FromPeer, ToPeer
from edge_ctrl.runtime.keys import create_key_file
from edge_ctrl.site.load import digest
from edge_ctrl.site.shared import PRIVATE_KEYS, shared_digest
from tests.support import ACTUATED, EIGHT_PHASE, ROOT, SAN_PABLO, corridor, edited, eventually, simulation

CHANGES = {
    **dict.fromkeys(("advance", "stop_bar", "presence"), lambda _: ()),
    **dict.fromkeys(("check_in", "check_out"), lambda _: (99,)),
    **dict.fromkeys(("advance_m", "check_in_m", "passage_s", "gap_window_s", "buses_per_hour"), lambda _: 9),
    **dict.fromkeys(("locking", "dual_entry", "simultaneous_gap"), lambda was: not was),
    **dict.fromkeys(("flow_vph", "saturation_vph", "permitted_vph"), lambda was: was and 2 * was),
    "points": lambda _: ((1.0, 1.0), (1.0, 1.001)),
    "pedestrians_per_hour": lambda _: 200,
    "force_off": lambda _: "floating",
    "arrivals": lambda was: "uniform" if was == "platoon" else "platoon",
}


def scrambled(value):
    """With every private key changed."""
    if isinstance(value, tuple):
        return tuple(map(scrambled, value))
    if not is_dataclass(value):
        return value
    names = [field.name for field in fields(value)]
    return replace(value, **{name: CHANGES.get(name, scrambled)(getattr(value, name)) for name in names})


def as_known_at(site, at):
    signals = [signal if index == at else scrambled(signal) for index, signal in enumerate(site.signals)]
    return replace(site, signals=tuple(signals), bus_routes=scrambled(site.bus_routes))


def test_every_private_key_is_tried_and_documented():
    page = (ROOT / "docs/peer-protocol.md").read_text()
    assert CHANGES.keys() == PRIVATE_KEYS and all(f"`{key}`" in page for key in PRIVATE_KEYS)


def decisions(sim, seconds):
    made = []
    sim.onlooker = lambda at, _, outputs: made.extend((at, item) for item in outputs if isinstance(item, Decision))
    sim.run(seconds)
    return made


@pytest.mark.parametrize(
    ("path", "model", "seconds"),
    [(EIGHT_PHASE, "platoon", 180), (EIGHT_PHASE, "profile", 24), (ACTUATED, "profile", 40)],
)
def test_no_plan_depends_on_a_neighbours_private_keys(path, model, seconds):
    site = corridor(path, model=model)
    same, differing = simulation(site), simulation(site)
    for at in (0, 1):
        assert digest(as_known_at(site, at)) != digest(site)
        differing.start(at, as_known_at(site, at))
    made = decisions(differing, seconds)
    assert made == decisions(same, seconds)
    assert {at for at, decision in made if decision.reason == "negotiated"} == {0, 1}


@pytest.mark.parametrize(
    ("old", "new", "agrees"),
    [
        ("stop_bar = [13]", "stop_bar = [43]", True),
        ("flow_vph = 1080", "flow_vph = 1200", True),
        ("flow_vph = 1080", "flow_vph = 10", False),  # another lane group is then the one that feeds Heinz
        ("offset_s = 14", "offset_s = 15", False),
        ("min_green_s = 12", "min_green_s = 13", False),
        ("length_m = 280", "length_m = 290", False),
        ("Heinz = 0.93", "Heinz = 0.9", False),
        ("distance_m = 240", "distance_m = 240, dwell_s = 5", False),
        ("auto_occupancy = 1.25", "auto_occupancy = 1.5", False),
    ],
)
def test_what_a_neighbour_relies_on_must_agree(old, new, agrees):
    assert (shared_digest(corridor(SAN_PABLO, old, new)) == shared_digest(corridor())) == agrees


def test_nodes_wired_from_files_with_another_channel_hear_each_other(tmp_path):
    create_key_file(tmp_path / "corridor.key")
    addresses = [
        f"--address={name}={one}" for name, one in zip(corridor().index, free_loopback_addresses(4), strict=True)
    ]
    parser = argparse.ArgumentParser()
    add_wiring_arguments(parser)

    def network(name, *changes):
        (tmp_path / name).write_text(edited(SAN_PABLO, *changes))
        return closing(read_wiring(parser.parse_args([str(tmp_path / name), f"--node={name}", *addresses])).network())

    with network("Ashby", "stop_bar = [13]", "stop_bar = [43]") as ashby, network("Heinz") as heinz:

        def heard():
            ashby.send([ToPeer(1, Alive())])
            ashby.poll(0.0)
            return heinz.poll(0.0)

        assert eventually(heard)[0] == FromPeer(0, Alive())
