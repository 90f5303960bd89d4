"""What neighbours must agree on: the corridor file, less whatever only a signal's own node reads.

A node solves for its neighbour, so it relies on that signal's timing, lanes and bus stops. It never reads the
neighbour's detectors, and its flows come in messages. A key is shared unless it is listed here.
"""

import hashlib

import msgpack

from edge_ctrl.site import links, network
from edge_ctrl.site.corridor import Corridor, kept
from edge_ctrl.site.load import meaning
from edge_ctrl.site.timing import timings

PRIVATE_KEYS = frozenset(
    {
        *("advance", "advance_m", "stop_bar", "presence", "check_in", "check_in_m", "check_out", "points"),
        *("passage_s", "locking", "dual_entry", "simultaneous_gap", "force_off", "gap_window_s"),
        *("arrivals", "flow_vph", "saturation_vph", "permitted_vph", "buses_per_hour", "pedestrians_per_hour"),
    }
)


@kept
def shared_digest(corridor: Corridor) -> bytes:
    """Equal for files with which neighbours can plan together."""
    choices = [_chosen_by_flows(corridor, at) for at in range(len(corridor.signals))]
    return hashlib.sha256(msgpack.packb([meaning(corridor, PRIVATE_KEYS), choices])).digest()[:8]


def _chosen_by_flows(corridor: Corridor, at: int) -> list[object]:
    """The flows are private, but neighbours work these out from them."""
    signal = corridor.signals[at]
    choices: list[object] = [group.permitted_ratio for group in signal.lane_groups if group.permitted_phases]
    for peer in corridor.neighbours(at):
        link = links.link(corridor, peer, at)
        if link:
            choices.append([link.source, link.target, links.usual_bus_group(signal, link.approach.name)])
    for timing in timings(corridor, at).values():
        choices.append(timing.coordinated)
        for chain in network.chains_at(corridor, at):
            choices += [links.coordinated_phase(corridor, at, timing, step, chain) for step in (1, -1)]
    return choices
