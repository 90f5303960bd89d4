import random

import pytest

from edge_ctrl.estimate import curves, outlook
from edge_ctrl.estimate.forecast import MAX_BUSES, BusForecast, Forecast, GroupForecast
from edge_ctrl.optimize.profile.problem import BusOutcome, SignalPlan
from edge_ctrl.peers.datagram import MAX_DATAGRAM_BYTES, Envelopes, fits
from edge_ctrl.peers.messages import Absent, FromPeer, Join, Proposal
from edge_ctrl.planning.profile.planner import MOST_PAIRED_NEIGHBOURS
from edge_ctrl.site.corridor import MAX_LANE_GROUPS

RNG = random.Random(1)


def end(at, keys=(b"k",), digest=b"12345678", shared=None):
    return Envelopes(at, [1 - at], keys, digest, RNG.randbytes, shared)


def introduce(first, second):
    first_at = 1 - next(iter(first._peers))
    second.open(first.seal(1 - first_at, Absent(0)))
    for sender, receiver in [(second, first), (first, second)] * 2:
        for _, greeting in sender.take_greetings():
            receiver.open(greeting)
    return first, second


def test_a_datagram_opens_once_even_out_of_order():
    a, b = introduce(end(0), end(1))
    datagrams = [a.seal(1, Absent(n)) for n in range(3)]
    assert [b.open(data) for data in reversed(datagrams)] == [FromPeer(0, Absent(n)) for n in (2, 1, 0)]
    assert [b.open(data) for data in datagrams] == [None] * 3
    assert b.rejected == {"replayed": 3}


def test_no_altered_or_reflected_datagram_opens():
    a, b = introduce(end(0), end(1))
    data = a.seal(1, Absent(1))
    for position in range(len(data)):
        assert b.open(data[:position] + bytes([data[position] ^ 1]) + data[position + 1 :]) is None
        assert b.open(data[:position]) is None
    assert a.open(data) is None and b.open(data + bytes(2000)) is None
    assert b.open(data)


@pytest.mark.parametrize(
    ("other", "why"), [({"keys": [b"x"]}, "wrong key"), ({"digest": bytes(8)}, "other corridor file")]
)
def test_says_why_a_neighbour_is_not_heard(other, why):
    a, b = introduce(end(0, **other), end(1))
    assert b.open(a.seal(1, Absent(1))) is None
    assert set(b.rejected) == {why}


def understood(a, b):
    introduce(*introduce(a, b)[::-1])
    return [b.open(a.seal(1, Absent(1))), a.open(b.seal(0, Absent(1)))] == [FromPeer(n, Absent(1)) for n in (0, 1)]


def test_a_neighbour_is_followed_through_a_new_file_and_back_to_a_release_with_no_shared_digest():
    a = end(0, shared=b"S" * 8)
    assert understood(a, end(1))
    assert understood(a, end(1, digest=b"B" * 8, shared=b"S" * 8)) and not a.refused
    assert understood(a, end(1))
    assert not understood(a, end(1, digest=b"B" * 8))


def test_nodes_whose_shared_parts_differ_refuse_each_other_and_fall_silent():
    a, b = end(0, shared=b"S" * 8), end(1, digest=b"B" * 8, shared=b"T" * 8)
    assert not understood(a, b) and a.refused == {1: "other corridor file"}
    a.take_greetings()
    ((_, greeting),) = b.take_greetings()
    assert a.open(greeting) is None and a.take_greetings() == []


def test_a_greeting_alone_finds_a_neighbour_with_other_private_keys():
    a, b = end(0, shared=b"S" * 8), end(1, digest=b"B" * 8, shared=b"S" * 8)
    assert not a.greet(1)
    for sender, receiver in ((a, b), (b, a)):
        for _, greeting in sender.take_greetings():
            receiver.open(greeting)
    assert a.greet(1)


def test_replays_fail_across_restarts_of_either_end():
    a, b, captured = end(0), end(1), []
    for restart in range(60):
        a, b = (a, end(1)) if restart % 25 == 24 else (end(0), b)
        introduce(a, b)
        introduce(b, a)
        assert [b.open(old) for old in captured] == [None] * len(captured)
        for _, greeting in b.take_greetings():
            a.open(greeting)
        captured.append(a.seal(1, Absent(restart)))
        assert b.open(captured[-1]) == FromPeer(0, Absent(restart))
        assert a.open(b.seal(0, Absent(restart))) == FromPeer(1, Absent(restart))


def test_the_largest_forecast_fits_one_datagram():
    groups = (GroupForecast(*[1234.56] * 5),) * MAX_LANE_GROUPS
    forecast = Forecast(groups, (BusForecast(23, 254, 1.1, 1.1, 1.1),) * MAX_BUSES, tuple(range(1, 17)))
    a, b = introduce(end(0), end(1))
    data = a.seal(1, Join(86_399, 253, False, forecast))
    assert len(data) <= MAX_DATAGRAM_BYTES and b.open(data)


@pytest.mark.parametrize(("first", "second", "version"), [(254, 255, 1), (255, 256, 2), (3, 400, 2)])
def test_only_positions_past_255_need_the_wide_header(first, second, version):
    a, b = (Envelopes(at, [peer], [b"k"], bytes(8), RNG.randbytes) for at, peer in ((first, second), (second, first)))
    b.open(a.seal(second, Absent(0)))
    for sender, receiver in [(b, a), (a, b)] * 2:
        for _, greeting in sender.take_greetings():
            receiver.open(greeting)
    data = a.seal(second, Absent(1))
    assert data[2] == version and b.open(data) == FromPeer(first, Absent(1))


def test_the_largest_proposal_that_is_ever_asked_for_fits_one_datagram():
    by_neighbour = dict.fromkeys(range(400, 400 + MOST_PAIRED_NEIGHBOURS), bytes(curves.BINS))
    buses = (BusOutcome(1.1, 1.1, 1.1),) * outlook.MAX_BUSES
    plan = SignalPlan((1020,) * 16, (1020,) * 16, 1.1, by_neighbour, by_neighbour, buses, tuple(range(1, 17)))
    assert fits(Proposal(86_399, plan))
