"""Chooses the controllers to import, in street order."""

from collections.abc import Callable, Sequence
from itertools import groupby, pairwise

from edge_ctrl.desk import sheet
from edge_ctrl.desk.utdf.agreement import refusal
from edge_ctrl.desk.utdf.notes import Notes
from edge_ctrl.desk.utdf.plans import coordinated_cycle_s
from edge_ctrl.desk.utdf.streets import Entry, Streets
from edge_ctrl.errors import InputError
from edge_ctrl.site.corridor import MAX_SIGNALS

Chain = tuple[int, ...]
_OTHERS_SHOWN = 5
_MAX_WALK_NODES = 4 * MAX_SIGNALS  # one controller may run several nodes


def longest_chain(streets: Streets, notes: Notes) -> tuple[Chain, list[Chain]]:
    """The longest run of coordinated controllers along one street, and the next longest."""
    cycles_s = {node: coordinated_cycle_s(streets.file, node) for node in _controllers(streets)}
    if unplanned := [node for node in streets.signals if node not in streets.controller]:
        notes.add_routine(f"No chain passes signals that have no timing plan: {listed(unplanned)}")
    found = _chains(streets, lambda a, b: cycles_s[a] is not None and cycles_s[a] == cycles_s[b])
    if not found:
        found = _chains(streets, lambda a, b: True)
        if found:
            notes.adjustments.append("No two neighbours are coordinated, so the longest street was taken")
    chain, *others = found or [(min(cycles_s),)]
    if len(chain) > MAX_SIGNALS:
        notes.adjustments.append(f"The chain was cut at {MAX_SIGNALS} controllers, the most that a corridor holds")
    return chain[:MAX_SIGNALS], others[:_OTHERS_SHOWN]


def every_street(streets: Streets) -> Chain:
    """All the controllers, each with the longest street that it lies on."""
    along_streets = [controller for walk in _walks(streets, lambda a, b: True) for controller in walk]
    return tuple(dict.fromkeys([*along_streets, *_controllers(streets)]))


def _controllers(streets: Streets) -> list[int]:
    if not streets.controller:
        raise InputError(f"{streets.file.path}: [Timeplans]: no signal has a timing plan; add one in Synchro")
    return sorted(set(streets.controller.values()))


def named_chain(streets: Streets, names: Sequence[str]) -> Chain:
    """The controllers of these nodes. Given out of order, they are put in order if only one order fits."""
    place = f"{streets.file.path}: --nodes"
    chain = list(dict.fromkeys(_controller(streets, name, place) for name in names))
    if len(chain) > MAX_SIGNALS:
        raise InputError(f"{place}: names {len(chain)} controllers; give at most {MAX_SIGNALS}")
    beside = adjoining(streets)
    gaps = [(a, b) for a, b in pairwise(chain) if b not in beside[a]]
    if not gaps:
        return tuple(chain)
    ordered = _from_one_end(chain, beside)
    if len(ordered) == len(chain):
        return tuple(ordered)
    a, b = gaps[0]
    known = f"{a} adjoins {listed(sorted(beside[a]))}" if beside[a] else f"{a} adjoins no signal"
    if unplanned := _unplanned_beside(streets, a):
        known = (
            f"{a} adjoins {listed(sorted(beside[a] | unplanned))}, but {listed(sorted(unplanned))} has no timing plan"
        )
    fix = "list every signal of the chain, in order, or give --nodes all"
    raise InputError(f"{place}: {a} and {b} are not neighbours ({known}); {fix}")


def check_claims(streets: Streets, chain: Chain, notes: Notes) -> None:
    """A node under the wrong controller would get the wrong phases, so a dispute that touches the chain is refused."""
    for node, controllers in streets.claims.items():
        touches = not set(controllers).isdisjoint(chain)
        if node not in streets.controller:
            if touches:
                notes.adjustments.append(
                    f"Controller {listed(controllers)} lists node {node}, which is no signal; ignored"
                )
        elif len(controllers) > 1:
            dispute = f"node {node} is run by controllers {' and '.join(map(str, controllers))}"
            if node in controllers:
                dispute += ", since it has a plan of its own"
            if touches:
                fix = "remove it from the Node records of all but one, or remove its own plan"
                raise InputError(f"{streets.file.path}: [Timeplans]: {dispute}; {fix}")
            notes.adjustments.append(f"Outside the chain, {dispute}; it was taken to be {controllers[0]}'s")


