"""From a UTDF file to the text of a corridor file, with every adjustment and every gap listed."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from edge_ctrl.desk.utdf import actuation, background
from edge_ctrl.desk.utdf.chains import Chain, listed, longest_chain, named_chain
from edge_ctrl.desk.utdf.notes import Notes
from edge_ctrl.desk.utdf.plans import read_plan
from edge_ctrl.desk.utdf.reader import Utdf
from edge_ctrl.desk.utdf.signals import build_signal, main_entry
from edge_ctrl.desk.utdf.streets import OPPOSITE, Streets
from edge_ctrl.errors import InputError
from edge_ctrl.site.corridor import FORMAT, Corridor, Pattern, Signal
from edge_ctrl.site.load import parse_corridor
from edge_ctrl.site.write import format_corridor
from firmware_bridge.rings import MAX_CYCLE_S

_COMPASS = {"N": "north", "S": "south", "E": "east", "W": "west", "B": ""}
_ALWAYS_TO_FILL_IN = (
    "address and port: loopback placeholders that work with `emulate`; give each cabinet's own",
    "presence, stop_bar and advance: UTDF has no detector channels; give those that each cabinet has",
    "patterns: UTDF holds one plan, here pattern 1 all day; give the controllers' number for it, and add the others",
    "max_green_s: left open, since MaxGreen is the controller's own max_out_s; add it where a plan must be limited",
    "push_button: assumed at every crossing of an actuated signal that is not on pedestrian recall",
    "bus_routes, bus_stops, and a feed or check-in detectors: UTDF has no buses",
    "key_file: make it with `edge-ctrl keygen corridor.key`",
    "timings_confirmed: false, which keeps a signal in shadow mode; compare its timings with the controller's first",
)


@dataclass(frozen=True)
class Imported:
    corridor: Corridor
    text: str
    notes: Notes  # each signal's carry its name
    other_chains: list[Chain]


def import_utdf(path: Path, nodes: Sequence[str] = ()) -> Imported:
    """Raises InputError."""
    return import_chain(Streets(Utdf(path)), nodes)


def import_chain(streets: Streets, nodes: Sequence[str] = ()) -> Imported:
    path = streets.file.path
    general = Notes(to_fill_in=list(_ALWAYS_TO_FILL_IN))
    others: list[Chain] = []
    if nodes:
        chain = named_chain(streets, nodes)
    else:
        chain, others = longest_chain(streets, general)
    notes = [Notes() for _ in chain]
    plans = [read_plan(streets.file, controller, own) for controller, own in zip(chain, notes, strict=True)]
    signals = [build_signal(streets, chain, at, plans[at], notes[at]) for at in range(len(chain))]
    cycle_s = background.common_cycle_s(signals, plans, general)
    if cycle_s > MAX_CYCLE_S:
        cause = f"signals {listed(chain)} need a cycle of {cycle_s} s, over the limit of {MAX_CYCLE_S} s"
        raise InputError(f"{path}: [Timeplans] Cycle Length: {cause}; shorten it, or choose others with --nodes")
    pattern = Pattern(1, cycle_s)
    signals = [background.with_background(signals[at], plans[at], pattern, notes[at]) for at in range(len(chain))]
    signals = [_linked(signal, signals) for signal in signals]
    name, directions = _street(streets, chain)
    corridor = background.with_offsets(Corridor(FORMAT, name, (pattern,), tuple(signals), directions), plans, notes)
    for at, plan in enumerate(plans):
        signals[at] = actuation.with_coordinated_phases(corridor, at, plan.coordinated_phases, notes[at])
    corridor = replace(corridor, signals=tuple(signals))
    for signal, own in zip(corridor.signals, notes, strict=True):
        own.to_fill_in += [*_doubtful_volumes(signal), *_unfed(corridor, signal)]
    above = {str(n): list(_comments(own)) for n, own in zip(chain, notes, strict=True)}
    heading = f"Imported from Synchro. Signals are named by INTID: {listed(chain)}. Each has its own notes below."
    text = format_corridor(corridor, [heading, *_comments(general)], above)
    for controller, own in zip(chain, notes, strict=True):
        general.adjustments += [f"{controller}: {note}" for note in own.adjustments]
        general.to_fill_in += [f"{controller}: {note}" for note in own.to_fill_in]
    return Imported(parse_corridor(text, f"{path}: the corridor made from it"), text, general, others)


def _linked(signal: Signal, signals: Sequence[Signal]) -> Signal:
    """Without shares towards a neighbour whose approach was left out."""
    reached = {other.name for other in signals if any(a.from_signal == signal.name for a in other.approaches)}
    groups = []
    for group in signal.lane_groups:
        onward = {name: share for name, share in group.onward.items() if name in reached}
        groups.append(replace(group, onward=onward))
    return replace(signal, lane_groups=tuple(groups))


def _doubtful_volumes(signal: Signal) -> Iterator[str]:
    if not any(group.flow_vph for group in signal.lane_groups):
        yield "every volume is zero; give flow_vph and the onward shares"
    elif empty := [group.name for group in signal.lane_groups if not group.flow_vph]:
        yield f"no volume for {', '.join(empty)}; give flow_vph if traffic uses them"
    for group in signal.lane_groups:
        if group.flow_vph > group.saturation_vph:
            yield f"{group.name} has {group.flow_vph:g} vehicles an hour, more than a whole hour of green serves"


def _unfed(corridor: Corridor, signal: Signal) -> Iterator[str]:
    for name in signal.neighbours:
        expected = any(a.from_signal == signal.name for a in corridor.signals[corridor.index[name]].approaches)
        if expected and not any(name in group.onward for group in signal.lane_groups):
            yield f"no movement's Dest Node leads to {name}; give the onward shares"


def _street(streets: Streets, chain: Chain) -> tuple[str, tuple[str, str]]:
    """The corridor's name, and those of its two directions."""
    forward = []
    reverse = []
    for before, after in pairwise(chain):
        if entry := main_entry(streets, before, after):
            forward.append(entry)
        if entry := main_entry(streets, after, before):
            reverse.append(entry)
    names = Counter(filter(None, map(streets.name, forward + reverse)))
    name = names.most_common(1)[0][0] if names else f"Synchro {listed(chain)}"
    ways = Counter([way for _, way in forward] + [OPPOSITE[way] for _, way in reverse])
    if not ways:
        return name, Corridor.directions
    way = ways.most_common(1)[0][0]
    return name, (_bound(way), _bound(OPPOSITE[way]))


def _bound(way: str) -> str:
    return "".join(_COMPASS[letter] for letter in way) + "bound"


def _comments(notes: Notes) -> Iterator[str]:
    for title, items in (("Adjustments:", notes.adjustments), ("To fill in:", notes.to_fill_in)):
        if items:
            yield title
            yield from (f"- {item}" for item in items)
