import errno
from dataclasses import replace

import pytest

from edge_ctrl.node import Node
from edge_ctrl.recording import learnt
from edge_ctrl.runtime.memory import SAVE_S, Memory, recall
from tests.support import EIGHT_PHASE, ROOT, corridor, eventually, simulation

SITE = corridor(EIGHT_PHASE, model="profile")


@pytest.fixture(scope="module")
def node():
    sim = simulation(replace(SITE, profile=replace(SITE.profile, replan_s=30)))
    sim.run(600)
    return sim.nodes[0]


def figures(node):
    groups = range(len(node.signal.lane_groups))
    return [(node.traffic.flow_vps(n), node.traffic.saturation_vph(n)) for n in groups], node.state.fleet.stops


def test_it_is_saved_every_quarter_of_an_hour_and_read_back_without_the_queues(node, tmp_path):
    memory = Memory(path := tmp_path / "new/West.state", node)
    for now_s in (0, SAVE_S - 1):
        memory.observe(now_s, [], [])
    assert not path.parent.exists()
    memory.observe(SAVE_S, [], [])
    eventually(path.exists)
    again = Node(SITE, "West", state=recall(path, SITE, "West"))
    assert figures(again) == figures(node) != figures(Node(SITE, "West"))
    assert any(queue.queue_veh for queue in node.traffic.groups) and not any(q.queue_veh for q in again.traffic.groups)


def test_it_still_serves_after_a_lane_group_is_removed(node):
    west = SITE.signals[0]
    gone = next(g for g in west.lane_groups if g.stop_bar and g.yields_to and len(west.groups_on[g.approach]) > 1)
    site = replace(
        SITE, signals=(replace(west, lane_groups=tuple(g for g in west.lane_groups if g != gone)), SITE.signals[1])
    )
    sim = simulation(site)
    sim.start(0, state=learnt.unpack(learnt.pack(node), site, "West"))
    sim.run(200)
    assert sim.reports[0][-1].commanded and sim.nodes[0].state.traffic.cycles > node.state.traffic.cycles


@pytest.mark.parametrize(
    ("spoil", "name", "words"),
    [
        (lambda data: b"", "West", "not a saved state"),
        (lambda data: data[:-9], "West", "damaged"),
        (lambda data: data.replace(b"\n\0\1", b"\n\0\2", 1), "West", "format 2"),
        (lambda data: data, "East", 'learnt at "West"'),
    ],
)
def test_a_file_that_cannot_be_used_is_kept_aside(node, tmp_path, caplog, spoil, name, words):
    (path := tmp_path / "a.state").write_bytes(data := spoil(learnt.pack(node)))
    assert recall(path, SITE, name) is None and words in caplog.text
    assert (tmp_path / "a.state.unused").read_bytes() == data


def test_a_full_disk_is_reported_and_no_more(node, tmp_path, caplog):
    def full(path, data):
        raise OSError(errno.ENOSPC, "No space left on device")

    memory = Memory(tmp_path / "a.state", node, full)
    memory.close()
    assert memory.failing and "control goes on" in caplog.text


def test_a_version_1_state_opens_whole():
    state = learnt.unpack((ROOT / "tests/data/format-1/West.state").read_bytes(), SITE, "West")
    assert state.traffic.cycles == 6 and len(state.profile.scheduler.usual_s) == 8
    assert any(approach.lineup.turns for approach in state.traffic.approaches.values())


def test_an_edit_to_the_file_overrules_what_was_learnt_from_the_old_figure(node):
    west = SITE.signals[0]
    first, *others = west.lane_groups
    site = replace(SITE, signals=(replace(west, lane_groups=(replace(first, flow_vph=777), *others)), SITE.signals[1]))
    groups = learnt.unpack(learnt.pack(node), site, "West").traffic.groups
    assert groups[first.name].history_vps == 777 / 3600
    assert all(groups[one.name].history_vps == node.state.traffic.groups[one.name].history_vps for one in others)
