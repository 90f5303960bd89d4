"""What `fuzz.py` attacks. Any exception is a fault: each target lets pass only its parser's stated refusal."""

import contextlib
import gzip
import hashlib
import hmac
import json
import os
import pickle
import struct
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC
from pathlib import Path
from typing import Literal

import msgpack

from edge_ctrl.desk import indiana
from edge_ctrl.desk.firmware import WEEKDAYS, board_files
from edge_ctrl.desk.hires.reader import read_log
from edge_ctrl.desk.hires.survey import survey
from edge_ctrl.desk.report import recorded
from edge_ctrl.desk.sim.in_process import InProcess
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.errors import InputError
from edge_ctrl.events import Input, Output, Stop
from edge_ctrl.fleet.caller import Answer
from edge_ctrl.fleet.exchange import Exchange
from edge_ctrl.fleet.health import complaint
from edge_ctrl.fleet.overview import Overview
from edge_ctrl.live.http import respond
from edge_ctrl.live.watch import Watch
from edge_ctrl.node import Node
from edge_ctrl.optimize.answer import Answerer
from edge_ctrl.optimize.request import SolveRequest
from edge_ctrl.peers import orders
from edge_ctrl.peers.datagram import TAG_BYTES, Envelopes, tag
from edge_ctrl.peers.messages import FromPeer, PeerMessage, ToPeer
from edge_ctrl.priority import objects
from edge_ctrl.priority.agent import PriorityAgent
from edge_ctrl.priority.objects import MAX_PACKET_BYTES
from edge_ctrl.priority.table import RequestTable
from edge_ctrl.recording import format as layout
from edge_ctrl.recording.reader import Recording
from edge_ctrl.site.corridor import Priority, Strategy
from edge_ctrl.site.load import load_corridor
from firmware_bridge import framing, schema
from firmware_bridge.messages import FromCabinet, Message, Plan, Windows
from firmware_bridge.ntcip.snmp import Kind, Packet
from firmware_bridge.pico import lines
from firmware_bridge.pico.cabinet import Cabinet
from firmware_bridge.pico.frames import Deframer
from firmware_bridge.pico.settings import Settings

DATA = Path(__file__).resolve().parent.parent / "tests/data"
_KEY = bytes(32)
_AFTERWARDS = 6  # genuine steps that follow the input


@dataclass(frozen=True)
class Target:
    seeds: list[bytes]
    run: Callable[[bytes], None]


class _Moment:
    """A running node just before one input, and the inputs that really came next."""

    def __init__(self, node: Node, now_s: float, example: Input) -> None:
        self.corridor = node.corridor
        self.name = node.signal.name
        self.now_s = now_s
        self.example = example
        self.state = pickle.dumps(node.state)
        self.later: list[tuple[float, list[Input]]] = []
        self._answer = Answerer(node.corridor)

    def play(self, inputs: list[Input]) -> None:
        node = Node(self.corridor, self.name, state=pickle.loads(self.state))
        envelopes = Envelopes(node.at, [1 - node.at], [_KEY], bytes(8), bytes)
        watch = Watch(node, envelopes)
        steps = [(self.now_s, inputs), *self.later]
        for number, (now_s, own) in enumerate(steps):
            outputs = node.step(now_s, own)
            watch.observe(now_s, own, outputs)
            for item in outputs:
                if isinstance(item, ToPeer):
                    envelopes.open(envelopes.seal(item.peer, item.message))
                elif isinstance(item, Message):
                    framing.encode(item)
                elif isinstance(item, SolveRequest) and number == 0:
                    steps.insert(1, (now_s, [self._answer(item)]))


