"""What the driver makes of controllers that are small, old, odd or unreliable, and the bytes on the way."""

import random
from dataclasses import replace

import pytest

from edge_ctrl.site.timing import parse_rings
from firmware_bridge import messages as wire
from firmware_bridge.emulator.agent import Agent
from firmware_bridge.emulator.ntcip_cabinet import NtcipCabinet
from firmware_bridge.ntcip import objects, pmpp
from firmware_bridge.ntcip.barriers import find_rings
from firmware_bridge.ntcip.client import Client, Unusable
from firmware_bridge.ntcip.snmp import Kind, Packet
from firmware_bridge.rings import may_run_together, without_idle_barriers
from tests.bridge.ntcip_bench import BACKGROUND, COMMUNITY, EIGHT, Bench, lacking, need_ntcip

OPTIONAL = [
    *(objects.UP_TIME, objects.DATABASE_ID, objects.MAKE, objects.MODEL, objects.LOCAL_TIME, objects.SCHEDULED_ACTION),
    *(objects.CONTROL_STATUS, objects.FLASH_STATUS, objects.ACTIVE_PREEMPT, objects.PREEMPT_STATE, objects.SEQUENCE),
    *(objects.CYCLE_LEFT_S, objects.UNIT_SYNC_POINT, objects.SPLIT_MODE, objects.COORDINATED, objects.SPLIT_TABLE),
    *(objects.DETECTOR_ALARMS, objects.PED_OMIT, objects.PED_CALL, objects.YELLOWS, objects.MAX_PATTERNS),
    *(objects.FREE_STATUS, objects.ALARMS_2, objects.CALLS, objects.MAX_OVERLAPS, objects.LEADING_WALK_TENTHS),
    *(objects.OFFSET_S, objects.SYNC_MINUTE, objects.PASSAGE_TENTHS, objects.VOLUME_SEQUENCE),
]
# From California PATH's AB3418 samples, which share PMPP's framing and differ only in the protocol byte.
PUBLISHED = ["7E0513C08CB67C7E", "7E0513C09313FA147E", "7E0513C0931445607E", "7E0513C0920205071213150504321B7E"]


def obeys(bench):
    return bench.run(1).plan() == "ack" and bench.run(60).spans_ms(2) == [(10_000, 56_300)]


def test_limits_lamps_detectors_and_the_clock_are_read():
    bench = Bench(day_s=90 * 500)
    for event in [(2030, 20, True), (2440, 20, False), (2500, 1, True), (2500, 3, True)]:
        bench.detect(*event)
    bench.alarms = {2, 3}
    bench.press_button(4)
    assert bench.run(13).hello.phases == tuple(EIGHT.limits.values())
    events = [event for one in bench.heard if isinstance(one, wire.Detections) for event in one.events]
    assert events == [(2050, 20, True), (2450, 1, True), (2450, 20, False)]
    lamps = {"green": (2,), "yellow": (), "walk": (2,), "ped_calls": (4,), "occupied": (1,), "alarms": (2,)}
    lamps |= {"calls": (1, 3, 4, 5, 6, 7, 8), "ended": (1, 5)}
    assert bench.status == wire.Status(1, 13_000, 45_013_000, "background", 1, 1, 0, BACKGROUND, **lamps)
    assert bench.writes == []


def test_a_driver_that_starts_in_mid_cycle_finds_its_place_by_the_cycle_clock():
    bench = Bench()
    session, bench.session = bench.session, None
    bench.run(120).session = session
    assert (bench.run(121).status.cycle_start_ms, bench.status.ends_s) == (90_000, BACKGROUND)


@pytest.mark.parametrize("version", ["1", "2c"])
@pytest.mark.parametrize("max_bindings", [1, 3])
def test_an_agent_that_takes_few_objects_at_a_time(version, max_bindings):
    bench = Bench(version=version)
    bench.agent.max_bindings = max_bindings
    assert obeys(bench)


