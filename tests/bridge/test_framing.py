import json
import random
import re

import msgpack
import pytest

from firmware_bridge import framing, schema
from firmware_bridge import messages as wire
from firmware_bridge.rings import PhaseLimits
from tests.support import ROOT

MESSAGES = [
    wire.Identify(),
    wire.Hello(7, (PhaseLimits(1, 7000, 3000, 1000),), (((1,),),), "test"),
    wire.Status(7, 0x7E7D7E, 5, wire.Operation.BACKGROUND, 1, 2, 0, {1: 30}, green=(1,), occupied=(125, 126)),
    wire.Detections(((10, 0x7D, True), (20, 0x5E, False))),
    wire.BusReport(5, "bus ~}", "north", 12.5, "72", 40, -30),
    wire.BusReport(5, "b", "north", 1.0),
    wire.Plan(1, 7, 3, 1, {1: 30, 2: 80}, 8000),
    wire.Ack(1),
    wire.Refusal(1, wire.RefusalReason.TOO_SHORT, 2),
    wire.Release(),
    wire.Heartbeat(9, reply=True),
]


def test_every_message_survives_arriving_a_byte_at_a_time():
    decoder, data = framing.Decoder(), b"".join(map(framing.encode, MESSAGES))
    assert [message for byte in data for message in decoder.feed(bytes([byte]))] == MESSAGES
    assert decoder.dropped == 0


@pytest.mark.parametrize("seed", range(30))
def test_noise_costs_only_the_frames_that_it_touches(seed):
    rng, data, intact = random.Random(seed), b"", []
    for message in rng.choices(MESSAGES, k=60):
        frame = bytearray(framing.encode(message))
        if rng.random() < 0.3:
            frame[rng.randrange(1, len(frame) - 1)] ^= rng.randrange(1, 256)
        elif rng.random() < 0.2:
            frame = frame[: rng.randrange(len(frame) - 2)]
        else:
            intact.append(message)
        data += frame + rng.randbytes(rng.choice([0, 0, 5, 300]))
    assert framing.Decoder().feed(data) == intact


def test_an_endless_frame_is_bounded_and_dropped():
    decoder = framing.Decoder()
    for _ in range(100):
        assert decoder.feed(b"x" * 10_000) == []
    assert decoder.feed(framing.encode(wire.Ack(1))) == [wire.Ack(1)]
    assert "longer than" in decoder.last_fault


@pytest.mark.parametrize(
    ("frame", "fault"),
    [
        (framing.frame(msgpack.packb(["ack", {"plan": 1}]), version=2), "version 2"),
        (framing.frame(msgpack.packb(["ack", {"plan": -1}])), "out of range"),
        (framing.frame(msgpack.packb(["ack", {}])), "plan: is missing"),
        (framing.frame(msgpack.packb(["party", {}])), "not known"),
        (framing.frame(msgpack.packb(["bus_report", [1, "b", "a", float("nan")]])), "not a usable number"),
        (framing.frame(b"\xc1"), "not msgpack"),
    ],
)
def test_a_good_checksum_does_not_make_a_message_valid(frame, fault):
    decoder = framing.Decoder()
    assert decoder.feed(frame) == []
    assert fault in decoder.last_fault


def test_unknown_fields_are_skipped_so_that_the_format_can_grow():
    assert framing.Decoder().feed(framing.frame(msgpack.packb(["ack", {"plan": 1, "new": 2}]))) == [wire.Ack(1)]


def test_the_documented_bytes_are_the_real_ones():
    text = (ROOT / "docs/bridge-protocol.md").read_text()
    examples = re.findall(r"```\n(\[\".*?)\n\n(7E[0-9A-F \n]+)```", text, re.DOTALL)
    messages = [schema.loader(wire.Message)(json.loads(body)) for body, _ in examples]
    assert [framing.encode(message) for message in messages] == [bytes.fromhex(data) for _, data in examples]
    assert {type(message) for message in messages} == set(wire.Message.__args__)
    assert all(f"`{word.value}`" in text for word in (*wire.Operation, *wire.RefusalReason))