def _moments(wanted: Callable[[Input], bool]) -> list[_Moment]:
    """One for each kind of input, model, kind of controller and end of a pair."""
    found: dict[tuple[object, ...], _Moment] = {}

    class Spied(Node):
        def step(self, now_s: float, inputs: object) -> list[Output]:
            items = list[Input](inputs)  # type: ignore[call-overload]
            who = (self.corridor.control.model, self.signal.actuated, self.at)
            for key, moment in found.items():
                if key[: len(who)] == who and len(moment.later) < _AFTERWARDS:
                    moment.later.append((now_s, items))
            for item in filter(wanted, items):
                content = item.message if isinstance(item, FromPeer) else item
                key = (*who, type(content))
                if key not in found:
                    found[key] = _Moment(self, now_s, item)
            return super().step(now_s, items)

    runs: list[tuple[Literal["platoon", "profile"], str]] = [
        ("platoon", "eight_phase.toml"),
        ("profile", "eight_phase.toml"),
        ("profile", "actuated.toml"),
    ]
    for model, file in runs:
        site = load_corridor(DATA / file)
        site = replace(
            site,
            control=replace(site.control, model=model),
            bus_routes=(replace(site.bus_routes[0], buses_per_hour=60),),
        )
        sim = InProcess(Roadside(site, 0), Street(site, 1, 0))
        sim.run(100)
        sim.nodes = {at: Spied(site, node.signal.name, state=node.state) for at, node in sim.nodes.items()}
        sim.run(100)
    return list(found.values())


def frame() -> Target:
    moments = _moments(lambda item: isinstance(item, FromCabinet))

    def run(data: bytes) -> None:
        messages = framing.Decoder().feed(data + framing.frame(data[1:]))
        if inputs := [message for message in messages if isinstance(message, FromCabinet)]:
            moments[data[0] % len(moments)].play([*inputs])

    dump = schema.dumper(Message, True)
    return Target([bytes([n]) + msgpack.packb(dump(moment.example)) for n, moment in enumerate(moments)], run)


def datagram() -> Target:
    moments = _moments(lambda item: isinstance(item, FromPeer))

    def run(data: bytes) -> None:
        moment = moments[sum(data[:1]) % len(moments)]
        at = moment.corridor.index[moment.name]
        envelopes = Envelopes(at, [1 - at], [_KEY], bytes(8), lambda count: b"\1" * count)
        content = struct.pack(">2sBBB8s8s8sQ", b"EC", 1, 1 - at, at, bytes(8), b"\2" * 8, b"\1" * 8, 1) + data[1:]
        for one in (data, content + hmac.digest(_KEY, content, hashlib.sha256)[:16]):
            if message := envelopes.open(one):
                moment.play([message])

    dump = schema.dumper(PeerMessage, True)
    examples = [moment.example for moment in moments if isinstance(moment.example, FromPeer)]
    return Target([bytes([n]) + msgpack.packb(dump(one.message)) for n, one in enumerate(examples)], run)


def order() -> Target:
    """Both ends: the input as a datagram, and then signed as a request and as a reply."""
    site = load_corridor(DATA / "eight_phase.toml")
    sim = InProcess(Roadside(site, 0), Street(site, 1, 0))
    sim.run(2)
    overview = Overview(site)

    def run(data: bytes) -> None:
        tickets = orders.Tickets(bytes)
        exchange = Exchange(orders.Order.OFF, {})
        for one in (data, data + tag(_KEY, data)):
            with contextlib.suppress(ValueError):
                request, _ = orders.open_request(one, [_KEY])
                tickets.admit(request, 0.0)
            with contextlib.suppress(ValueError):
                exchange.take(orders.open_reply(one, [_KEY]))
        json.dumps(overview.of(Answer(exchange.summary, exchange.problem)), allow_nan=False)
        complaint(None, exchange.summary, "")

    nonce = ticket = orders.NO_TICKET
    reply = orders.Reply(nonce, ticket, bytes(8), True, True, Watch(sim.nodes[0], None).summary())
    sealed = [
        orders.seal_reply(reply, _KEY),
        orders.seal_request(orders.Request(orders.Order.OFF, nonce, ticket), _KEY),
    ]
    return Target([one[:-TAG_BYTES] for one in sealed], run)