@pytest.mark.parametrize("seed", range(6))
def test_optional_objects_may_be_missing(seed):
    missing = OPTIONAL if seed < 2 else random.Random(seed).sample(OPTIONAL, len(OPTIONAL) // 2)
    bench = lacking(Bench(version=("1", "2c")[seed % 2]), *missing)
    assert obeys(bench)
    bench.preempt((4, 8))
    assert bench.run(61).status.operation == "preempt"


def test_what_is_essential_is_named_when_it_is_missing():
    bench = lacking(Bench(), objects.YELLOW_TENTHS).run(2)
    assert bench.heard == [] and "1.3.6.1.4.1.1206.4.2.1.1.2.1.8.1 is missing" in bench.session.problem
    assert lacking(Bench(), objects.HOLD).run(1).status.bar_detail == "it lacks 1.3.6.1.4.1.1206.4.2.1.1.5.1.4.1"
    assert lacking(Bench(), objects.BACKUP_S).run(1).status.bar == "backup_timer"
    assert lacking(Bench(), (*objects.DETECTORS_ON, 3)).run(1).status.alarms == (20,)


def test_an_edited_database_is_read_again():
    bench = Bench().run(1)
    bench.plan()
    bench.agent.mib[(*objects.MIN_GREEN_S, 4)] = lambda: 25
    bench.database_id += 1
    assert bench.run(3).hello.phases[3].min_green_ms == 25_000
    assert bench.clear and bench.status.bar is None


@pytest.mark.parametrize("dark_s", [0, 20])
def test_a_restarted_controller_is_read_again_and_gets_no_old_plan(dark_s):
    bench = Bench().run(1)
    bench.plan()
    old = bench.run(30).status
    bench.link = lambda request: None
    bench.run(30 + dark_s)
    new = NtcipCabinet(EIGHT, 0)
    new.set_flash(True)
    new.set_flash(False)
    bench.link = Agent(new, COMMUNITY).answer
    bench.run(45 + dark_s, lambda: new.advance(new.now_ms + 1000))
    assert bench.hello.boot == bench.status.boot != old.boot
    assert not any(new.controls.values()) and bench.status.bar is None
    assert bench.plan(ahead=1) == "ack"


def test_nonsense_from_an_agent_never_raises():
    chance, bench = random.Random(1), Bench()

    def garbled(request):
        reply = bench.agent.answer(request)
        if chance.random() < 0.01:
            return replace(reply, error=chance.randrange(20), index=chance.randrange(-2, 40))
        values = [-1, 0, 1, 2, 7, 254, 255, 2**31 - 1, b"", b"\2\1\xff", None]
        bindings = []
        for oid, value in reply.bindings:
            odds = 0.02 if oid == objects.UP_TIME else 0.003  # so that some restart is sure to be seen
            bindings.append((oid, chance.choice(values) if chance.random() < odds else value))
        return replace(reply, bindings=tuple(bindings))

    bench.run(1).link = garbled
    bench.run(600, lambda: bench.plan(bench.status.ends_s, ahead=chance.randrange(2)))
    assert all(oid != objects.SYSTEM_PATTERN or value != objects.FLASH for oid, value in bench.writes)
    assert len({one.boot for one in bench.heard if isinstance(one, wire.Hello)}) > 1


@pytest.mark.parametrize(
    "write", [{objects.SYSTEM_PATTERN: 255}, {objects.BACKUP_S: 5}, {(*objects.SPLIT_S, 1, 2): 30}]
)
def test_neither_flash_nor_the_database_can_be_written(write):
    with pytest.raises(ValueError, match="not a command"):
        next(Client("1", b"x", 0).set(write, 1))


@pytest.mark.parametrize("texts", [("1 2 | 3 4",), ("2 | 4 |", "6 | | 8"), ("| 2 | 3", "1 | 6 5 |"), ("1 2", "5 6")])
def test_barriers_are_found_from_concurrency(texts):
    rings = parse_rings(texts)
    order = [[phase for run in ring for phase in run] for ring in rings]
    concurrent = {a: {b for b in range(17) if may_run_together(rings, a, b)} for ring in order for a in ring}
    assert find_rings(order, concurrent) == without_idle_barriers(rings)


def test_a_sequence_that_breaks_a_barrier_is_unusable():
    with pytest.raises(Unusable, match="barrier groups"):
        find_rings([[2, 4], [8, 6]], {2: {6}, 6: {2}, 4: {8}, 8: {4}})


@pytest.mark.parametrize("text", [*PUBLISHED, "7E0513C0937D5E19AC7E"])
def test_the_pmpp_checksum_reproduces_the_published_frames(text):
    data = bytes.fromhex(text)
    [payload] = pmpp.Deframer(1, 0xC0).feed(data)
    assert pmpp.frame(1, payload, 0xC0) == data


def test_pmpp_passes_over_noise_damage_and_other_drops():
    chance = random.Random(0)
    payloads = [bytes(chance.choices(b"\x7e\x7d\x5e\x5d\0", k=chance.randrange(1, 60))) for _ in range(100)]
    stream = b"".join(
        chance.randbytes(9) + pmpp.frame(2, one) + pmpp.frame(31, one)[:-3] + pmpp.frame(31, one) for one in payloads
    )
    deframer = pmpp.Deframer(31)
    assert [one for at in range(0, len(stream), 7) for one in deframer.feed(stream[at : at + 7])] == payloads
    assert pmpp.checksum(b"123456789") == bytes.fromhex("6E90")


@pytest.mark.parametrize("version", ["1", "2c"])
def test_encoding_changes_nothing(version):
    """So `evaluate` may leave it out."""
    need_ntcip()
    from firmware_bridge.ntcip.codec import decode, encode

    def encoded(request):
        reply = bench.agent.answer(request)
        assert (decode(encode(request)), decode(encode(reply))) == (request, reply)
        return decode(encode(reply))

    plain, bench = Bench(version=version), Bench(version=version)
    bench.link = encoded
    for one in (plain, bench):
        one.agent.max_bindings = 15
        one.detect(1500, 20, True)
        one.run(1).plan()
        one.run(11)
    assert (bench.heard, bench.writes) == (plain.heard, plain.writes) and plain.writes


def test_damaged_packets_are_dropped_or_answered_and_never_raise():
    need_ntcip()
    from firmware_bridge.ntcip.codec import decode, encode

    chance, agent, answered = random.Random(0), Bench().agent, 0
    for _ in range(1500):
        version, kind = chance.choice([("1", Kind.GET), ("1", Kind.SET), ("2c", Kind.GET_BULK), ("2c", Kind.SET)])
        data = bytearray(encode(Packet(version, COMMUNITY, kind, 7, ((objects.SYSTEM_PATTERN, 1),), 0, 2)))
        data[chance.randrange(len(data))] = chance.choice([chance.randrange(256), 0, 0x41, 0x43, 0x80, 0x82])
        if (request := decode(bytes(data))) and (reply := agent.answer(request)):
            answered += decode(encode(reply)) is not None
    assert 100 < answered < 1000
