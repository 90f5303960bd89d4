"""net-snmp's own commands, against a real node process."""

import importlib.util
import math
import random
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack
from itertools import pairwise

import pytest

from edge_ctrl.desk.sim.ports import Terminal
from edge_ctrl.desk.sim.processes import Nodes, free_loopback_addresses
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.served import Served
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.estimate.requests import BusRequest, RequestEnd
from edge_ctrl.priority import objects
from edge_ctrl.priority.objects import CANCEL, CLEAR, REQUEST, STATUS_CONTROL, UPDATE
from edge_ctrl.recording.reader import Recording
from edge_ctrl.site.address import parse_address
from edge_ctrl.site.write import format_corridor
from firmware_bridge.ntcip.snmp import Kind, Packet, dotted
from tests.priority.support import KEYS, key, site, times
from tests.support import FOUR_PM, background, cli, need

SIDE_STREET = 4
COMMUNITY = "for-buses"


@pytest.fixture(autouse=True)
def _extra():
    need(importlib.util.find_spec("pysnmp"), "the ntcip extra")


class Bench:
    def __init__(self, served, address, folder, finish):
        self.served = served
        self.address = address
        self.folder = folder
        self.finish = finish
        self.cabinet = served.roadside.cabinets[0]

    def run(self, seconds):
        """Returns the phases that had green."""
        greens = set()
        for _ in range(seconds):
            self.served.advance()
            greens.update(self.cabinet.lamps.green)
        return greens

    def snmp(self, program, *words, community=COMMUNITY, version="1", timeout_s=2):
        options = [f"-v{version}", "-c", community, "-m", "", "-Oqvx", "-r0", f"-t{timeout_s}"]
        return subprocess.run([program, *options, self.address, *words], capture_output=True, text=True)

    def set(self, oid, value, **options):
        done = self.snmp("snmpset", dotted((*oid, 0)), "x", value.hex(), **options)
        return done.stderr if done.returncode else ""

    def status(self, of):
        assert self.set(STATUS_CONTROL, of) == ""
        return bytes.fromhex(self.snmp("snmpget", dotted((*objects.STATUS_BUFFER, 0))).stdout.replace('"', ""))[21]

    def statuses(self):
        walked = self.snmp("snmpbulkwalk", dotted((*objects.TABLE, 9)), version="2c")
        return [int(word) for word in walked.stdout.split()]

    def recorded(self):
        self.finish()
        [path] = self.folder.glob("*.ecrec")
        inputs = [item for step in Recording(path).steps() for item in step.inputs]
        return path, [item for item in inputs if isinstance(item, BusRequest | RequestEnd)]


@pytest.fixture
def bench(tmp_path):
    need(shutil.which("snmpset"), "net-snmp")
    [address] = free_loopback_addresses(1)
    corridor = site(KEYS + ", packets_per_s = 20")
    (tmp_path / "c.toml").write_text(format_corridor(corridor))
    (tmp_path / "priority.community").write_text(COMMUNITY)
    with ExitStack() as stack:
        port = (Terminal(), [f"--priority={address}"])
        nodes = stack.enter_context(Nodes(corridor, tmp_path / "c.toml", tmp_path, tmp_path, lambda *_: port, {0}))
        served = Served(Roadside(corridor, FOUR_PM), Street(corridor, 1, FOUR_PM, 0), nodes.ports, math.inf)
        nodes.wait_until_ready(served)
        found = Bench(served, address, tmp_path, stack.close)
        found.run(40)
        yield found
        assert served.roadside.violations == []


def test_a_bus_asks_updates_cancels_clears_and_gets_its_green_and_that_replays(bench):
    first = key(b"1401")
    assert bench.set(REQUEST, first + times(60, 63)) == ""
    bench.run(1)
    assert bench.status(first) == 4
    assert "genError" in bench.set(CLEAR, first)
    assert bench.set(CANCEL, first) == ""
    assert SIDE_STREET not in bench.run(70)
    assert bench.status(first) == 8
    assert bench.set(CLEAR, first) == ""
    assert "noSuchName" in bench.set(STATUS_CONTROL, first)

    assert bench.set(REQUEST, key() + times(90, 93), version="2c") == ""
    bench.run(5)
    assert bench.set(UPDATE, key() + times(25, 28)) == ""
    bench.run(25)
    assert SIDE_STREET in bench.cabinet.lamps.green and bench.status(key()) == 4
    bench.run(10)
    assert bench.statuses() == [13] + [1] * 9

    path, inputs = bench.recorded()
    assert inputs[:2] == [BusRequest("1401", 1, 60, 63), RequestEnd("1401")] and len(inputs) == 4
    cli("replay", path)
    cli("replay", path, "--hardware")


def test_strangers_bad_requests_and_a_flood_change_nothing(bench):
    assert "Timeout" in bench.set(REQUEST, key() + times(), community="public", timeout_s=0.3)
    assert "Timeout" in bench.set(REQUEST, key() + times(), community=COMMUNITY + "!", timeout_s=0.3)
    assert "badValue" in bench.set(REQUEST, key() + times() + b"\0")
    assert "noSuchName" in bench.set((1, 3, 6, 1, 4, 1, 1206, 4, 2, 1, 1, 5, 1, 4), b"\xff")  # a controller's hold
    chance = random.Random(1)
    junk = [chance.randbytes(100), chance.randbytes(1400), COMMUNITY.encode() + chance.randbytes(100)]
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        target = parse_address(bench.address)
        with background(lambda: [udp.sendto(datagram, target) for datagram in junk]):
            for _ in range(20):
                assert bench.run(1) == {2, 6} and bench.cabinet.operation == "commanded" and bench.served.live
    time.sleep(1)  # for the rate limit
    bench.run(1)
    assert bench.statuses() == [1] * 10
    assert bench.recorded()[1] == []


def test_a_turn_of_the_loop_does_a_bounded_amount_of_work_under_a_flood(monkeypatch):
    from edge_ctrl.runtime.priority import PriorityPort
    from firmware_bridge.ntcip import codec

    packet = codec.encode(Packet("1", b"buses", Kind.GET, 1, (((*objects.STATUS_BUFFER, 0), None),)))
    decoded = []
    decode = codec.decode
    monkeypatch.setattr(codec, "decode", lambda data: decoded.append(data) or decode(data))
    with socket.socket(type=socket.SOCK_DGRAM) as udp, socket.socket(type=socket.SOCK_DGRAM) as sender:
        udp.bind(("127.0.0.1", 0))
        udp.setblocking(False)
        port = PriorityPort(udp, site().signals[0].priority, b"buses")
        totals = [0]
        for turn in range(1000):
            for _ in range(20):
                sender.sendto(packet, udp.getsockname())
            port.poll(turn / 100)
            totals.append(len(decoded))
    assert max(after - before for before, after in pairwise(totals)) == 2
    assert 110 <= len(decoded) <= 120  # ten seconds at ten a second, after a burst of twenty


def test_buses_may_not_share_the_controllers_community(tmp_path):
    (tmp_path / "c.toml").write_text(format_corridor(site()))
    for name in ("priority", "corridor"):
        (tmp_path / f"{name}.community").write_text("same")
    cli("keygen", tmp_path / "corridor.key")
    controller, west, east = free_loopback_addresses(3)
    flags = [f"--port=ntcip://{controller}", f"--address=West={west}", f"--address=East={east}", "--page=off"]
    assert "also the controller's community" in cli("run", tmp_path / "c.toml", "--node=West", *flags, status=2).stderr