def _file(data: bytes, descriptor: int = os.memfd_create("fuzz")) -> Path:
    os.ftruncate(descriptor, 0)
    os.pwrite(descriptor, data, 0)
    return Path(f"/proc/self/fd/{descriptor}")


def recording() -> Target:
    """The first byte says whether the rest is a whole file, or the content of a batch."""
    source = Recording(DATA / "format-1/profile.ecrec")
    start = layout.PREAMBLE + layout.block(replace(source.header, state=b""))
    corridor = source.corridor

    def run(data: bytes) -> None:
        body = zlib.compress(data[1:], 1)
        block = layout.BLOCK_HEAD.pack(layout.BLOCK_MARK, len(body), zlib.crc32(body)) + body
        with contextlib.suppress(InputError):
            opened = Recording(_file(start + block if data[:1] == b"b" else data[1:]))
            if opened.header.corridor == source.header.corridor and opened.header.node in corridor.index:
                opened.corridor = corridor  # parsing it again would take most of the time
            if list(opened.steps()):
                list(indiana.rows([opened]))
                found = recorded.read_recorded([opened])
                list(recorded.sections(found, recorded.window(found, None, 10)))

    steps = list(source.steps())
    batches = [layout.Batch(0.0, tuple(steps[first : first + 8])) for first in range(0, len(steps), 24)]
    seeds = [b"b" + msgpack.packb(schema.dump(batch, compact=True)) for batch in batches]
    return Target([*seeds, b"f" + start + layout.block(batches[0])], run)


def log() -> Target:
    def run(data: bytes) -> None:
        with contextlib.suppress(InputError):
            survey(read_log(_file(data)), channels_known=False)

    events = [(second, (1, 8, 10, 82, 81, 150)[second % 6], 2 + second % 3) for second in range(14)]
    rows = "".join(f"2024-04-15 12:00:{second:02}.5,7,{code},{parameter}\n" for second, code, parameter in events)
    text = f"TimeStamp,DeviceId,EventId,Parameter\n{rows}"
    xml = "".join(
        f'<Event ID="{second}" TimeStamp="04-15-2024 12:00:{second:02}.0" '
        f'EventTypeID="{code}" Parameter="{parameter}"/>'
        for second, code, parameter in events
    )
    head = (
        b"4/15/2024 12:00:00.0,Version #,3\n4/15/2024 12:00:00.0,Controller Data Log Beginning:,4/15/2024,12:00:00.0\n"
    )
    head += b"4/15/2024 12:00:00.0,Phases in use:,2,4\n"
    binary = head + b"".join(struct.pack(">BBH", code, parameter, 10 * second) for second, code, parameter in events)
    american = text.replace("2024-04-15", "4/15/2024").replace(".5,", " PM;").replace(",", ";")
    seeds = [
        text.encode(),
        american.encode("utf-16"),
        gzip.compress(text.encode(), mtime=0),
        binary,
        zlib.compress(binary),
    ]
    return Target([*seeds, f"<EventResponses><EventResponse>{xml}</EventResponse></EventResponses>".encode()], run)


def request() -> Target:
    now = Watch(Node(load_corridor(DATA / "eight_phase.toml"), "West"), None).snapshot

    def run(data: bytes) -> None:
        respond(data, now, loopback=True)

    return Target([b"GET /metrics?a HTTP/1.1\r\nHost: [::1]:1\r\n\r\n", b"HEAD / HTTP/1.0\nhost: localhost\n\n"], run)


