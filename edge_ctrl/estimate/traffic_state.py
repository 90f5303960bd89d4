"""All that the estimator remembers, as plain data that can be saved."""

from dataclasses import dataclass, field

from edge_ctrl.estimate.approaches import PRIOR_VEH, ApproachState
from edge_ctrl.estimate.disguise import Disguise
from edge_ctrl.estimate.lessons import Lesson
from edge_ctrl.estimate.loops import Loop
from edge_ctrl.estimate.pedestrians import Button
from edge_ctrl.estimate.queues import Discharge, Queue
from edge_ctrl.site.corridor import Signal


@dataclass
class TrafficState:
    loops: dict[int, Loop]
    approaches: dict[str, ApproachState]
    groups: dict[str, Queue]
    second: int | None = None  # the cabinet second counted up to
    cycles: int = 0
    counted_s: int = 0
    green: tuple[int, ...] = ()
    watched_s: int = 0  # in all; unlike the cabinet's clock, it never jumps
    lessons: dict[str, list[Lesson]] = field(default_factory=dict)  # by approach, oldest first
    resumed_s: int = 0  # the cabinet second at which the last gap ended
    released_veh: dict[str, list[float]] = field(default_factory=dict)  # towards each neighbour, in the last seconds
    disguises: dict[int, Disguise] = field(default_factory=dict)  # by `stop_bar` channel
    buttons: dict[int, Button] = field(default_factory=dict)  # by phase

    def suspend(self) -> None:
        """Until the next status, each loop's time counts back from zero. So its fault still shows after any gap."""
        if self.second is not None:
            for loop in self.loops.values():
                loop.changed_s -= self.second
        self.second = None
        for button in self.buttons.values():
            button.ready = False

    def start_afresh(self, signal: Signal, name: str) -> None:
        """For an approach whose loops turn out not to be what the file says. All that they taught is wrong."""
        approach = self.approaches[name]
        approach.gain = 1.0
        approach.entered_veh = approach.left_veh = PRIOR_VEH
        approach.miscounted = True
        approach.lineup.vehicles = []
        self.lessons[name] = []
        for index in signal.groups_on[name]:
            group = signal.lane_groups[index]
            queue = self.groups[group.name]
            queue.history_vps = queue.recent_vps = group.flow_vph / 3600
            queue.protected = Discharge()
            queue.permitted = Discharge()

    def forget_lessons(self) -> None:
        """For when the corridor file has changed: they, and the shares, may be of other lanes and loops."""
        self.lessons = {}
        for queue in self.groups.values():
            queue.share = None


def initial_traffic(signal: Signal, cycle_s: int) -> TrafficState:
    state = TrafficState({}, {}, {})

    def add_loops(channels: tuple[int, ...], flow_vps: float) -> None:
        state.loops.update({channel: Loop(len(channels) / max(flow_vps, 1 / 3600)) for channel in channels})

    for group in signal.lane_groups:
        flow_vps = group.flow_vph / 3600
        state.groups[group.name] = Queue(flow_vps, flow_vps)
        add_loops(group.stop_bar, flow_vps)
        add_loops(group.presence, flow_vps)
    for approach in signal.approaches:
        flow_vps = sum(signal.lane_groups[index].flow_vph for index in signal.groups_on[approach.name]) / 3600
        state.approaches[approach.name] = ApproachState([flow_vps] * cycle_s, [1.0] * cycle_s, flow_vps, flow_vps)
        add_loops(approach.advance, flow_vps)
        state.loops.update({channel: Loop(0.0, for_buses=True) for channel in approach.check_in + approach.check_out})
    return state
