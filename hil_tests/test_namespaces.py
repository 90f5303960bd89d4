"""Real node processes, each in a network namespace of its own, joined by a bridge in one more."""

import contextlib
import ctypes
import json
import math
import os
import socket
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import msgpack
import pytest

from edge_ctrl.desk.replay import in_process
from edge_ctrl.desk.sim.ports import Terminal
from edge_ctrl.desk.sim.processes import Nodes
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.served import Served
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.events import Switch
from edge_ctrl.peers.messages import FromPeer, ToPeer
from edge_ctrl.peers.orders import NO_TICKET, Order, Request, open_reply, seal_request
from edge_ctrl.recording.reader import Recording, open_recordings
from edge_ctrl.recording.script import prepare
from edge_ctrl.runtime.keys import read_keys
from edge_ctrl.site.write import format_corridor
from firmware_bridge import schema
from tests.support import EDGE_CTRL, FOUR_PM, background, corridor, eventually, need_root
from tools.namespaces import DESK, HOSTS, PORT, drop, inside, joined, lose_everywhere, sh


@pytest.fixture
def street():
    need_root("ip", "nft")
    with joined():
        yield


@contextlib.contextmanager
def running(model, folder, *flags, warm_up_s=200):
    site = corridor(model=model)
    (folder / "c.toml").write_text(format_corridor(site))
    addresses = [f"--address={name}={host}:{PORT}" for name, host in zip(site.index, HOSTS, strict=True)]
    further = [*addresses, "--page=127.0.0.1:18301", *flags]
    nodes = Nodes(site, folder / "c.toml", folder, folder, lambda *_: (Terminal(), further))
    nodes.under = {at: inside(at) for at in range(4)}
    with nodes:
        served = Served(Roadside(site, FOUR_PM), Street(site, 1, FOUR_PM), nodes.ports, math.inf)
        nodes.wait_until_ready(served)
        run(served, warm_up_s)
        yield nodes, served
        assert served.roadside.violations == []


def run(served, seconds):
    """The share of those seconds for which each cabinet ran a node's plan."""
    commanded = [0] * 4
    for _ in range(seconds):
        served.advance()
        commanded = [n + (c.operation == "commanded") for n, c in zip(commanded, served.roadside.cabinets, strict=True)]
    return [count / seconds for count in commanded]


def modes(nodes):
    logs = (nodes.log_file(at).read_text().split("\n") for at in range(4))
    return [[line.split()[1].rstrip(":") for line in log if "neighbour" in line or "offer" in line][-1] for log in logs]


def status(served, at):
    with background(served.advance):
        return json.loads(subprocess.run([*inside(at), *EDGE_CTRL, "status", "--json"], capture_output=True).stdout)


@pytest.mark.parametrize("model", ["platoon", "profile"])
def test_through_30_percent_loss_and_a_partition(street, tmp_path, model):
    with running(model, tmp_path) as (nodes, served):
        for at in range(4):
            drop(at, f"udp dport {PORT} numgen random mod 100 lt 30")
        coordinated = 0
        for _ in range(20):
            assert run(served, 20) == [1] * 4
            coordinated += modes(nodes).count("coordinated")
        assert int(sh(1, "nft list ruleset").partition("packets ")[2].split()[0]) > 30 and coordinated > 40
        for at, other in ((0, 1), (1, 0), (2, None), (3, None)):
            drop(at, *[f"ip saddr {HOSTS[other]}"] if other is not None else [])
        assert run(served, 240) == [1] * 4 and modes(nodes) == ["alone", *["coordinated"] * 3]
        for at in (0, 1):
            drop(at)
        assert run(served, 240) == [1] * 4 and modes(nodes) == ["coordinated"] * 4


