"""From UTDF files, one for each timing plan, to the text of a corridor file, with every adjustment and gap listed."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from pathlib import Path

from edge_ctrl.desk.utdf import actuation, background, left_out, schedule
from edge_ctrl.desk.utdf.agreement import Agreement, refusal
from edge_ctrl.desk.utdf.chains import Chain, check_claims, check_shared, listed, longest_chain, named_chain
from edge_ctrl.desk.utdf.left_out import LeftOut
from edge_ctrl.desk.utdf.network import Network, whole_network
from edge_ctrl.desk.utdf.notes import Notes, pooled
from edge_ctrl.desk.utdf.plans import read_plan, with_phases
from edge_ctrl.desk.utdf.reader import Utdf
from edge_ctrl.desk.utdf.schedule import Slot
from edge_ctrl.desk.utdf.signals import build_signal, main_entry
from edge_ctrl.desk.utdf.streets import OPPOSITE, Streets
from edge_ctrl.errors import InputError
from edge_ctrl.site.arterials import with_arterials
from edge_ctrl.site.corridor import FORMAT, Arterial, Corridor, Pattern, Signal, Units
from edge_ctrl.site.load import parse_corridor
from edge_ctrl.site.timing import format_rings
from edge_ctrl.site.write import format_corridor
from firmware_bridge.rings import MAX_CYCLE_S

ALL = "all"  # in place of the nodes
_COMPASS = {"N": "north", "S": "south", "E": "east", "W": "west", "B": ""}
_ALWAYS_TO_FILL_IN = (
    "address, port, position, detectors, buses, key_file and timings_confirmed: UTDF has none of them; "
    "`edge-ctrl check` lists what is left",
    "push_button: assumed at every crossing of an actuated signal that is not on pedestrian recall",
    "max_green_s: left open, since MaxGreen is the controller's own max_out_s; add it where a plan must be limited",
)

_Beside = Mapping[int, Sequence[int]]  # each controller's neighbours, where they are not those of a chain


@dataclass(frozen=True)
class Options:
    nodes: Sequence[str] = ()
    numbers: Sequence[int] = ()  # of the patterns, one for each file
    starts_s: Sequence[int] = ()  # their times of day
    units: Units = "metric"


@dataclass(frozen=True)
class Imported:
    corridor: Corridor
    text: str
    notes: Notes  # each signal's carry its name
    other_chains: list[Chain]
    left_out: list[LeftOut] = field(default_factory=list)
    brief: Notes = field(default_factory=Notes)  # without the routine ones, and each once for all its signals
    in_feet: bool = False  # whether Synchro's own lengths are


def import_utdf(path: Path, nodes: Sequence[str] = ()) -> Imported:
    """Raises InputError."""
    return import_plans([path], Options(nodes))


def import_plans(paths: Sequence[Path], options: Options) -> Imported:
    """One pattern for each file. Raises InputError."""
    schedule.check_files(paths, options.numbers, options.starts_s)
    return _import([Streets(Utdf(path)) for path in paths], options)


def import_chain(streets: Streets, nodes: Sequence[str] = ()) -> Imported:
    return _import([streets], Options(nodes))


class _Source:
    """One file's own version of the chain, and the notes that come of that file alone."""

    def __init__(self, streets: Streets, slot: Slot, chain: Chain, units: Units, beside: _Beside) -> None:
        self.streets = streets
        self.slot = slot
        self.chain = chain
        self.general = Notes()
        self.notes = [Notes() for _ in chain]
        check_claims(streets, chain, self.general)
        self.plans = [read_plan(streets.file, node, own) for node, own in zip(chain, self.notes, strict=True)]
        self.signals = [
            build_signal(streets, chain, at, plan, self.notes[at], units, beside.get(chain[at]))
            for at, plan in enumerate(self.plans)
        ]

    def rings(self, at: int, signal: Signal) -> tuple[str, ...]:
        """This file's order for all of `signal`'s phases."""
        return format_rings(with_phases(self.streets.file, self.chain[at], self.plans[at], signal.phases).rings)

    def timed(self, agreed: Sequence[Signal], arterials: tuple[Arterial, ...], chosen_s: float | None) -> Corridor:
        """The signals that all the files agree on, under this file's plan alone."""
        file = self.streets.file
        plans = []
        signals = []
        for node, plan, signal in zip(self.chain, self.plans, agreed, strict=True):
            plans.append(with_phases(file, node, plan, signal.phases))
            signals.append(replace(signal, rings=format_rings(plans[-1].rings)))
        cycle_s = background.common_cycle_s(signals, plans, self.general, chosen_s)
        if cycle_s > MAX_CYCLE_S:
            cause = f"signals {listed(self.chain)} need a cycle of {cycle_s} s, over the limit of {MAX_CYCLE_S} s"
            fix = "shorten it, or choose others with --nodes"
            raise InputError(f"{file.path}: [Timeplans] Cycle Length: {cause}; {fix}")
        pattern = Pattern(self.slot.number, cycle_s, self.slot.starts, title=self.slot.title)
        signals = [
            background.with_background(signals[at], plan, pattern, self.notes[at]) for at, plan in enumerate(plans)
        ]
        corridor = Corridor(FORMAT, "", (pattern,), tuple(signals), arterials=arterials)
        return background.with_offsets(corridor, plans, self.notes)

    def own_traps(self, at: int, pattern: Pattern) -> dict[str, str]:
        return background.traps(background.with_background(self.signals[at], self.plans[at], pattern, Notes()), pattern)


