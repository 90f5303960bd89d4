"""Programs the corridor's actuated controllers: as SUMO runs the scenario's own, or else as an engineer would."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import combinations, pairwise
from typing import Literal

from edge_ctrl.desk.sumo.judge import Judge
from edge_ctrl.desk.sumo.junction import SHORTEST_WAITING_M, Junction
from edge_ctrl.desk.sumo.nema import NemaSettings
from edge_ctrl.desk.sumo.programs import GREENS, Stage
from edge_ctrl.desk.sumo.site import ZONE_M, Site
from edge_ctrl.site import links
from edge_ctrl.site.actuation import called_phase, only_for_pedestrians
from edge_ctrl.site.corridor import Corridor, Phase, Signal
from edge_ctrl.site.timing import Timing

_Recall = Literal["none", "minimum", "maximum"]

_USUAL_GAP_S = 3.0  # between vehicles at a point; also the default of SUMO's actuated control
_DISCHARGE_MPS = 10.0  # at the stop line, towards the end of a queue
_MAX_GREEN_SPLITS = 1.5  # an engineer's maximum green, times the plan's
_MOST_SKIPPED = 6  # stages at one signal, since every combination of them is tried
_TRIAL_CYCLES = 3  # enough for every interval to be seen from its start to its end
# What a corridor file allows.
_LONGEST_PASSAGE_S = 25.5
_LONGEST_GREEN_S = 255


def programmed(site: Site, corridor: Corridor, *, everywhere: bool = True) -> Corridor:
    """Unless `everywhere`, a signal that the scenario runs pretimed stays so, if it has no buttons."""
    zone_m = 0.0 if site.detection == "ideal" else ZONE_M
    signals = list(corridor.signals)
    for at, junction in enumerate(site.junctions):
        timing = Timing(signals[at], corridor.patterns[0])
        if settings := junction.program.settings:
            signal = _from_nema(junction, settings, timing, zone_m)
            signals[at] = replace(signal, coordinated_phases=_coordinated_phases(corridor, at, settings))
        elif everywhere or junction.program.gap_s is not None or junction.buttons:
            signals[at] = _from_stages(junction, timing, zone_m)
    return replace(corridor, signals=tuple(signals))


def _passage_s(gap_s: float, zone_m: float) -> float:
    """A vehicle keeps a zone on while it crosses, so a longer zone needs less passage to allow the same gap."""
    return round(min(_LONGEST_PASSAGE_S, max(0.0, gap_s - zone_m / _DISCHARGE_MPS)), 1)


def _green_s(timing: Timing, phase: Phase) -> float:
    return timing.splits_s[phase.number] - phase.clearance_s


def _from_nema(junction: Junction, settings: NemaSettings, timing: Timing, zone_m: float) -> Signal:
    signal = timing.signal
    called = {called_phase(signal, group) for group in signal.lane_groups} | junction.program.walks.keys()
    phases = []
    for phase in signal.phases:
        number = phase.number
        recall: _Recall = "none"
        if number in settings.max_recall:
            recall = "maximum"
        elif number in settings.min_recall or number not in called:
            recall = "minimum"
        own_groups = [
            lanes for lanes, group in zip(junction.groups, signal.lane_groups, strict=True) if number in group.phases
        ]
        turns_left = {lanes.movement for lanes in own_groups} == {"left"}
        own_zone_m = settings.left_zone_m if turns_left else settings.zone_m
        max_out_s = max(junction.program.stages[number].green_s, _green_s(timing, phase))
        actuated = replace(
            phase,
            recall=recall,
            passage_s=_passage_s(settings.passages_s[number] + own_zone_m / _DISCHARGE_MPS, zone_m),
            max_out_s=min(_LONGEST_GREEN_S, max_out_s),
            locking=number in settings.locking,
            dual_entry=number in settings.dual_entry,
            simultaneous_gap=False,  # in SUMO, a green that waits at the barrier is not extended again
        )
        phases.append(actuated)
    return replace(signal, phases=tuple(phases), force_off="fixed" if settings.fixed_force_off else "floating")


def _coordinated_phases(corridor: Corridor, at: int, settings: NemaSettings) -> tuple[int, int] | None:
    """The one that serves the corridor's own direction comes first."""
    if not settings.coordinated:
        return None
    first = settings.coordinated[0]
    second = settings.coordinated[-1]
    forward = corridor.signals[at].lane_groups[links.arterial_group(corridor, at, 1)]
    return (second, first) if second in forward.phases else (first, second)


