"""Checks of what was observed: the port, the cabinet's timing, the detectors, the neighbours, the clocks, the feed."""

from collections.abc import Iterator, Mapping

from edge_ctrl.doctor.finding import Finding, Verdict
from edge_ctrl.doctor.observe import HEARD_S, Observation
from edge_ctrl.live.snapshot import CabinetNow, DetectorNow, NeighbourNow
from edge_ctrl.runtime.feed import PARTLY_OK, WAITING
from edge_ctrl.site.corridor import Corridor, Signal

CLOCK_S = 60  # between the controller and this computer
SKEW_S = 2  # between neighbouring controllers
_SAME_SPLIT_S = 1  # splits that are timed from polled lamps are rounded
_MISSED_VEH = 10  # random traffic leaves a loop with none of this many about once in 20,000
_MOST_PULSES_A_SECOND = 1.5
_SPARE_PULSES = 5  # so that a burst in a short watch is not taken for chatter
_PORT_FIXES = {
    "No such file": "plug the adapter in, and take `port` from `ls /dev/serial/by-id/`",
    "Permission denied": "run this with sudo, or join the dialout group",
    "lock": "another program has the port; if it is the node, give this command its --page",
    "refused": "nothing listens there; check `port`, and that the cabinet's side is running",
    "frames dropped": "check `baud`, the cable's earth, and that the cabinet speaks this protocol version",
}
_LOOP_FIXES = {
    "stuck": "reset its amplifier, and check the loop for a break",
    "silent": "check its amplifier and wiring, and that the channel number is right",
    "chattering": "lower its amplifier's sensitivity or change its frequency, and check the splice",
    "alarm": "see the controller's detector diagnostics",
}
_PEER_FIXES = {
    "wrong key": "copy the same key file to both; `doctor` shows each one's fingerprints",
    "other corridor file": "copy the same corridor file to both, and restart them; `check` shows the shared digest",
    "other version": "install the same release on both",
    "misaddressed": "check every signal's `address`, and the name that each node runs as",
}


def port(seen: Observation, url: str) -> Finding:
    url = seen.now.port or url  # a running node keeps the port that it started with
    complaint = seen.complaints[-1] if seen.complaints else ""
    usual = "check the cable and the cabinet's power, then `port` and `baud`, or for NTCIP the community and `drop`"
    fix = next((fix for words, fix in _PORT_FIXES.items() if words in complaint), usual)
    if seen.now.cabinet is None:
        return Finding("port", Verdict.FAIL, complaint or f"{url}: the cabinet says nothing", fix)
    if "frames dropped" in complaint:
        return Finding("port", Verdict.WARN, complaint, fix)
    if seen.now.cabinet.warning:
        return Finding("port", Verdict.WARN, seen.now.cabinet.warning, "see the NTCIP page of the manual")
    return Finding("port", Verdict.OK, f"the cabinet answers on {url}")


def feed(seen: Observation) -> Finding:
    health = seen.now.feed
    if health == "ok":
        return Finding("bus feed", Verdict.OK, "it answers with positions")
    if not health:
        return Finding("bus feed", Verdict.SKIPPED, "this signal reads none")
    if health == WAITING:
        return Finding("bus feed", Verdict.WARN, "it has not answered yet", "watch for longer, with --seconds")
    if health.startswith(PARTLY_OK):
        return Finding("bus feed", Verdict.WARN, health, "check that key of the [feed] table")
    return Finding("bus feed", Verdict.FAIL, health, "check the [feed] table, its API key, and the route to its server")


def timing(seen: Observation, corridor: Corridor, signal: Signal) -> Finding:
    cabinet = seen.now.cabinet
    if cabinet is None:
        return Finding("timing", Verdict.SKIPPED, "needs the cabinet")
    if cabinet.operation in ("free", "preempt", "flash") and not cabinet.mismatch:
        return Finding("timing", Verdict.WARN, seen.now.meaning, "check again while it runs a coordinated pattern")
    if cabinet.pattern not in corridor.pattern:
        detail = f"the controller runs pattern {cabinet.pattern}, which the file lacks"
        fix = "add it to the file's patterns, with a background plan for every signal"
        return Finding("timing", Verdict.FAIL, detail, fix)
    if cabinet.mismatch:
        return Finding("timing", Verdict.FAIL, cabinet.mismatch, "copy the controller's timing sheet into the file")
    if cabinet.bar:
        fix = "set the controller up as the NTCIP page of the manual says"
        return Finding("timing", Verdict.FAIL, cabinet.bar, fix)
    splits_s = next(entry.splits_s for entry in signal.background if entry.pattern == cabinet.pattern)
    ran_s = {phase.number: phase.split_s for phase in seen.now.phases}
    # An actuated controller's splits are whatever its traffic made them.
    gaps_out = signal.actuated or any(one.recall != "maximum" for one in cabinet.settings)
    if cabinet.operation == "background" and not gaps_out and _other_splits(ran_s, splits_s, cabinet, corridor):
        detail = f"the limits match, but this cycle's splits are {ran_s} and the file's {splits_s}"
        return Finding("timing", Verdict.WARN, detail, "if it is not in transition, correct the file's `background`")
    detail = f"the file allows nothing that the controller does not, in pattern {cabinet.pattern}"
    return Finding("timing", Verdict.OK, detail)


def _other_splits(
    ran_s: Mapping[int, int], splits_s: Mapping[int, int], cabinet: CabinetNow, corridor: Corridor
) -> bool:
    """A cycle of another length is a transition, which says nothing of the splits."""
    if cabinet.cycle_s != corridor.pattern[cabinet.pattern].cycle_s:
        return False
    return any(abs(ran_s.get(phase, 0) - split_s) > _SAME_SPLIT_S for phase, split_s in splits_s.items())


