"""Counting vehicles over a link that is as slow as their pulses are short."""

import random

import pytest

from firmware_bridge import messages as wire
from firmware_bridge.ntcip import objects
from tests.bridge.ntcip_bench import BACKGROUND, Bench

COUNTING = 1
ZONE = 2


def traffic(bench, seconds, seed=0):
    """Pulses of 100 to 200 ms on the counting loop, and some too short to poll on the zone. Returns how many."""
    chance = random.Random(seed)
    at_ms = 10_000
    vehicles = 0
    pulses = []
    while at_ms < 1000 * (seconds - 20):
        pulses.append((at_ms, chance.randint(100, 200)))
        vehicles += 1
        at_ms += 1500 + round(chance.expovariate(1 / 2500))

    def each_second():
        while pulses and pulses[0][0] < bench.now_ms + 1000:
            on_ms, length_ms = pulses.pop(0)
            for channel in (COUNTING, ZONE):
                bench.detect(on_ms, channel, True)
                bench.detect(on_ms + length_ms, channel, False)
        if bench.status and not bench.status.bar and bench.status.cycle + 1 not in bench.plans:
            bench.plan(BACKGROUND, ahead=1)

    bench.run(seconds, each_second)
    return vehicles


def events(bench, channel):
    batches = (one.events for one in bench.heard if isinstance(one, wire.Detections))
    return [(at_ms, on) for batch in batches for at_ms, number, on in batch if number == channel]


def counted(bench, channel):
    return [on for _, on in events(bench, channel)].count(True)


@pytest.mark.parametrize(("reply_ms", "period_s"), [(0, 2), (100, 2), (125, 5), (200, 2), (200, 10)])
def test_pulses_that_polling_missed_are_made_up_from_the_volumes(reply_ms, period_s):
    bench = Bench(counting=(COUNTING,), reply_ms=reply_ms)
    bench.volume_period_s = period_s
    vehicles = traffic(bench, 300)
    assert counted(bench, COUNTING) == vehicles
    assert (counted(bench, ZONE) < vehicles) == (reply_ms > 0)
    made = events(bench, COUNTING)
    assert made == sorted(made, key=lambda event: event[0]) and [on for _, on in made] == [True, False] * vehicles
    assert bench.status.bar is None and bench.status.operation == "commanded"


def test_a_vehicle_that_stands_on_a_counting_loop_is_not_disturbed():
    bench = Bench(counting=(COUNTING,)).run(5)
    for at_ms, on in ((5110, True), (5150, False), (5550, True), (20_050, False)):
        bench.detect(at_ms, COUNTING, on)
    assert events(bench.run(25), COUNTING) == [(5550, True), (20_050, False), (20_100, True), (20_200, False)]


@pytest.mark.parametrize("spoilt", ["overflow", "lost periods", "always nothing"])
def test_volumes_that_cannot_be_trusted_add_no_vehicle(spoilt):
    bench = Bench(counting=(COUNTING,))
    bench.agent.mib[(*objects.VOLUME, COUNTING)] = lambda: {"overflow": 255, "lost periods": 9}.get(spoilt, 0)
    if spoilt == "lost periods":
        bench.agent.mib[objects.VOLUME_SEQUENCE] = lambda: 2 * bench.volume_period % 256
    assert traffic(bench, 100) == counted(bench, COUNTING)


@pytest.mark.parametrize(
    ("reply_ms", "period_s", "bar", "words"),
    [
        (20, 0, None, ""),
        (100, 2, None, ""),
        (100, 0, None, "ms apart lose vehicles; collect detector volumes"),
        (100, 60, None, "ms apart lose vehicles; collect detector volumes"),
        (250, 2, None, "ms apart; the link is slow"),
        (250, 0, "cannot_command", "ms apart lose vehicles; collect detector volumes"),
        (550, 2, "cannot_command", "ms apart; the link is slow"),
    ],
)
def test_slow_polls_are_reported_and_very_slow_ones_bar_control(reply_ms, period_s, bar, words):
    bench = Bench(counting=(COUNTING,), reply_ms=reply_ms, timeout_ms=1000)
    bench.volume_period_s = period_s
    traffic(bench, 120)
    assert bench.status.bar == bar and bench.status.bar_detail.endswith(words)
    assert bench.session.warnings == ([bench.status.bar_detail] if words else [])


def test_an_agent_that_takes_one_object_at_a_time_is_too_slow_at_a_real_reply_time():
    bench = Bench(counting=(COUNTING,), reply_ms=68)
    bench.agent.max_bindings = 1
    assert bench.run(90).status.bar == "cannot_command" and "ms apart" in bench.status.bar_detail


def test_a_detector_that_is_not_set_to_collect_counts_as_having_no_volumes():
    bench = Bench(counting=(COUNTING,), reply_ms=125)
    bench.agent.mib[(*objects.DETECTOR_OPTIONS, COUNTING)] = lambda: 0b1000_0000
    assert "collect detector volumes" in bench.run(40).status.bar_detail