def _import(networks: Sequence[Streets], options: Options) -> Imported:
    files = dict(zip(schedule.labels([streets.file.path for streets in networks]), networks, strict=True))
    general = Notes()
    network = None
    if [name.casefold() for name in options.nodes] == [ALL]:
        network = whole_network(files, partial(_alone, files, options.units), general)
    leading, chain, others = _choose_chain(files, options.nodes, network, general)
    slots = schedule.slots([streets.file for streets in networks], options.numbers, options.starts_s, general)
    general.to_fill_in += _ALWAYS_TO_FILL_IN
    sources = _sources(files, slots, chain, options.units, network.beside if network else {})
    notes = [Notes() for _ in chain]
    corridor = _corridor(sources, options.units, notes, network)
    name, directions = _longest_arterial(corridor) if corridor.arterials else _street(files[leading], chain)
    corridor = replace(corridor, name=name, directions=directions)
    general.add(pooled({label: source.general for label, source in sources.items()}))
    for at, signal in enumerate(corridor.signals):
        notes[at].add(pooled({label: source.notes[at] for label, source in sources.items()}))
        notes[at].to_fill_in += [*_doubtful_volumes(signal), *_unfed(corridor, signal)]
    by_signal = dict(zip(corridor.index, notes, strict=True))
    outside = left_out.left_out(files, leading, chain, bool(options.nodes), network.refused if network else {})
    text = _text(corridor, general, by_signal, outside)
    brief = general.without_routine()
    brief.add(pooled({name: own.without_routine() for name, own in by_signal.items()}, for_all="every signal: "))
    for name, own in by_signal.items():
        general.add(own, f"{name}: ")
    checked = parse_corridor(text, f"{networks[0].file.path}: the corridor made from it")
    return Imported(checked, text, general, others, outside, brief, in_feet=not files[leading].metric)


def _sources(
    files: Mapping[str, Streets], slots: Sequence[Slot], chain: Chain, units: Units, beside: _Beside
) -> dict[str, _Source]:
    return {label: _Source(files[label], slot, chain, units, beside) for label, slot in zip(files, slots, strict=True)}


def _alone(files: Mapping[str, Streets], units: Units, controller: int) -> Signal:
    """Raises InputError if anything keeps this controller from being imported."""
    leading = next(iter(files.values()))
    for streets in files.values():
        check_shared(leading, streets, (controller,))
    slots = schedule.slots([streets.file for streets in files.values()], (), (), Notes())
    corridor = _corridor(_sources(files, slots, (controller,), units, {}), units, [Notes()], None)
    return parse_corridor(format_corridor(corridor), "the corridor made from it").signals[0]