def _from_stages(junction: Junction, timing: Timing, zone_m: float) -> Signal:
    program = junction.program
    signal = timing.signal
    sensed = _sensed_groups(junction, zone_m)
    # SUMO's own actuated control skips nothing.
    skipped = _skippable(junction, timing, sensed) if program.gap_s is None else set()
    extended: set[int] = set()
    for index, (group, lanes) in enumerate(zip(signal.lane_groups, junction.groups, strict=True)):
        # A loop before a stub may miss a lone car, but not a queue.
        if index in sensed or any(loop.length_m for loop in lanes.stop_bar):
            extended.update(group.phases or group.permitted_phases)
    phases = []
    for phase in signal.phases:
        stage = program.stages[phase.number]
        recall: _Recall = "none" if phase.number in skipped else "minimum"
        unextended = phase.number not in extended and not only_for_pedestrians(signal, phase)
        unseen_queue = unextended or (junction.storing and phase.number in junction.clearing)
        if unseen_queue and not stage.fixed:
            recall = "maximum"
        green_s = _green_s(timing, phase)
        usual_max_s = green_s if recall == "maximum" else round(_MAX_GREEN_SPLITS * green_s)
        gap_s = _USUAL_GAP_S if program.gap_s is None else program.gap_s
        actuated = replace(
            phase,
            recall=recall,
            passage_s=0.0 if stage.fixed else _passage_s(gap_s, zone_m),
            max_out_s=min(_LONGEST_GREEN_S, stage.max_green_s or usual_max_s),
        )
        phases.append(actuated)
    return replace(signal, phases=tuple(phases))


def _sensed_groups(junction: Junction, zone_m: float) -> list[int]:
    """The lane groups in which a waiting vehicle is sure to be on a detector."""
    return [
        index
        for index, group in enumerate(junction.groups)
        if zone_m or group.road.to_go_m[group.road.edge] >= SHORTEST_WAITING_M
    ]


def _skippable(junction: Junction, timing: Timing, sensed: list[int]) -> set[int]:
    """The stages that need no recall."""
    signal = timing.signal
    calls: dict[int, int] = {}  # the stage that is called by whoever waits at each link
    for index in sensed:
        calls.update(dict.fromkeys(junction.groups[index].links, called_phase(signal, signal.lane_groups[index])))
    for number, walk in junction.program.walks.items():
        calls.update(dict.fromkeys(walk.links, number))
    skipped: set[int] = set()
    for number in sorted(set(calls.values()) - set(timing.coordinated))[:_MOST_SKIPPED]:
        # The combinations without this stage have passed already.
        omissions = [{number, *others} for size in range(len(skipped) + 1) for others in combinations(skipped, size)]
        served = _serves_everyone(junction, calls, skipped | {number})
        if served and all(_safe_without(junction, omitted) for omitted in omissions):
            skipped.add(number)
    return skipped


def _serves_everyone(junction: Junction, calls: dict[int, int], skipped: Collection[int]) -> bool:
    """Each link must have a green on recall, or in the stage that its own traffic calls."""
    stages = junction.program.stages
    for link in range(junction.program.link_count):
        serving = [number for number, stage in stages.items() if stage.state[link] in GREENS]
        if serving and calls.get(link) not in serving and all(number in skipped for number in serving):
            return False
    return True


def _safe_without(junction: Junction, omitted: Collection[int]) -> bool:
    stages = junction.program.stages
    order = list(stages)
    following = dict(pairwise([*order, order[0]]))
    kept = [number for number in order if number not in omitted]
    if len(kept) == 1:
        return True  # it rests in green
    for number, after in pairwise([*kept, kept[0]]):
        usual_state = stages[following[number]].state
        if any(stages[after].state[link] != usual_state[link] for link in _carried_over(stages[number])):
            return False
    judge = Judge(junction.id, junction.program, junction.oncoming)
    now_s = 0
    for number in kept * _TRIAL_CYCLES:
        stage = stages[number]
        for length_s, state in ((stage.min_green_s, stage.state), *stage.clearance):
            judge.watch(now_s, state)
            now_s += length_s
    return not judge.violations


def _carried_over(stage: Stage) -> Iterator[int]:
    """The links that a stage's clearance leaves green, or in red and yellow, for the stage that usually follows."""
    last_state = stage.clearance[-1][1] if stage.clearance else stage.state
    return (link for link, lamp in enumerate(last_state) if lamp in GREENS or lamp == "u")
