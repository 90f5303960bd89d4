"""The real feed process at its documented limits and past them, against the service's memory."""

import gzip
import re
import time
from pathlib import Path

import pytest
from google.transit import gtfs_realtime_pb2 as pb

from edge_ctrl.runtime import budget
from edge_ctrl.runtime.fetch import MAX_FEED_BYTES
from tests.gtfs.feeds import bus, feed, serving
from tests.gtfs.test_feed_process import fresh, poll, reader
from tests.install.unit import memory_max_bytes
from tests.support import eventually


def encoded(entity):
    """Encoded messages may simply be joined."""
    return pb.FeedMessage(entity=[{"id": "e", **entity}]).SerializePartialToString()


def update(trip, stop_count):
    stops = [{"stop_sequence": n, "stop_id": str(50_000 + n), "arrival": {"delay": 300 + n}} for n in range(stop_count)]
    return encoded({"trip_update": {"trip": {"trip_id": trip}, "stop_time_update": stops}})


def copies(entity, numbers):
    return b"".join(entity.replace(b"######", b"%06d" % number) for number in numbers)


def near_buses(count):
    return copies(encoded(bus(150, name="######", trip="######", bearing=1, current_stop_sequence=7)), range(count))


def city_updates(room_bytes):
    trip = update("######", 50)
    return copies(trip, range(room_bytes // len(trip)))


def assert_within_budget(own):
    peak_bytes = 1024 * int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{own.pid}/status").read_text())[1])
    assert peak_bytes <= budget.FEED_DATA_BYTES + budget.FEED_CODE_BYTES


def test_the_shares_fit_in_the_units_memory():
    assert memory_max_bytes() >= budget.NODE_BYTES + budget.FEED_DATA_BYTES + budget.FEED_CODE_BYTES


def test_two_feeds_at_every_limit_at_once_fit(tmp_path):
    far = encoded(bus(9000, name="######" + "x" * 54, trip="######" + "y" * 54, timestamp=int(time.time())))
    vehicles = near_buses(1000) + copies(far, range(1000, 100_000))
    # Stored, not compressed, so that each is as large as it can be both before and after inflating.
    room_bytes = MAX_FEED_BYTES - 10_000
    assert 0.95 * room_bytes < len(vehicles) < room_bytes
    updates = city_updates(room_bytes)

    def answer(request):
        return gzip.compress(feed(time.time()) + (updates if request.path == "/trips" else vehicles), 0)

    with serving(answer) as url, reader(tmp_path, f'positions = "{url}/"\ntrip_updates = "{url}/trips"') as own:
        eventually(lambda: any(report.late_s == 307 for report in poll(own)), timeout_s=120)
        assert own.health == "ok"
        assert_within_budget(own)


def test_one_feed_of_positions_and_a_citys_trip_updates_fits(tmp_path):
    (tmp_path / "p.pb").write_bytes(feed(time.time()) + city_updates(MAX_FEED_BYTES - 1000) + near_buses(1))
    with reader(tmp_path, 'positions = "p.pb"') as own:
        assert eventually(lambda: poll(own))[0].late_s == 307
        assert_within_budget(own)


def crumbs(request):
    """Python's HTTP client spends far more memory on each chunk than its two bytes."""
    request.wfile.write(b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n")
    request.wfile.write(b"2\r\nxx\r\n" * 1_500_000 + b"0\r\n\r\n")


@pytest.mark.parametrize(
    "excess",
    [
        lambda request: fresh() + near_buses(1000),
        lambda request: fresh() + update("t", 50) * 1001,
        lambda request: fresh() + update("far", 30_000),
        crumbs,
    ],
    ids=["vehicles", "stops", "one entity", "anything else"],
)
def test_a_larger_feed_is_refused_and_the_same_process_goes_on(tmp_path, caplog, excess):
    answers = [excess]

    def answer(request):
        return answers.pop()(request) if answers else fresh()

    with serving(answer) as url, reader(tmp_path, f'positions = "{url}/"\ntimeout_s = 60') as own:
        eventually(lambda: poll(own))
        assert_within_budget(own)
    (complaint,) = caplog.messages
    assert "needs too much memory" in complaint


def test_trip_updates_that_are_too_large_cost_only_the_lateness(tmp_path):
    (tmp_path / "t.pb").write_bytes(feed(time.time()) + update("t", 50) * 1001)
    answers = [feed(time.time())]  # so that the bus comes near only after they were fetched
    with (
        serving(lambda request: answers.pop() if answers else fresh()) as url,
        reader(tmp_path, f'positions = "{url}/"\ntrip_updates = "t.pb"') as own,
    ):
        healths = set()
        (report,) = eventually(lambda: healths.add(own.health) or poll(own))
    assert report.late_s is None
    assert healths == {"waiting", "ok"}