def _choose_chain(
    files: Mapping[str, Streets], nodes: Sequence[str], network: Network | None, notes: Notes
) -> tuple[str, Chain, list[Chain]]:
    """(the file that it was found in, the chain, the next longest)."""
    others: list[Chain] = []
    if nodes:
        leading = next(iter(files))
        chain = network.controllers if network else named_chain(files[leading], nodes)
    else:
        own_notes = {label: Notes() for label in files}
        found = {label: longest_chain(streets, own_notes[label]) for label, streets in files.items()}
        leading = max(found, key=lambda label: len(found[label][0]))
        chain, others = found[leading]
        notes.add(own_notes[leading])
        if differing := [label for label, (own, _) in found.items() if own != chain]:
            notes.adjustments.append(
                f"The chain is that of {leading}; {' or '.join(differing)} alone would give another"
            )
    for streets in files.values():
        check_shared(files[leading], streets, chain)
    return leading, chain, others


def _corridor(
    sources: Mapping[str, _Source], units: Units, notes: Sequence[Notes], network: Network | None
) -> Corridor:
    agreed = [_agreed(sources, at, units, own) for at, own in enumerate(notes)]
    agreed = [_linked(signal, agreed) for signal in agreed]
    arterials = with_arterials(Corridor(FORMAT, "", (), tuple(agreed))).arterials if network else ()
    cycles_s = network.cycles_s if network else {}
    timed = {label: source.timed(agreed, arterials, cycles_s.get(label)) for label, source in sources.items()}
    signals = [_with_every_pattern(sources, timed, at) for at in range(len(notes))]
    patterns = tuple(own.patterns[0] for own in timed.values())
    corridor = Corridor(FORMAT, "", patterns, tuple(signals), units=units, arterials=arterials)
    for at, own in enumerate(notes):
        references = actuation.usual_references(
            {k: one.plans[at].coordinated_phases for k, one in sources.items()}, own
        )
        signals[at] = actuation.with_coordinated_phases(corridor, at, references, own)
    return replace(corridor, signals=tuple(signals))


def _agreed(sources: Mapping[str, _Source], at: int, units: Units, notes: Notes) -> Signal:
    versions = {label: source.signals[at] for label, source in sources.items()}
    numbers = {label: source.slot.number for label, source in sources.items()}
    agreement = Agreement(versions, numbers, units, notes)
    signal = agreement.signal()
    agreement.check_rings({label: source.rings(at, signal) for label, source in sources.items()})
    return signal


def _with_every_pattern(sources: Mapping[str, _Source], timed: Mapping[str, Corridor], at: int) -> Signal:
    signal = next(iter(timed.values())).signals[at]
    entries = []
    trapped: set[str] = set()
    for label, own in timed.items():
        version = own.signals[at]
        (pattern,) = own.patterns
        (entry,) = version.background
        entries.append(entry if version.rings == signal.rings else replace(entry, rings=version.rings))
        for name, trap in background.traps(version, pattern).items():
            # A check is turned off only for a trap in the engineer's own plan, never for one that merging made.
            if name not in sources[label].own_traps(at, pattern):
                others = ", ".join(other for other in timed if other != label)
                difference = f"with every file's phasing, the plan of {label} has a yellow trap: {trap}"
                raise refusal(signal.name, label, others, difference)
            background.note_trap(version, name, trap, sources[label].notes[at])
            trapped.add(name)
    groups = [replace(group, yields_to=None) if group.name in trapped else group for group in signal.lane_groups]
    return replace(signal, background=tuple(entries), lane_groups=tuple(groups))


def _text(corridor: Corridor, general: Notes, by_signal: Mapping[str, Notes], outside: list[LeftOut]) -> str:
    names = ",".join(corridor.index)
    heading = [f"Imported from Synchro. Signals are named by INTID: {names}. Each has its own notes below."]
    heading += general.comments()
    if outside:
        heading += ["Left out:", *(f"- {line}" for line in left_out.lines(outside))]
    return format_corridor(corridor, heading, {name: list(own.comments()) for name, own in by_signal.items()})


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


def _longest_arterial(corridor: Corridor) -> tuple[str, tuple[str, str]]:
    """A network's name and directions."""
    longest = max(corridor.arterials, key=lambda arterial: len(arterial.signals))
    return longest.name if len(corridor.arterials) == 1 else f"The network around {longest.name}", longest.directions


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