def test_a_flood_of_forged_replayed_and_oversized_datagrams_changes_nothing_and_costs_no_deadline(street, tmp_path):
    command = [*inside(1), sys.executable, Path(__file__).with_name("intruder.py"), HOSTS[1], str(PORT)]
    with running("profile", tmp_path) as (nodes, served):
        served._speed = 1  # real time, in which a deadline can be missed
        served.gather(0.1)
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as intruder:
            assert run(served, 20) == [1] * 4
            now, sent = status(served, 1), int(intruder.communicate(timeout=30)[0])
        print(f"{sent} datagrams sent; {now['dropped_datagrams']}; longest pause {now['longest_pause_ms']} ms")
        assert now["failed_solves"] == 0 and modes(nodes) == ["coordinated"] * 4
        assert min(now["dropped_datagrams"][cause] for cause in ("replayed", "wrong key", "not ours")) > 1000
    told, heard = Counter(), Counter()
    for recording in open_recordings([tmp_path]):
        at = recording.corridor.index[recording.header.node]
        for item in (item for step in recording.steps() for item in (*step.inputs, *step.outputs)):
            if isinstance(item, ToPeer | FromPeer):
                body = msgpack.packb(schema.dump(item.message), use_single_float=True)
                told.update([(at, item.peer, body)] * isinstance(item, ToPeer))
                heard.update([(item.peer, at, body)] * isinstance(item, FromPeer))
    assert heard.total() > 300 and not heard - told


def test_an_unattended_node_starts_before_its_network_and_joins_when_it_comes(street, tmp_path):
    sh(0, "ip address flush dev street")
    with running("platoon", tmp_path, "--unattended") as (nodes, served):
        assert run(served, 80) == [1] * 4 and modes(nodes)[0] == "alone"
        sh(0, f"ip address add {HOSTS[0]}/24 dev street")
        sh(1, "ip neighbour flush all")
        assert run(served, 320) == [1] * 4 and modes(nodes) == ["coordinated"] * 4


def fleet(served, folder, *words, status=0):
    addresses = [f"--address={name}={host}:{PORT}" for name, host in zip(corridor().index, HOSTS, strict=True)]
    flags = [folder / "c.toml", f"--key={folder / 'bench.key'}", *addresses, "--json"]
    with background(lambda: (served.advance(), time.sleep(0.3))):
        done = subprocess.run([*inside(DESK), *EDGE_CTRL, "fleet", *words, *flags], capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return json.loads(done.stdout)["nodes"]


def desk_socket():
    """A socket stays in the namespace of the thread that made it."""

    def make():
        with open(f"/run/netns/{inside(DESK)[-1]}") as namespace:
            assert ctypes.CDLL(None).setns(namespace.fileno(), 0) == 0
        return socket.socket(socket.AF_INET, socket.SOCK_DGRAM)

    with ThreadPoolExecutor(1) as thread:
        udp = thread.submit(make).result()
    udp.settimeout(30)
    return udp


def send(desk, at, datagram, key):
    desk.sendto(datagram, (HOSTS[at], PORT))
    return open_reply(desk.recv(2000), [key])


def order_on(desk, key, signed_with):
    """For the second node, with its present ticket."""
    reply = send(desk, 1, seal_request(Request(Order.STATUS, bytes(16), NO_TICKET), key), key)
    return seal_request(Request(Order.ON, os.urandom(16), reply.ticket), signed_with)


def test_fleet_off_releases_every_cabinet_through_loss_and_outlasts_a_kill_forgery_and_replay(street, tmp_path):
    with running("profile", tmp_path, warm_up_s=1) as (nodes, served), desk_socket() as desk:
        eventually(lambda: run(served, 1) == [1] * 4, 60)
        (key,) = read_keys(tmp_path / "bench.key")
        used = order_on(desk, key, signed_with=key)
        assert send(desk, 1, used, key).obeyed
        lose_everywhere(30)
        answers = fleet(served, tmp_path, "off", "--wait=30")
        assert [(one["mode"], one["reason"]) for one in answers.values()] == [("released", "turned_off")] * 4
        for at in (DESK, *range(4)):
            drop(at)
        assert not send(desk, 1, used, key).obeyed
        desk.sendto(order_on(desk, key, signed_with=bytes(32)), (HOSTS[1], PORT))
        unused = order_on(desk, key, signed_with=key)
        assert not send(desk, 0, unused, key).obeyed and (tmp_path / "Heinz.off").exists()
        nodes.processes[1].kill()
        nodes.processes[1].wait()
        served.live.discard(1)
        nodes.start(1)
        nodes.wait_until_ready(served)
        assert not send(desk, 1, used, key).obeyed and not send(desk, 1, unused, key).obeyed
        assert run(served, 80) == [0] * 4
        fleet(served, tmp_path, "on", "--wait=30")
        eventually(lambda: run(served, 1) == [1] * 4)
    recording = Recording(max(tmp_path.glob("Heinz-*.ecrec")))
    assert next(iter(recording.steps())).inputs[0] == Switch(off=True)
    assert in_process.replay(prepare(recording.header, recording.steps(), "Heinz")).differences == []
