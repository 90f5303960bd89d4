"""Judges what drivers and pedestrians saw. It knows the corridor file and the lamps, and nothing of plans."""

import math
from typing import NamedTuple

from firmware_bridge.rings import may_run_together


class Shown(NamedTuple):
    phase: int
    from_ms: int
    until_ms: float


def shown(statuses, *lamps):
    """Each unbroken time for which a phase had one of these lamps on."""
    since_ms = {}
    found = []
    for status in statuses:
        lit = {phase for lamp in lamps for phase in getattr(status, lamp)}
        for phase in since_ms.keys() - lit:
            found.append(Shown(phase, since_ms.pop(phase), status.at_ms))
        for phase in lit:
            since_ms.setdefault(phase, status.at_ms)
    return found + [Shown(phase, from_ms, math.inf) for phase, from_ms in since_ms.items()]


def yellow_traps(timing, statuses):
    """When a turn that yields lost its green, and the oncoming traffic kept its own."""
    signal = timing.signal
    greens = shown(statuses, "green")
    services = shown(statuses, "green", "walk")
    change_ms = round(1000 * max(phase.clearance_s for phase in signal.phases))

    def moves(group, at_ms):
        phases = group.phases + group.permitted_phases
        for green in greens:
            if green.phase in phases and green.from_ms <= at_ms < max([green.until_ms, *overlaps(green, phases)]):
                return True
        return False

    def overlaps(green, phases):
        """An overlap stays green from one of its phases into the next."""
        for service in services:
            follows = 0 < service.from_ms - green.until_ms <= change_ms
            if follows and service.phase in phases and not may_run_together(timing.rings, green.phase, service.phase):
                yield service.until_ms

    for turn in signal.lane_groups:
        for green in greens:
            at_ms = green.until_ms
            if green.phase not in turn.permitted_phases or at_ms + change_ms >= statuses[-1].at_ms:
                continue
            oncoming = signal.lane_groups[signal.group_index[turn.yields_to]]
            if moves(oncoming, at_ms - 1) and moves(oncoming, at_ms) and not moves(turn, at_ms):
                yield f'at {at_ms} ms, phase {green.phase} trapped "{turn.name}"'


def cut_limits(timing, statuses):
    for lamp, limit in (
        ("green", "min_green_s"),
        ("yellow", "yellow_s"),
        ("walk", "walk_s"),
        ("ped_clear", "ped_clear_s"),
    ):
        for one in shown(statuses, lamp):
            if one.until_ms - one.from_ms < round(1000 * getattr(timing.signal.phase[one.phase], limit)):
                yield f"at {one.until_ms} ms, phase {one.phase} cut its {limit}"