def detectors(seen: Observation, signal: Signal) -> Iterator[Finding]:
    return (finding for _, finding in _judged(seen, signal))


def failed_channels(seen: Observation, signal: Signal) -> set[int]:
    failures = [channels for channels, finding in _judged(seen, signal) if finding.verdict is Verdict.FAIL]
    return {channel for channels in failures for channel in channels}


def _judged(seen: Observation, signal: Signal) -> Iterator[tuple[list[int], Finding]]:
    """Each finding, after the channels that it is about."""
    cabinet = seen.now.cabinet
    if cabinet is None:
        yield [], Finding("detectors", Verdict.SKIPPED, "needs the cabinet")
        return
    flows_vph = dict(_flows_vph(signal))
    watched_a_cycle = seen.now.watched_s >= cabinet.cycle_s
    # The other loops show how busy the street is, whatever the hour.
    counted = sum(one.pulses for one in seen.now.detectors if one.channel in flows_vph and one.health == "ok")
    hours = counted / max(1.0, sum(flows_vph.values())) if watched_a_cycle else 0.0
    if flows_vph and not counted and watched_a_cycle:
        fix = "check that the cabinet sends detector events, and the channel numbers"
        detail = f"none counted a vehicle in {seen.now.watched_s:.0f} s"
        yield list(flows_vph), Finding("detectors", Verdict.FAIL, detail, fix)
    for detector in seen.now.detectors:
        expected_veh = hours * flows_vph.get(detector.channel, 0.0)
        yield [detector.channel], _detector(detector, expected_veh, seen.now.watched_s)
    for channel in seen.now.zones_in_disguise:
        detail = "stays on while a queue leaves, so it is a long zone and is treated as one"
        yield (
            [channel],
            Finding(f"detector {channel}", Verdict.WARN, detail, "list it under `presence`, not `stop_bar`"),
        )
    for detail in seen.now.implausible:
        fix = "check the file's figures and channels; list long zones and tied lanes under `presence`"
        yield [], Finding("estimates", Verdict.WARN, detail, fix)


def _flows_vph(signal: Signal) -> Iterator[tuple[int, float]]:
    for approach in signal.approaches:
        flow_vph = sum(signal.lane_groups[index].flow_vph for index in signal.groups_on[approach.name])
        for channel in approach.advance:
            yield channel, flow_vph / len(approach.advance)
    for group in signal.lane_groups:
        for channel in group.stop_bar:
            yield channel, group.flow_vph / len(group.stop_bar)


def _detector(one: DetectorNow, expected_veh: float, watched_s: float) -> Finding:
    name = f"detector {one.channel}"
    counted = f"{one.serves}: {one.pulses} pulses in {watched_s:.0f} s"
    if not one.serves:
        return Finding(name, Verdict.WARN, f"pulses, but is not in the file{counted}", "list it if it is of use")
    health = "chattering" if one.pulses > _SPARE_PULSES + _MOST_PULSES_A_SECOND * watched_s else one.health
    # A loop that is stuck on has counted the pulse with which it came on.
    saw_nothing = one.pulses == 0 or (one.pulses == 1 and one.on)
    if health == "ok" and saw_nothing and expected_veh >= _MISSED_VEH:
        health = "stuck" if one.on else "silent"
    if health != "ok":
        return Finding(name, Verdict.FAIL, f"{counted}; {health}", _LOOP_FIXES.get(health, "check its amplifier"))
    if not one.pulses:
        return Finding(name, Verdict.WARN, counted, "drive over it, or watch for longer with --seconds")
    return Finding(name, Verdict.OK, counted)


def neighbours(seen: Observation, addresses: Mapping[str, str]) -> Iterator[Finding]:
    for one in seen.now.neighbours:
        name = f"neighbour {one.name}"
        address = addresses.get(one.name, "its address")
        if _heard(one):
            yield Finding(name, Verdict.OK, "answers, with the same key and a corridor file that agrees")
        elif one.refused in _PEER_FIXES:
            yield Finding(name, Verdict.FAIL, f"its datagrams are refused: {one.refused}", _PEER_FIXES[one.refused])
        else:
            fix = "start its node and run `doctor` there; check the network, and that firewalls pass that UDP port"
            yield Finding(name, Verdict.FAIL, f"no answer from {address}", fix)


def _heard(one: NeighbourNow) -> bool:
    return one.heard_ago_s is not None and one.heard_ago_s < HEARD_S


def clock(seen: Observation) -> Finding:
    cabinet = seen.now.cabinet
    if cabinet is None:
        return Finding("clock", Verdict.SKIPPED, "needs the cabinet")
    for one in seen.now.neighbours:
        skew_s = one.clock_ahead_s or 0
        if _heard(one) and abs(skew_s) > SKEW_S:
            detail = f"the controller at {one.name} is {_apart(skew_s)} this one, so they cannot plan together"
            return Finding("clock", Verdict.FAIL, detail, "set every controller from the same time source")
    if abs(cabinet.clock_ahead_s) > CLOCK_S:
        detail = f"the controller is {_apart(cabinet.clock_ahead_s)} this computer; recordings may get the wrong date"
        return Finding("clock", Verdict.WARN, detail, "set whichever is wrong; here, with timedatectl (time and zone)")
    return Finding("clock", Verdict.OK, f"the controller and this computer agree to {abs(cabinet.clock_ahead_s):.0f} s")


def _apart(ahead_s: float) -> str:
    return f"{abs(ahead_s):.0f} s {'ahead of' if ahead_s > 0 else 'behind'}"
