"""The street network: which controller runs each node, and which signal feeds each approach."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from edge_ctrl.desk.utdf.reader import Record, Utdf
from edge_ctrl.site.units import FOOT, MPH

OPPOSITE = {"NB": "SB", "SB": "NB", "EB": "WB", "WB": "EB", "NE": "SW", "SW": "NE", "NW": "SE", "SE": "NW"}
MAX_NODE = 10**9
_SIGNAL = 0  # values of a node's TYPE
_BEND = 2
_UNSIGNALIZED = 3
_MAX_NODES_A_CONTROLLER = 8
_MAX_HOPS = 200
_MAX_STREETS_A_TITLE = 4
_MAX_COORDINATE = 1e10

Entry = tuple[int, str]  # a node, and the direction of travel into it


@dataclass(frozen=True)
class Road:
    """The road from one signalized node to another, through any bends and unsignalized junctions."""

    origin: int
    exit: int  # the next node after `origin`, which its movements name as their destination
    hops: tuple[Entry, ...]  # downstream first


def title(names: Iterable[str | None]) -> str | None:
    """A junction's, from its streets' names."""
    streets: dict[str, str] = {}
    for name in filter(None, names):
        streets.setdefault(name.casefold(), name)
    return " & ".join(list(streets.values())[:_MAX_STREETS_A_TITLE]) or None


def _point(east: Record, east_column: str, north: Record, north_column: str) -> tuple[float, float] | None:
    if not (east.text(east_column) and north.text(north_column)):
        return None
    x = east.number(east_column, -_MAX_COORDINATE, _MAX_COORDINATE)
    y = north.number(north_column, -_MAX_COORDINATE, _MAX_COORDINATE)
    return x, y


def is_metric(file: Utdf) -> bool:
    return bool(file.record("Network", 0, "Metric").whole("DATA", 0, 1))


def unit_m(file: Utdf) -> float:
    """Of the file's lengths."""
    return 1.0 if is_metric(file) else FOOT.size


class Streets:
    def __init__(self, file: Utdf) -> None:
        self.file = file
        self.metric = is_metric(file)
        self.unit_m = unit_m(file)
        self.kind = {node: file.record("Nodes", node, "").whole("TYPE", 0, 9) for node in file.nodes("Nodes")}
        self.signals = [node for node, kind in self.kind.items() if kind == _SIGNAL]
        self.claims = self._claims()
        self.controller = {node: claims[0] for node, claims in self.claims.items() if self.kind.get(node) == _SIGNAL}
        self.upstream = {node: self._upstream(node) for node in file.nodes("Links")}
        self.feeds: dict[Entry, Road] = {}
        self._fed: dict[tuple[int, int], list[Entry]] = {}
        entries = [(node, direction) for node in self.signals for direction in self.upstream.get(node, ())]
        for entry in entries:
            if feed := self._trace(entry):
                self.feeds[entry] = feed
                self._fed.setdefault((feed.origin, feed.exit), []).append(entry)

    def nodes_of(self, controller: int) -> list[int]:
        return sorted((n for n, own in self.controller.items() if own == controller), key=lambda n: n != controller)

    def name(self, entry: Entry) -> str:
        node, direction = entry
        return self._link(node, "Name").text(direction)[:64]

    def fed_by(self, node: int, exit_node: int) -> Entry | None:
        """Where traffic that leaves a signal towards `exit_node` meets the next one; past a fork, on the wider road."""
        entries = self._fed.get((node, exit_node), [])
        return max(entries, key=self._through_lanes, default=None)

    def straight_on(self, entry: Entry) -> Entry | None:
        return self.fed_by(entry[0], self._destination(entry))

    def measure(self, hops: tuple[Entry, ...]) -> tuple[float, float]:
        """(length in metres, the speed in km/h that gives the same travel time)."""
        to_kmh = 1.0 if self.metric else MPH.size
        lengths_m = [self._link(node, "Distance").number(way, 0.1, 1e6) * self.unit_m for node, way in hops]
        speeds_kmh = [self._link(node, "Speed").number(way, 1, 200) * to_kmh for node, way in hops]
        return sum(lengths_m), sum(lengths_m) / sum(m / kmh for m, kmh in zip(lengths_m, speeds_kmh, strict=True))

    def heading_deg(self, entry: Entry) -> float | None:
        """At the stop line, clockwise from north. None if the file does not place both ends of the link."""
        node, direction = entry
        curve = _point(self._link(node, "Curve Pt X"), direction, self._link(node, "Curve Pt Y"), direction)
        start = curve or self._place(self.upstream[node][direction])
        end = self._place(node)
        if start is None or end is None or start == end:
            return None
        return round(math.degrees(math.atan2(end[0] - start[0], end[1] - start[1]))) % 360

    def _place(self, node: int) -> tuple[float, float] | None:
        record = self.file.record("Nodes", node, "")
        return _point(record, "X", record, "Y")

    def _link(self, node: int, name: str) -> Record:
        return self.file.record("Links", node, name)

    def _through_lanes(self, entry: Entry) -> int:
        node, direction = entry
        return self.file.record("Lanes", node, "Lanes").whole(f"{direction}T", 0, 10, default=0)

    def _claims(self) -> dict[int, list[int]]:
        """For each node, the controllers that say that they run it. One with its own plan comes first."""
        planned = [node for node in self.file.nodes("Timeplans") if self.kind.get(node) == _SIGNAL]
        claims = {node: [node] for node in planned}
        for controller in planned:
            for n in range(_MAX_NODES_A_CONTROLLER):
                node = self.file.record("Timeplans", controller, f"Node {n}").whole("DATA", 0, MAX_NODE, 0)
                if node and controller not in claims.setdefault(node, []):
                    claims[node].append(controller)
        return claims

    def _upstream(self, node: int) -> dict[str, int]:
        record = self._link(node, "Up ID")
        nodes = {way: record.whole(way, 0, MAX_NODE, default=0) for way in OPPOSITE}
        return {way: upstream for way, upstream in nodes.items() if upstream}

    def _destination(self, entry: Entry) -> int:
        node, direction = entry
        return self.file.record("Lanes", node, "Dest Node").whole(f"{direction}T", 0, MAX_NODE, default=0)

    def _trace(self, entry: Entry) -> Road | None:
        hops = [entry]
        while len(hops) < _MAX_HOPS:
            node, direction = hops[-1]
            before = self.upstream[node][direction]
            kind = self.kind.get(before)
            if kind == _SIGNAL:
                return Road(before, node, tuple(hops)) if before != entry[0] else None
            ways = [way for way, up in self.upstream.get(before, {}).items() if up != node]
            if kind == _UNSIGNALIZED:
                through = [way for way in ways if self._destination((before, way)) == node]
                ways = through or [way for way in ways if way == direction]
            if kind not in (_BEND, _UNSIGNALIZED) or not ways:
                break
            hops.append((before, ways[0]))
        return None
