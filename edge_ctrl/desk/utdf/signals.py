"""One controller's approaches and lane groups, with placeholders for its address and port."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from edge_ctrl.desk.utdf.lanes import NodeLanes
from edge_ctrl.desk.utdf.notes import Notes
from edge_ctrl.desk.utdf.plans import Plan
from edge_ctrl.desk.utdf.streets import Entry, Streets, title
from edge_ctrl.errors import InputError
from edge_ctrl.site.address import bench_cabinet, bench_node, format_address
from edge_ctrl.site.corridor import MAX_LANE_GROUPS, Approach, LaneGroup, Signal, Units
from edge_ctrl.site.timing import format_rings
from edge_ctrl.site.units import rounded_kmh, rounded_m


def build_signal(
    streets: Streets,
    chain: Sequence[int],
    at: int,
    plan: Plan,
    notes: Notes,
    units: Units = "metric",
    neighbours: Sequence[int] | None = None,
) -> Signal:
    """All but its background plan, which waits for the common cycle. By default its neighbours are the chain's."""
    controller = chain[at]
    nodes = streets.nodes_of(controller)
    in_chain = [chain[n] for n in (at - 1, at + 1) if 0 <= n < len(chain)]
    beside = in_chain if neighbours is None else neighbours
    if len(nodes) > 1:
        notes.adjustments.append(
            f"one controller runs nodes {' and '.join(map(str, nodes))}, so they are one signal, "
            "and traffic between them is taken to arrive from outside"
        )

    def leads_to(node: int, destination: int) -> str | None:
        entry = streets.fed_by(node, destination)
        other = streets.controller.get(entry[0]) if entry else None
        if other is None or other not in beside:
            return None
        return str(other) if entry == main_entry(streets, controller, other) else None

    origins = {main_entry(streets, other, controller): str(other) for other in beside}
    approaches: list[Approach] = []
    groups: list[LaneGroup] = []
    for node in nodes:
        prefix = f"{node} " if len(nodes) > 1 else ""
        lanes = NodeLanes(streets.file, node, plan, prefix, partial(leads_to, node), notes, units)
        for direction in streets.upstream.get(node, ()):
            if own := lanes.groups(direction):
                entry = node, direction
                approach = _approach(streets, entry, own[0].approach, origins.get(entry), units, notes)
                approaches.append(replace(approach, junction=str(node) if len(nodes) > 1 else None))
                groups += own
        lanes.note_unread(streets.upstream.get(node, {}))
    if not 1 <= len(groups) <= MAX_LANE_GROUPS:
        cause = f"has {len(groups)} lane groups under signal control, and a signal needs 1 to {MAX_LANE_GROUPS}"
        raise InputError(f"{streets.file.path}: [Lanes] node {controller}: {cause}; leave it out with --nodes")
    names = {group.name for group in groups}
    groups = [group if group.yields_to in names else replace(group, yields_to=None) for group in groups]
    main_street_first = sorted(approaches, key=lambda approach: approach.from_signal is None)
    return Signal(
        name=str(controller),
        phases=plan.phases,
        background=(),
        approaches=tuple(approaches),
        lane_groups=tuple(groups),
        rings=format_rings(plan.rings),
        neighbours=tuple(map(str, beside)),
        timings_confirmed=False,
        address=format_address(bench_node(at)),
        port=f"socket://{format_address(bench_cabinet(at))}",
        force_off=plan.force_off,
        title=title(approach.street for approach in main_street_first),
    )


def main_entry(streets: Streets, origin: int, destination: int) -> Entry | None:
    """Where traffic from one controller reaches another. Of several roads, the one with most through traffic."""
    entries = []
    for node in streets.nodes_of(destination):
        for direction in streets.upstream.get(node, ()):
            feed = streets.feeds.get((node, direction))
            if feed and streets.controller.get(feed.origin) == origin:
                entries.append((node, direction))
    return max(entries, key=partial(through_vph, streets), default=None)


def through_vph(streets: Streets, entry: Entry) -> float:
    node, direction = entry
    return streets.file.record("Lanes", node, "Volume").number(f"{direction}T", 0, 20_000, default=0)


def _approach(streets: Streets, entry: Entry, name: str, neighbour: str | None, units: Units, notes: Notes) -> Approach:
    feed = streets.feeds.get(entry)
    length_m, speed_kmh = streets.measure(feed.hops if feed and neighbour else (entry,))
    length_m = notes.clamp(f"{name}: length_m", rounded_m(length_m, units), 1, 5000)
    return Approach(
        name=name,
        length_m=length_m,
        from_signal=neighbour,
        speed_kmh=notes.clamp(f"{name}: speed_kmh", rounded_kmh(speed_kmh, units), 5, 130),
        arrivals="platoon" if feed else "uniform",
        street=streets.name(entry) or None,
        heading_deg=streets.heading_deg(entry),
    )
