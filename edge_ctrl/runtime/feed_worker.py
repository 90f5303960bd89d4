"""The feed process: an assignment on standard input, then a bulletin on standard output after every fetch.

Both are msgpack. It ends when its standard input does, so it cannot outlive the node.
"""

import os
import resource
import select
import signal
import time
from collections.abc import Callable
from dataclasses import dataclass

import msgpack

from edge_ctrl.gtfs.parse import parse
from edge_ctrl.gtfs.records import Assignment, Bulletin, FeedError, Sighting
from edge_ctrl.gtfs.tracker import Tracker
from edge_ctrl.runtime.feed import LONGEST_PAUSE_S
from edge_ctrl.runtime.fetch import Fetcher
from firmware_bridge import schema

_TRIP_UPDATES_S = 30.0  # they are large, and lateness changes slowly
_MEMORY_BYTES = 512 * 2**20
_NICENESS = 5


@dataclass
class _Source:
    key: str
    address: str
    period_s: float
    take: Callable[[bytes, float | None], list[Sighting]]
    due_s: float = 0.0
    pause_s: float = 0.0


def _sources(assignment: Assignment) -> list[_Source]:
    feed, tracker = assignment.feed, Tracker(assignment.feed, assignment.approaches, assignment.stale_s)

    def positions(data: bytes, server_s: float | None) -> list[Sighting]:
        now_s, host_s = time.monotonic(), time.time()
        return tracker.sightings(parse(data), now_s, server_s, host_s)

    def trip_updates(data: bytes, _: float | None) -> list[Sighting]:
        tracker.take_delays(parse(data), time.monotonic())
        return []

    sources = [
        _Source("positions", feed.positions or "", feed.poll_s, positions),
        _Source("trip_updates", feed.trip_updates or "", max(feed.poll_s, _TRIP_UPDATES_S), trip_updates),
    ]
    return [source for source in sources if source.address]


def _poll(source: _Source, fetcher: Fetcher) -> Bulletin:
    began_s, fetched = time.monotonic(), None
    try:
        fetched = fetcher.fetch(source.address)
        bulletin = Bulletin(source.key, tuple(source.take(*fetched)))
    except FeedError as error:
        bulletin = Bulletin(source.key, error=str(error))
    except MemoryError:
        bulletin = Bulletin(source.key, error="needs too much memory; use a feed of fewer routes")
    # A server in trouble is asked less and less often.
    source.pause_s = source.period_s if fetched else min(LONGEST_PAUSE_S, max(source.period_s, 2 * source.pause_s))
    # However large the feed, this process rests for at least as long as it worked.
    took_s = time.monotonic() - began_s
    source.due_s = began_s + max(source.pause_s, took_s + min(took_s, source.period_s))
    return bulletin


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the node decides when this process ends
    os.nice(_NICENESS)
    if resource.getrlimit(resource.RLIMIT_DATA)[1] == resource.RLIM_INFINITY:
        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_BYTES, _MEMORY_BYTES))
    with open(0, "rb", buffering=0, closefd=False) as orders:
        if (data := next(msgpack.Unpacker(orders), None)) is None:
            return
    assignment = schema.load(Assignment, data)
    sources, fetcher = _sources(assignment), Fetcher(assignment)
    while True:
        source = min(sources, key=lambda one: one.due_s)
        if select.select([0], [], [], max(0.0, source.due_s - time.monotonic()))[0]:
            return
        try:
            os.write(1, msgpack.packb(schema.dump(_poll(source, fetcher))))
        except BrokenPipeError:
            return


if __name__ == "__main__":
    serve()
