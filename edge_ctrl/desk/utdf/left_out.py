"""Accounts for every signal of the files that is not in the corridor."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from edge_ctrl.desk.utdf.chains import Chain
from edge_ctrl.desk.utdf.plans import coordinated_cycle_s
from edge_ctrl.desk.utdf.streets import Entry, Streets, title
from edge_ctrl.site.corridor import MAX_SIGNALS

_NO_PLAN = "no timing plan in [Timeplans]"
_NOT_NAMED = "not named in --nodes"


@dataclass(frozen=True)
class LeftOut:
    signal: str
    title: str | None
    reason: str
    beside: str | None  # for one inside the chain or at an end, the corridor's signal next to it


def left_out(
    files: Mapping[str, Streets], leading: str, chain: Chain, named: bool, refused: Mapping[int, str]
) -> list[LeftOut]:
    """The chain was found in the file `leading`, or `named` with --nodes, or is all but the controllers `refused`."""
    streets = files[leading]
    surveyed = _Chain(streets, chain, named, refused)
    found = {one.signal: one for one in surveyed.left_out()}
    for label, other in files.items():
        for node in other.signals:
            if node not in streets.signals:
                reason = f"a signal in {label} but not in {leading}"
                found.setdefault(str(node), LeftOut(str(node), _title(other, node), reason, None))
    return sorted(found.values(), key=lambda one: int(one.signal))


def lines(signals: list[LeftOut]) -> Iterator[str]:
    """One for each signal inside the chain or at an end, then one for each reason that the others have."""
    by_reason: dict[str, list[str]] = {}
    for one in signals:
        if one.beside:
            name = f"{one.signal} ({one.title})" if one.title else one.signal
            yield f"{name}, next to {one.beside}: {one.reason}"
        else:
            by_reason.setdefault(one.reason, []).append(one.signal)
    for reason, names in sorted(by_reason.items(), key=lambda item: len(item[1])):
        yield f"{reason} ({len(names)}): {', '.join(names)}"


def _title(streets: Streets, node: int) -> str | None:
    return title(streets.name((node, direction)) for direction in streets.upstream.get(node, ()))


class _Chain:
    def __init__(self, streets: Streets, chain: Chain, named: bool, refused: Mapping[int, str]) -> None:
        self._refused = refused
        self._streets = streets
        self._chain = chain
        self._named = named
        self._nodes = {node for node, controller in streets.controller.items() if controller in chain}
        self._beside: dict[int, set[int]] = {}  # for each signal outside, the chain's controllers that it adjoins
        self._passed: dict[int, int] = {}  # for each node on the chain's own links, the controller after it
        self._straight_on: set[int] = set()  # the signals that continue the chain's street
        for entry in streets.feeds:
            self._survey(entry)

    def left_out(self) -> Iterator[LeftOut]:
        streets = self._streets
        for node in streets.signals:
            if node not in self._nodes:
                yield self._signal(node)
        for node in streets.file.nodes("Timeplans"):
            if node not in streets.signals:
                beside = str(self._passed[node]) if node in self._passed else None
                yield LeftOut(
                    str(node), _title(streets, node), "has a timing plan, but is no signal in [Nodes]", beside
                )

    def _survey(self, entry: Entry) -> None:
        streets = self._streets
        road = streets.feeds[entry]
        node = entry[0]
        onward = streets.straight_on(entry)
        if node in self._nodes and road.origin in self._nodes:
            self._passed.update({passed: streets.controller[node] for passed, _ in road.hops})
            if onward:
                self._straight_on.add(onward[0])
        elif node in self._nodes:
            self._beside.setdefault(road.origin, set()).add(streets.controller[node])
            if onward and onward[0] in self._nodes:
                self._straight_on.add(road.origin)
        elif road.origin in self._nodes:
            self._beside.setdefault(node, set()).add(streets.controller[road.origin])

    def _signal(self, node: int) -> LeftOut:
        beside = self._beside.get(node, set())
        end = next((end for end in (self._chain[0], self._chain[-1]) if end in beside), None)
        if node not in self._streets.controller:
            reason = _NO_PLAN
        elif self._streets.controller[node] in self._refused:
            reason = self._refused[self._streets.controller[node]]
        elif self._named:
            reason = _NOT_NAMED
        elif end:
            reason = self._why_the_chain_stops(end, node)
        elif beside:
            reason = "on a cross street"
        else:
            reason = "not next to the chain"
        return LeftOut(str(node), _title(self._streets, node), reason, str(end) if end else None)

    def _why_the_chain_stops(self, end: int, node: int) -> str:
        if node not in self._straight_on:
            return "the chain's through movement does not lead to it"
        file = self._streets.file
        cycle_s = coordinated_cycle_s(file, self._streets.controller[node])
        chain_cycle_s = coordinated_cycle_s(file, end)
        fix = "name it in --nodes to take it anyway"
        if len(self._chain) == MAX_SIGNALS:
            return f"a corridor holds at most {MAX_SIGNALS} controllers"
        if cycle_s is None:
            return f"it runs uncoordinated; {fix}"
        if chain_cycle_s is not None and cycle_s != chain_cycle_s:
            return f"its cycle is {cycle_s:g} s, not {chain_cycle_s:g} s; {fix}"
        return f"the chain is longer without it; {fix}"
