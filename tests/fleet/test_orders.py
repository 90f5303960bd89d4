import json
import os
import socket
import threading
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest

from edge_ctrl import __version__
from edge_ctrl.cli.main import main
from edge_ctrl.desk.replay import bench, in_process
from edge_ctrl.events import Switch
from edge_ctrl.fleet.caller import Caller
from edge_ctrl.fleet.exchange import Exchange
from edge_ctrl.live.snapshot import CabinetNow, DetectorNow, PhaseNow
from edge_ctrl.live.summary import pack, summarize, unpack
from edge_ctrl.live.watch import Watch
from edge_ctrl.node import Node
from edge_ctrl.peers import orders
from edge_ctrl.peers.orders import NO_TICKET, Order, Reply, Request, open_reply, seal_request
from edge_ctrl.recording.reader import Recording
from edge_ctrl.recording.script import prepare
from edge_ctrl.runtime.recorder import Recorder
from edge_ctrl.site.address import format_address
from edge_ctrl.site.write import format_corridor
from tests.fleet.posts import KEY, Post, answering
from tests.scenes import CROSSROADS
from tests.support import ACTUATED, EIGHT_PHASE, corridor, edited, eventually, simulation

SITE = corridor(EIGHT_PHASE)


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def posts(stack, tmp_path):
    return [Post(Node(SITE, name, shadow=name == "East"), tmp_path, stack) for name in SITE.index]