def priority() -> Target:
    """The input as a datagram, and then as the value of the object that its first byte names."""
    from firmware_bridge.ntcip import codec  # it needs the ntcip extra

    site = load_corridor(DATA / "actuated.toml")
    settings = Priority("127.0.0.1:1", (Strategy(1, "EB", "7"), Strategy(2, "SB")))
    site = replace(site, signals=(replace(site.signals[0], priority=settings), *site.signals[1:]))
    sim = InProcess(Roadside(site, 0), Street(site, 1, 0))
    sim.run(60)
    key = objects.Key(1, b"1402", 3, 1, 1).pack()
    times = objects.TIMES.pack(20, 25)

    def setting(data: bytes) -> Packet:
        return Packet("1", b"buses", Kind.SET, 1, (((*objects.ROOT, 2, sum(data[:1]), 0), data[1:]),))

    earlier = b"\1" + key + times
    moment = _Moment(sim.nodes[0], 60.0, Stop())
    sim.observers[0] = lambda now_s, inputs, _: moment.later.append((now_s, inputs))
    sim.run(1)
    del moment.later[_AFTERWARDS:]

    def run(data: bytes) -> None:
        table = RequestTable(settings)
        agent = PriorityAgent(table, b"buses")
        table.advance(0.0, 1_700_000_000)
        agent.answer(setting(earlier))
        table.news.clear()
        agent.answer(setting(data))
        request = codec.decode(data[:MAX_PACKET_BYTES])
        if request and (reply := agent.answer(request)):
            codec.encode(reply)
        if table.news:
            msgpack.packb(schema.dump(layout.Step(0.0, tuple(table.news), ()), compact=True))
            moment.play([*table.news])

    values = [earlier, b"\2" + key + times, b"\3" + key, b"\5" + key, b"\6" + key, b"\x08" + key + times + bytes(4)]
    walk = Packet("2c", b"buses", Kind.GET_BULK, 1, ((objects.ROOT, None),), 0, 3)
    return Target([*values, *(codec.encode(setting(value)) for value in values), codec.encode(walk)], run)


def firmware() -> Target:
    """The Pico's logic, on CPython: the input as bytes on its line, as a frame's body, from GPS, and as its pins."""
    site = load_corridor(DATA / "actuated.toml")
    settings = Settings(json.loads(board_files(site, 0, UTC, 2027, WEEKDAYS)["settings.json"]))
    fix = b"$GNRMC,120000.00,A,3751.0,N,12217.0,W,0.0,0.0,010627,,,A*54\r\n"
    main_street = bytes([0b10_0010, *bytes(8), lines.CHECK])

    def run(data: bytes) -> None:
        body, _, pins = data.partition(b"pins")
        cabinet = Cabinet(settings, 7)
        cabinet.daytime.hear(fix + body + b"\n", 0)
        cabinet.observe(main_street, 1)
        cabinet.steer()
        steps = [pins[at : at + 6].ljust(6, b"\0") for at in range(0, min(len(pins), 120), 6)]
        now_ms = 1
        for step in [b"\0" + main_street[:5], *steps]:
            now_ms += 100 * step[0]
            cabinet.observe(step[1:] + main_street[5:], now_ms)
            cabinet.steer()
            for one in [body, *Deframer().feed(body)]:
                cabinet.receive(one)
            cabinet.steer()
            decoder = framing.Decoder()
            decoder.feed(cabinet.reporter.waiting)
            cabinet.reporter.waiting = b""
            if decoder.dropped:
                raise ValueError(f"it sent a bad frame: {decoder.last_fault}")

    ends_s = {1: 12, 2: 51, 3: 64, 4: 90, 5: 12, 6: 51, 7: 64, 8: 90}
    plans = [
        Plan(1, 7, cycle, 1, ends_s, 9000, own) for cycle in (1, 2) for own in (None, Windows({2: 51}, (2, 6), (1,)))
    ]
    lamps = b"pins" + b"".join(bytes([50, green, 0, 0, 0, 0]) for green in (0, 0x44, 0x88, 0, 0x11, 0x21, 0x22))
    dump = schema.dumper(Message)
    return Target([*(msgpack.packb(dump(plan)) + lamps for plan in plans), fix, framing.encode(plans[0])], run)


TARGETS: dict[str, Callable[[], Target]] = {
    one.__name__: one for one in (frame, datagram, order, recording, log, request, priority, firmware)
}
