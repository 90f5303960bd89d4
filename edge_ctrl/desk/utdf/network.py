"""Chooses the controllers of a whole network, the links between them, and the cycle that they will share."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from edge_ctrl.desk.utdf.chains import Chain, adjoining, every_street, listed
from edge_ctrl.desk.utdf.notes import Notes
from edge_ctrl.desk.utdf.plans import coordinated_cycle_s
from edge_ctrl.desk.utdf.signals import main_entry, through_vph
from edge_ctrl.desk.utdf.streets import Streets
from edge_ctrl.errors import InputError
from edge_ctrl.site.corridor import MAX_NEIGHBOURS, MAX_SIGNALS, Signal
from edge_ctrl.site.retime import shortest_cycle_s

_LEAST_SHARING = 2  # signals, for their cycle to be the network's


@dataclass(frozen=True)
class Network:
    controllers: Chain  # street by street, the longest first
    beside: dict[int, list[int]]
    cycles_s: dict[str, float]  # by file, where its signals have one in common
    refused: dict[int, str] = field(default_factory=dict)  # by controller, why it cannot be imported


def whole_network(files: Mapping[str, Streets], alone: Callable[[int], Signal], notes: Notes) -> Network:
    """Of the first file. `alone` imports one controller by itself, or raises InputError."""
    streets = next(iter(files.values()))
    ordered = every_street(streets)
    if len(ordered) > MAX_SIGNALS:
        cause = f"has {len(ordered)} controllers, and a corridor file holds {MAX_SIGNALS}"
        raise InputError(f"{streets.file.path}: --nodes all: it {cause}; export a part of the network")
    signals: dict[int, Signal] = {}
    refused: dict[int, str] = {}
    for controller in ordered:
        try:
            signals[controller] = alone(controller)
        except InputError as error:
            refused[controller] = str(error)
    if not signals:
        raise InputError(refused[ordered[0]])
    cycles_s = {label: cycle_s for label, own in files.items() if (cycle_s := _usual_cycle_s(own, signals))}
    refused |= _too_long(files, signals, cycles_s)
    controllers = tuple(controller for controller in ordered if controller not in refused)
    return Network(controllers, _links(streets, controllers, notes), cycles_s, refused)


def _usual_cycle_s(streets: Streets, controllers: Collection[int]) -> float | None:
    cycles_s = Counter(filter(None, (coordinated_cycle_s(streets.file, one) for one in controllers)))
    usual_s = max(cycles_s, key=lambda cycle_s: (cycles_s[cycle_s], cycle_s), default=None)
    return usual_s if usual_s and cycles_s[usual_s] >= _LEAST_SHARING else None


def _too_long(
    files: Mapping[str, Streets], signals: Mapping[int, Signal], cycles_s: Mapping[str, float]
) -> dict[int, str]:
    """One signal on a longer cycle of its own must not retime all the others."""
    refused = {}
    for label, cycle_s in cycles_s.items():
        for controller, signal in signals.items():
            needed_s = shortest_cycle_s(signal)
            if needed_s > cycle_s and coordinated_cycle_s(files[label].file, controller) != cycle_s:
                cause = f"its minimums need a cycle of {needed_s} s, and the network's is {cycle_s:g} s"
                refused[controller] = f"{cause}; import it apart, with --nodes {controller}"
    return refused if len(refused) < len(signals) else {}


def _links(streets: Streets, controllers: Chain, notes: Notes) -> dict[int, list[int]]:
    """A controller that adjoins too many keeps the links with most through traffic."""
    roads = adjoining(streets)
    beside: dict[int, list[int]] = {controller: [] for controller in controllers}
    pairs = [(one, other) for one in controllers for other in sorted(roads[one]) if one < other and other in beside]

    def both_ways_vph(pair: tuple[int, int]) -> float:
        entries = (main_entry(streets, *pair), main_entry(streets, *reversed(pair)))
        return sum(through_vph(streets, entry) for entry in entries if entry)

    for one, other in sorted(pairs, key=both_ways_vph, reverse=True):
        if max(len(beside[one]), len(beside[other])) < MAX_NEIGHBOURS:
            beside[one].append(other)
            beside[other].append(one)
        else:
            cause = f"a signal has at most {MAX_NEIGHBOURS} neighbours"
            notes.adjustments.append(f"Signals {listed((one, other))} were not linked, since {cause}")
    return {controller: sorted(others) for controller, others in beside.items()}
