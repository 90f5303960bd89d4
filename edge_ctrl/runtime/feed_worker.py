"""The feed process: an assignment on standard input, then a bulletin on standard output after every fetch.

Both are msgpack. It ends when its standard input does, so it cannot outlive the node.
"""

import contextlib
import math
import os
import select
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import msgpack

from edge_ctrl.errors import InputError
from edge_ctrl.gtfs.lookout import Lookout
from edge_ctrl.gtfs.records import TOO_MUCH_MEMORY, Assignment, Bulletin, FeedError, Sighting
from edge_ctrl.runtime.budget import FEED_DATA_BYTES, limit_data
from edge_ctrl.runtime.child import leave_stopping_to_parent
from edge_ctrl.runtime.feed import LONGEST_PAUSE_S
from edge_ctrl.runtime.fetch import Fetcher
from edge_ctrl.runtime.static_gtfs.timetable_file import edition, read_timetable
from edge_ctrl.site.corridor import Feed
from firmware_bridge import schema

_TRIP_UPDATES_S = 30.0  # they are large, and lateness changes slowly
_TIMETABLE_RETRY_S = 3600.0
_NICENESS = 5  # about a third of the node's share of a busy core
_STDIN = 0
_STDOUT = 1


@dataclass
class _Source:
    key: str
    address: str
    period_s: float
    take: Callable[[bytes, float | None], list[Sighting]]
    due_s: float = 0.0
    pause_s: float = 0.0


def _sources(feed: Feed, lookout: Lookout) -> list[_Source]:
    def positions(data: bytes, server_s: float | None) -> list[Sighting]:
        return lookout.take_positions(data, time.monotonic(), server_s, time.time())

    def trip_updates(data: bytes, _: float | None) -> list[Sighting]:
        lookout.take_trip_updates(data, time.monotonic())
        return []

    sources = []
    if feed.positions:
        sources.append(_Source("positions", feed.positions, feed.poll_s, positions))
    if feed.trip_updates:
        sources.append(_Source("trip_updates", feed.trip_updates, max(feed.poll_s, _TRIP_UPDATES_S), trip_updates))
    return sources


def _poll(source: _Source, fetcher: Fetcher, lookout: Lookout, free_memory: Callable[[], None]) -> Bulletin:
    began_s = time.monotonic()
    answered = False
    try:
        data, server_s = fetcher.fetch(source.address)
        answered = True
        sightings = source.take(data, server_s)
        bulletin = Bulletin(source.key, tuple(sightings), lookout.faults[source.key])
    except FeedError as error:
        bulletin = Bulletin(source.key, error=str(error))
    except MemoryError:
        free_memory()
        bulletin = Bulletin(source.key, error=TOO_MUCH_MEMORY)
    _schedule(source, began_s, answered)
    return bulletin


def _schedule(source: _Source, began_s: float, answered: bool) -> None:
    if answered:
        source.pause_s = source.period_s
    else:  # a server in trouble is asked less and less often
        source.pause_s = min(LONGEST_PAUSE_S, max(source.period_s, 2 * source.pause_s))
    # However large the feed, this process rests for as long as it worked, up to a period.
    took_s = time.monotonic() - began_s
    rest_s = min(took_s, source.period_s)
    source.due_s = began_s + max(source.pause_s, took_s + rest_s)


def _read_assignment() -> Assignment | None:
    with open(_STDIN, "rb", buffering=0, closefd=False) as orders:
        data = next(msgpack.Unpacker(orders), None)
    return None if data is None else schema.load(Assignment, data)


class _Worker:
    def __init__(self, assignment: Assignment) -> None:
        self._lookout = Lookout(assignment)
        self._sources = _sources(assignment.feed, self._lookout)
        self._fetcher = Fetcher(assignment)
        self._points = [point for own in assignment.approaches.values() for point in own]
        name = assignment.feed.timetable
        self._timetable_path = Path(assignment.folder, name) if name else None
        self._timetable_edition: object = None
        self._timetable_due_s = -math.inf  # for reading it though it has not changed
        self._timetable_error = ""

    def run(self) -> None:
        while True:
            if self._timetable_path:
                self._keep_timetable(self._timetable_path)
            wait_s = min(source.due_s for source in self._sources) - time.monotonic()
            self._poll_due(max(0.0, wait_s))

    def _poll_due(self, wait_s: float = 0.0) -> None:
        node_gone, _, _ = select.select([_STDIN], [], [], wait_s)
        if node_gone:
            raise SystemExit
        source = min(self._sources, key=lambda one: one.due_s)
        if source.due_s > time.monotonic():
            return
        bulletins = [_poll(source, self._fetcher, self._lookout, self._give_up_timetable)]
        if self._timetable_path:
            error = self._timetable_error or self._lookout.faults.get("timetable", "")
            bulletins.insert(0, Bulletin("timetable", error=error))
        _send(bulletins)

    def _keep_timetable(self, path: Path) -> None:
        """Reads it whenever it has changed. That can take minutes, so the feed is polled meanwhile."""
        latest = edition(path)
        if latest == self._timetable_edition and time.monotonic() < self._timetable_due_s:
            return
        self._timetable_edition = latest
        self._go_without_timetable("")  # there is no room for two
        try:
            timetable = read_timetable(path, self._points, self._poll_due)
        except InputError as error:
            self._go_without_timetable(str(error))
        except MemoryError:
            self._go_without_timetable(TOO_MUCH_MEMORY)
        else:
            self._lookout.take_timetable(timetable)
            self._timetable_error = ""
            self._timetable_due_s = math.inf

    def _give_up_timetable(self) -> None:
        """Where memory is short, the realtime feed comes first."""
        self._go_without_timetable(self._timetable_error or TOO_MUCH_MEMORY)

    def _go_without_timetable(self, error: str) -> None:
        self._lookout.take_timetable(None)
        self._timetable_error = error
        self._timetable_due_s = time.monotonic() + _TIMETABLE_RETRY_S


def _send(bulletins: list[Bulletin]) -> None:
    try:
        os.write(_STDOUT, b"".join(msgpack.packb(schema.dump(bulletin)) for bulletin in bulletins))
    except BrokenPipeError:
        raise SystemExit from None


def serve() -> None:
    leave_stopping_to_parent()
    limit_data(FEED_DATA_BYTES)
    with contextlib.suppress(OSError):  # a courtesy, which the service's sandbox forbids
        os.nice(_NICENESS)
    assignment = _read_assignment()
    if assignment is not None:
        _Worker(assignment).run()


if __name__ == "__main__":
    serve()
