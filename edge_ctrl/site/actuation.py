"""How the corridor file's detectors and settings are programmed into a controller."""

from collections.abc import Mapping

from edge_ctrl.site.corridor import Approach, LaneGroup, Phase, Signal
from firmware_bridge.messages import Recall
from firmware_bridge.program import Actuation, Detector

DILEMMA_ZONE_S = (2.5, 5.5)  # from the stop line as the yellow starts: where drivers disagree on whether to stop
_LONGEST_SETBACK_S = 9.0  # a loop further back only counts: a vehicle there says nothing of this green
_LONGEST_CARRY_S = 3.5  # with the passage, for a loop upstream; more, and steady traffic never gaps out


def detector_wiring(signal: Signal) -> dict[int, Detector]:
    """A stop-line loop calls and extends its lane group's phases. An advance loop extends its busiest lane group's."""
    wiring = {}
    for group in signal.lane_groups:
        for channel in group.presence + group.stop_bar:
            wiring[channel] = Detector(called_phase(signal, group), _extended_phases(group))
    for approach in signal.approaches:
        if approach.advance_travel_s <= _LONGEST_SETBACK_S:
            wiring.update(dict.fromkeys(approach.advance, _advance_detector(signal, approach)))
    return wiring


def called_phase(signal: Signal, group: LaneGroup) -> int:
    """Of the phases that serve a lane group, the one that its loops call."""
    return max(_extended_phases(group), key=signal.background[0].splits_s.__getitem__)


def undetected_phases(signal: Signal) -> set[int]:
    """Those whose traffic has no loop that reaches the controller."""
    extended = {phase for detector in detector_wiring(signal).values() for phase in detector.extends}
    return {called_phase(signal, group) for group in signal.lane_groups} - extended


def only_for_pedestrians(signal: Signal, phase: Phase) -> bool:
    """Such as the walk of a mid-block crossing. Traffic that no phase ever stops does not count."""
    serving = [{*group.phases, *group.permitted_phases} for group in signal.lane_groups]
    serves_traffic = any(phase.number in phases and phases != signal.phase.keys() for phases in serving)
    return phase.walk_s > 0 and not serves_traffic


def max_out_s(signal: Signal, phase: Phase) -> float:
    """The controller's maximum green. Unless the file gives it, the longest that any pattern does."""
    split_s = max(entry.splits_s[phase.number] for entry in signal.background)
    return phase.max_out_s or split_s - phase.clearance_s


def actuation(signal: Signal, phase: Phase, wiring: Mapping[int, Detector]) -> Actuation:
    recall = Recall(phase.recall)
    if recall is Recall.MAXIMUM and phase.may_skip:
        recall = Recall.NONE
    called = any(detector.calls == phase.number for detector in wiring.values())
    if recall is not Recall.MINIMUM and not called and not (phase.push_button and only_for_pedestrians(signal, phase)):
        # Nothing in the file could call it, so an engineer would have had to put it on recall.
        extended = any(phase.number in detector.extends for detector in wiring.values())
        recall = recall if extended else Recall.MAXIMUM
    return Actuation(
        max_green_ms=round(1000 * max_out_s(signal, phase)),
        passage_ms=round(1000 * phase.passage_s),
        recall=recall,
        locking=phase.locking,
        dual_entry=phase.dual_entry,
        simultaneous_gap=phase.simultaneous_gap,
    )


def _extended_phases(group: LaneGroup) -> tuple[int, ...]:
    return group.phases or group.permitted_phases


def _advance_detector(signal: Signal, approach: Approach) -> Detector:
    groups = [signal.lane_groups[index] for index in signal.groups_on[approach.name]]
    busiest = max(groups, key=lambda group: (group.flow_vph, group.saturation_vph))
    phase = signal.phase[called_phase(signal, busiest)]
    carry_s = min(approach.advance_travel_s, _LONGEST_CARRY_S) - phase.passage_s
    # With nothing at the stop line, only a kept call remembers the vehicle that waits there.
    alone = not (busiest.presence or busiest.stop_bar)
    return Detector(
        calls=phase.number if alone else None,
        extends=_extended_phases(busiest),
        extend_ms=max(0, round(1000 * carry_s)),
        locking=alone,
    )
