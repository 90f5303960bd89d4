"""The loop's end of a bus feed. It never waits: a process of its own fetches and decodes.

A thread would not do, since decoding holds the interpreter's lock and a name lookup cannot be interrupted.
"""

import contextlib
import importlib.util
import logging
import math
import os
import subprocess
import sys
from pathlib import Path

import msgpack

from edge_ctrl.cabinet_link import LinkState
from edge_ctrl.errors import InputError
from edge_ctrl.gtfs.records import Assignment, Bulletin, Sighting
from edge_ctrl.runtime.child import kill
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.textfile import read_text
from firmware_bridge import schema
from firmware_bridge.messages import BusReport

log = logging.getLogger(__name__)

LONGEST_PAUSE_S = 60.0  # between fetches
RESTART_S = 10.0  # so that a reader which dies at once costs little
WAITING = "waiting"
PARTLY_OK = "ok, but "  # buses are seen, though perhaps without their routes or lateness
_DECODE_S = 60.0  # allowed for the largest feed on a slow, busy computer
_COMPLAIN_S = 300.0  # between log lines about one source
_READ_BYTES = 32_768  # for each turn of the loop
_MAX_KEY_BYTES = 4096


def assignment_for(corridor: Corridor, at: int, folder: Path) -> Assignment | None:
    """None if this signal has no use for a feed. Raises ImportError without the gtfs extra."""
    feed = corridor.feed
    signal = corridor.signals[at]
    approaches = {approach.name: approach.points for approach in signal.approaches if approach.points}
    if feed.positions is None or not approaches:
        return None
    # Looked for but not loaded, to keep the node's own process small.
    if importlib.util.find_spec("google.transit.gtfs_realtime_pb2") is None:
        raise ImportError("No module named 'google.transit.gtfs_realtime_pb2'")
    key = "" if feed.api_key_file is None else _read_api_key(folder / feed.api_key_file)
    return Assignment(feed, approaches, corridor.buses.stale_s, str(folder.resolve()), key)


def _read_api_key(path: Path) -> str:
    key = read_text(path, _MAX_KEY_BYTES).strip()
    if not (key and key.isascii() and key.isprintable()):
        raise InputError(f"{path}: is not an API key; put only the key in it, on one line")
    return key


class FeedReader:
    def __init__(self, assignment: Assignment) -> None:
        self._orders: bytes = msgpack.packb(schema.dump(assignment))
        self._patience_s = LONGEST_PAUSE_S + assignment.feed.timeout_s + _DECODE_S
        self._process: subprocess.Popen[bytes] | None = None
        self._killed: subprocess.Popen[bytes] | None = None
        self._unsent = b""
        self._bulletins = msgpack.Unpacker()
        self._due_s = -math.inf  # for word from the process or, if there is none, for starting one
        self._complained_s: dict[str, float] = {}
        self._failing: set[str] = set()
        self.health = WAITING  # then "ok", or why the last fetch of positions failed
        self._other_faults: dict[str, str] = {}  # by source

    @property
    def summary(self) -> str:
        """The health of the positions and, while that is good, the other sources' faults."""
        if self.health != "ok" or not self._other_faults:
            return self.health
        return PARTLY_OK + ". ".join(f"{source}: {text}" for source, text in sorted(self._other_faults.items()))

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    def descriptors(self) -> list[int]:
        return [self._process.stdout.fileno()] if self._process and self._process.stdout else []

    def poll(self, now_s: float, link: LinkState) -> list[BusReport]:
        """Stamped on the cabinet's clock. While that is unknown they are dropped, and the next fetch repeats them."""
        try:
            sightings = self._exchange(now_s)
        except (OSError, ValueError) as error:
            self._complain("positions", f"its reader stopped ({error}); starting another", now_s)
            self.close()
            self._due_s = now_s + RESTART_S
            return []
        if link.status is None or link.heard_s is None:
            return []
        reports = []
        for one in sightings:
            at_ms = link.status.at_ms + round((one.seen_s - link.heard_s) * 1000)
            if at_ms >= 0:
                report = BusReport(at_ms, one.bus, one.approach, one.distance_m, one.route, one.load_pax, one.late_s)
                reports.append(report)
        return reports

    def close(self) -> None:
        if self._process:
            self._killed = self._process
            self._process = None
            kill(self._killed)

    def _exchange(self, now_s: float) -> list[Sighting]:
        if self._may_start(now_s):
            self._start(now_s)
        if not (self._process and self._process.stdin and self._process.stdout):
            return []
        with contextlib.suppress(BlockingIOError):
            if self._unsent:
                sent_bytes = os.write(self._process.stdin.fileno(), self._unsent)
                self._unsent = self._unsent[sent_bytes:]
            data = os.read(self._process.stdout.fileno(), _READ_BYTES)
            if not data:
                raise ValueError("it exited")
            self._bulletins.feed(data)
            self._due_s = now_s + self._patience_s
        if now_s > self._due_s:
            raise ValueError("it hung")
        sightings: list[Sighting] = []
        for item in self._bulletins:
            sightings += self._take(schema.load(Bulletin, item), now_s)
        return sightings

    def _may_start(self, now_s: float) -> bool:
        if self._process is not None or now_s < self._due_s:
            return False
        return self._killed is None or self._killed.poll() is not None

    def _start(self, now_s: float) -> None:
        self._unsent = self._orders
        self._bulletins = msgpack.Unpacker()
        self._due_s = now_s + self._patience_s
        command = [sys.executable, "-P", "-m", "edge_ctrl.runtime.feed_worker"]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        for pipe in (self._process.stdin, self._process.stdout):
            if pipe:
                os.set_blocking(pipe.fileno(), False)

    def _take(self, bulletin: Bulletin, now_s: float) -> tuple[Sighting, ...]:
        if bulletin.source == "positions" and not bulletin.error:
            self.health = "ok"
        self._other_faults.pop(bulletin.source, None)
        if bulletin.error:
            self._complain(bulletin.source, bulletin.error, now_s)
        elif bulletin.source in self._failing:
            self._failing.remove(bulletin.source)
            log.info("feed.%s: works again", bulletin.source)
        return bulletin.sightings

    def _complain(self, source: str, text: str, now_s: float) -> None:
        if source == "positions":
            self.health = text
        else:
            self._other_faults[source] = text
        if now_s - self._complained_s.get(source, -math.inf) >= _COMPLAIN_S:
            self._complained_s[source] = now_s
            self._failing.add(source)
            log.warning("feed.%s: %s. Control goes on", source, text)