def deliver(post, datagram):
    """The reply, if there is one."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.sendto(datagram, post.address)
        post.turn()
        udp.setblocking(False)
        try:
            return open_reply(udp.recv(2000), [KEY])
        except BlockingIOError:
            return None


def order_for(post, order, key=KEY):
    ticket = deliver(post, seal_request(Request(Order.STATUS, bytes(16), NO_TICKET), KEY)).ticket
    return seal_request(Request(order, os.urandom(16), ticket), key)


def test_a_forged_or_altered_order_does_nothing_and_gets_no_answer(posts):
    west, _ = posts
    genuine = order_for(west, Order.OFF)
    altered = [genuine[:n] + bytes([genuine[n] ^ 1]) + genuine[n + 1 :] for n in range(len(genuine))]
    for datagram in [*altered, genuine[:-1], genuine + bytes(2000), order_for(west, Order.OFF, key=bytes(32))]:
        assert deliver(west, datagram) is None and not west.node.state.off
    assert deliver(west, genuine).obeyed and west.node.state.off


def test_an_order_works_once_at_one_node_in_one_run(posts, stack, tmp_path):
    west, east = posts
    off = order_for(west, Order.OFF)
    assert deliver(east, off).summary == b"" and not east.node.state.off
    deliver(west, off)
    on = order_for(west, Order.ON)
    deliver(west, on)
    assert not deliver(west, off).obeyed and not west.node.state.off
    deliver(west, order_for(west, Order.OFF))
    eventually(west.off_path.exists)
    unused = order_for(west, Order.ON)
    restarted = Post(Node(SITE, "West"), tmp_path, stack)
    for datagram in (on, unused, unused):
        assert not deliver(restarted, datagram).obeyed and restarted.node.state.off


def test_an_order_that_was_held_up_is_outdated_by_time_or_by_a_later_order(posts):
    west, _ = posts
    held = order_for(west, Order.OFF)
    west.now_s += orders.TICKET_S + 1
    assert not deliver(west, held).obeyed
    held = order_for(west, Order.OFF)
    deliver(west, order_for(west, Order.ON))  # though it was on already
    assert not deliver(west, held).obeyed and not west.node.state.off


def fleet(capsys, tmp_path, posts, action, *flags, changes=(), status=0):
    text = edited(EIGHT_PHASE).replace('model = "platoon"', 'model = "profile"')
    for name, post in zip(SITE.index, posts, strict=True):
        text = text.replace(f'\nname = "{name}"\n', f'\nname = "{name}"\naddress = "{format_address(post.address)}"\n')
    (tmp_path / "c.toml").write_text(text.replace(*changes) if changes else text)
    (tmp_path / "corridor.key").write_text(KEY.hex())
    assert main(["fleet", action, str(tmp_path / "c.toml"), *flags]) == status
    printed = capsys.readouterr().out
    return json.loads(printed)["nodes"] if "--json" in flags else printed


def test_off_and_on_work_from_another_file_and_leave_a_shadow_a_shadow(capsys, tmp_path, posts):
    with answering(*posts):
        assert fleet(capsys, tmp_path, posts, "status", "--json")["West"]["file"] == "same"
        nodes = fleet(capsys, tmp_path, posts, "off", "--json", changes=("West", "Renamed"))
        assert [(one["node"], one["off"], one["file"]) for one in nodes.values()] == [
            ("West", True, "different"),
            ("East", True, "different"),
        ]
        assert all(post.off_path.exists() for post in posts)
        nodes = fleet(capsys, tmp_path, posts, "on", "--node=East", "--json")
        assert list(nodes) == ["East"] and nodes["East"]["shadow"] and nodes["East"]["version"] == __version__
    assert [post.node.state.off for post in posts] == [post.off_path.exists() for post in posts] == [True, False]


def test_a_node_that_is_not_reached_is_named(capsys, tmp_path, posts):
    with answering(posts[0]):
        printed = fleet(capsys, tmp_path, posts, "off", "--wait=0.5", status=1)
    assert "Not reached: East." in printed and posts[0].node.state.off


def test_with_addresses_swapped_all_go_off_but_one_order_never_reaches_the_wrong_node(capsys, tmp_path, posts):
    with answering(*posts):
        printed = fleet(capsys, tmp_path, posts[::-1], "off", "--node=West", status=1)
        assert 'answers as "East"' in printed and not any(post.node.state.off for post in posts)
        fleet(capsys, tmp_path, posts[::-1], "off", status=1)
    assert all(post.node.state.off for post in posts)


def test_a_stalled_disk_delays_no_order_and_the_desk_waits_for_it(posts, monkeypatch):
    west, _ = posts
    disk_wakes = threading.Event()
    monkeypatch.setattr(os, "fsync", lambda _: disk_wakes.wait(60))
    reply = deliver(west, order_for(west, Order.OFF))
    assert reply.obeyed and unpack(reply.summary).off and not reply.saved
    disk_wakes.set()
    with answering(west):
        assert Caller({"West": west.address}, [KEY]).ask(Order.OFF, ["West"])["West"].problem == ""


@pytest.mark.parametrize(("saved", "operation", "words"), [(False, "", "disk"), (True, "commanded", "still reports")])
def test_off_is_not_called_done_until_it_is_saved_and_the_cabinet_has_let_go(saved, operation, words):
    summary = replace(summarize(Watch(Node(SITE, "West"), None).snapshot), off=True, operation=operation)
    exchange = Exchange(Order.OFF, {})
    exchange.take(Reply(exchange.nonce, NO_TICKET, bytes(8), True, saved, pack(summary)))
    assert words in exchange.problem and not exchange.finished


def test_the_longest_summary_fits_one_datagram():
    now = replace(
        Watch(Node(SITE, "West"), None).snapshot,
        node="\N{VERTICAL TRAFFIC LIGHT}" * 64,
        release="10.10.10.dev100",
        reason="timing_mismatch",
        detail="\N{EURO SIGN}" * 999,
        cabinet=CabinetNow("background", 253, 0.0, 255, 0.5, 0.0, barriers_s=(255,) * 15),
        phases=(PhaseNow(16, "yellow", "clearing", 255, 0.5, 4, 255),) * 16,
        detectors=(DetectorNow(255, "a", "chattering", True, 0),) * 255,
    )
    assert len(pack(summarize(now))) <= orders.MAX_SUMMARY_BYTES


def off_for_a_while(folder, site, off_s):
    sim = simulation(site)
    cabinet = sim.roadside.cabinets[0]
    operations = []
    with closing(Recorder(folder, sim.nodes[0], format_corridor(site), 10**9)) as recorder:
        sim.observers[0] = recorder.record
        for off, seconds in ((False, 12), (True, off_s), (False, 12)):
            sim._step(0, [Switch(off)])
            sim.run(seconds)
            operations.append(cabinet.operation)
    assert operations == ["commanded", "background", "commanded"] and sim.roadside.violations == []
    recording = Recording(next(folder.glob("*.ecrec")))
    return sim, prepare(recording.header, recording.steps(), "recording")


def test_an_actuated_signal_is_handed_back_and_its_recording_replays_the_same(tmp_path):
    site = corridor(ACTUATED)
    lone = replace(site.signals[0], neighbours=())
    lone = replace(
        lone,
        approaches=tuple(replace(one, from_signal=None) for one in lone.approaches),
        lane_groups=tuple(replace(one, onward={}) for one in lone.lane_groups),
    )
    sim, script = off_for_a_while(tmp_path, replace(site, signals=(lone,), bus_routes=()), 200)
    assert "turned_off" in [report.reason for report in sim.reports[0]]
    assert in_process.replay(script).differences == []


def test_a_bench_plays_the_recorded_orders_to_a_real_node(tmp_path):
    _, script = off_for_a_while(tmp_path, corridor(CROSSROADS), 100)
    verdict = bench.play(script, bench.Bench(folder=tmp_path / "bench"))
    assert verdict.differences == [] and "turned off" in (tmp_path / "bench/node.log").read_text()