def check_shared(leading: Streets, other: Streets, chain: Chain) -> None:
    """Another plan's file must have the same controllers, running the same nodes."""
    for controller in chain:
        ours = leading.nodes_of(controller)
        theirs = other.nodes_of(controller)
        if ours == theirs:
            continue
        if theirs:
            difference = f"it runs nodes {listed(ours)} in the first, but {listed(theirs)} in the second"
        else:
            difference = "it is a signal with a timing plan in the first, but not in the second"
        raise refusal(str(controller), str(leading.file.path), str(other.file.path), difference)


def listed(nodes: Sequence[int]) -> str:
    return ",".join(map(str, nodes))


def adjoining(streets: Streets) -> dict[int, set[int]]:
    """For each controller, those that a road joins it to."""
    beside: dict[int, set[int]] = {controller: set() for controller in streets.controller.values()}
    for (node, _), feed in streets.feeds.items():
        downstream = streets.controller.get(node)
        upstream = streets.controller.get(feed.origin)
        if downstream is not None and upstream is not None and downstream != upstream:
            beside[downstream].add(upstream)
            beside[upstream].add(downstream)
    return beside


def _unplanned_beside(streets: Streets, controller: int) -> set[int]:
    ends = [{node, feed.origin} for (node, _), feed in streets.feeds.items()]
    beside = {node for pair in ends if controller in map(streets.controller.get, pair) for node in pair}
    return beside - streets.controller.keys()


def _from_one_end(chain: Sequence[int], beside: dict[int, set[int]]) -> list[int]:
    """The controllers in street order, as far as there is only one way on."""
    ends = [node for node in chain if len(beside[node].intersection(chain)) == 1]
    if not ends:
        return []
    ordered = [ends[0]]
    while True:
        onward = beside[ordered[-1]].intersection(chain).difference(ordered)
        if len(onward) != 1:
            return ordered
        ordered.append(onward.pop())


def _controller(streets: Streets, name: str, place: str) -> int:
    node = sheet.whole_number(name)
    if node is None or node not in streets.kind:
        raise InputError(f'{place}: there is no node "{name[:40]}"; give INTIDs from [Nodes], like 1,2,3')
    if node not in streets.signals:
        raise InputError(f"{place}: node {node} is not a signal; leave it out")
    if node not in streets.controller:
        raise InputError(f"{place}: signal {node} has no timing plan; add one in Synchro, or leave it out")
    return streets.controller[node]


def _chains(streets: Streets, joined: Callable[[int, int], bool]) -> list[Chain]:
    """Longest first, without those that are only part of another."""
    found: list[Chain] = []
    for chain in _walks(streets, joined):
        if len(found) <= _OTHERS_SHOWN and not any(set(chain) <= set(longer) for longer in found):
            found.append(chain)
    return found


def _walks(streets: Streets, joined: Callable[[int, int], bool]) -> list[Chain]:
    """Longest first."""
    walks = {_walk(streets, entry, joined) for entry in streets.feeds}
    one_way = {min(walk, walk[::-1]) for walk in walks if len(walk) > 1}
    return sorted(one_way, key=lambda chain: (-len(chain), chain))


def _walk(streets: Streets, first: Entry, joined: Callable[[int, int], bool]) -> Chain:
    """The controllers met by driving into `first` and then straight on."""
    nodes = [streets.feeds[first].origin]
    entry: Entry | None = first
    while entry and entry[0] not in nodes and len(nodes) <= _MAX_WALK_NODES:
        nodes.append(entry[0])
        entry = streets.straight_on(entry)
    chain: list[int] = []
    for controller, _ in groupby(map(streets.controller.get, nodes)):
        if controller is None or controller in chain or (chain and not joined(chain[-1], controller)):
            break
        chain.append(controller)
    return tuple(chain)
