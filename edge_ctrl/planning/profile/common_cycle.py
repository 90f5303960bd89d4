"""The common cycle and this signal's slot in it, both following demand.

Each node prices a fixed list of cycles, and the sums travel up a spanning tree to its root. That node announces
a step towards the cheapest, to be taken by all at one time of day. In a network, a branch that would lose more by
that cycle than coordination is worth chooses its own, and charges those above it no more than that worth.
A slot is when a cycle should end; it creeps towards where cycles do end, which is where the neighbours' prices put
them, and so the offsets find themselves.

An actuated signal does not keep to this cycle (`coordination.py`). For it, the cycle only says how far to look ahead.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from edge_ctrl.estimate.cycle_cost import cycle_costs
from edge_ctrl.estimate.traffic import Traffic, cycle_zero_s
from edge_ctrl.peers.messages import Agreement, Place
from edge_ctrl.planning.profile.rounds import round_s
from edge_ctrl.planning.profile.tree import Tree
from edge_ctrl.site import network
from edge_ctrl.site.clock import DAY_S
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.retime import cycle_choices_s
from edge_ctrl.site.timing import Timing
from firmware_bridge.messages import Status

_REVIEW_S = 60
WORTH_CHANGING = 0.01  # the least gain, as a share of the delay
FOLLOW = 0.18  # of a cycle's distance from its slot; more, and the offsets chase chance
PROGRESSION_S = 8.0  # what a common cycle saves each vehicle on a link
OFF_TREE_SHARE = 0.05  # of a branch's delay; it stands for the branch's other links, which would be cut too
_REJOIN_SHARE = 0.5  # of what it took to part, so that a branch does not come and go
_ROUNDING_S = 2  # beyond `slack_s`; a cycle further than that from its slot belongs to another
_MOST_COST = 2**31  # that a message can hold


@dataclass
class CycleState:
    pattern: int = 0
    cycle_s: int = 0
    slot_s: float = 0.0  # on the cabinet's clock
    start_s: float | None = None  # of the cycle that the slot is for
    reviewed_s: float = 0.0
    costs: list[int] = field(default_factory=list)
    announced: Agreement | None = None
    apart: bool = False  # this node chooses the cycle for its branch, although it has a parent
    link_worth: int = 0  # of coordination with the parent, in the unit of `costs`


class CommonCycle:
    def __init__(self, corridor: Corridor, at: int, state: CycleState) -> None:
        self.state = state
        self._corridor = corridor
        self._settings = corridor.profile
        self._tree = Tree(corridor, at)
        self._is_network = network.is_network(corridor)
        self._round_s = round_s(corridor)
        self._longest_notice_s = (len(corridor.signals) + 1) * self._round_s
        self._choices_s = {pattern.number: cycle_choices_s(corridor, pattern) for pattern in corridor.patterns}

    def advance(self, status: Status, timing: Timing, traffic: Traffic, heard: Mapping[int, Agreement]) -> None:
        """`heard` is what each neighbour that is alive last said."""
        state = self.state
        choices_s = self._choices_s[timing.pattern]
        if state.pattern != timing.pattern or not choices_s[0] <= state.cycle_s <= choices_s[-1]:
            self._start_from(timing)
        pinned = len(choices_s) == 1
        if not pinned:
            self._agree(status, timing, traffic, self._in_pattern(heard))
        start_s = status.cycle_start_ms / 1000
        if start_s != state.start_s:
            self._next_slot(start_s, cycle_zero_s(status, timing), pinned)

    def agreement(self, heard: Mapping[int, Agreement]) -> Agreement:
        state = self.state
        heard = self._in_pattern(heard)
        place = self._tree.place(heard)
        totals = self._totals(heard, place)
        if self._is_network and totals:
            parting_cost = min(totals) + self._coordination_worth(totals)
            totals = [min(total, parting_cost) for total in totals]
        said = state.announced or Agreement(state.pattern, state.cycle_s, None)
        return Agreement(state.pattern, said.cycle_s, said.from_day_s, tuple(totals), place)

    def _in_pattern(self, heard: Mapping[int, Agreement]) -> dict[int, Agreement]:
        return {peer: agreement for peer, agreement in heard.items() if agreement.pattern == self.state.pattern}

    def _agree(self, status: Status, timing: Timing, traffic: Traffic, heard: Mapping[int, Agreement]) -> None:
        state = self.state
        choices_s = self._choices_s[timing.pattern]
        place = self._tree.place(heard)
        if place.parent is None:
            state.apart = False
        elif not state.apart:
            above = heard[place.parent]
            state.announced = Agreement(timing.pattern, above.cycle_s, above.from_day_s)
        self._take_step(status, choices_s)
        if not self._review(status, timing, traffic):
            return
        totals = self._totals(heard, place)
        if place.parent is not None and self._is_network:
            state.link_worth = self._link_worth(traffic, place.parent)
            state.apart = self._better_apart(totals, _nearest(choices_s, heard[place.parent].cycle_s))
        leads = place.parent is None or state.apart
        if leads and not self._pending(status):
            self._announce(status, choices_s, totals, self._notice_s(place))

    def _link_worth(self, traffic: Traffic, parent: int) -> int:
        name = self._corridor.signals[parent].name
        signal = traffic.signal
        flow_vps = 0.0
        for index, group in enumerate(signal.lane_groups):
            flow_vps += traffic.usual_vps(index) * group.onward.get(name, 0.0)
            if signal.approach[group.approach].from_signal == name:
                flow_vps += traffic.usual_vps(index)
        return round(10 * PROGRESSION_S * flow_vps)

    def _coordination_worth(self, totals: list[int]) -> int:
        return self.state.link_worth + round(OFF_TREE_SHARE * min(totals))

    def _better_apart(self, totals: list[int], parents_choice: int) -> bool:
        loss = totals[parents_choice] - min(totals)
        worth = self._coordination_worth(totals)
        return loss > (_REJOIN_SHARE * worth if self.state.apart else worth)

    def _notice_s(self, place: Place) -> int:
        """For word to reach the last signal. On a single street, one of an earlier release would give no height."""
        if not self._is_network:
            return self._longest_notice_s
        return min(self._longest_notice_s, (place.height + 2) * self._round_s)

    def _start_from(self, timing: Timing) -> None:
        state = self.state
        state.pattern = timing.pattern
        state.cycle_s = timing.cycle_s
        state.start_s = None
        state.costs = []
        state.announced = None
        state.apart = False

    def _take_step(self, status: Status, choices_s: list[int]) -> None:
        """To the cycle that was announced, once its time has come."""
        state = self.state
        if state.announced is None or self._pending(status) or state.announced.cycle_s == state.cycle_s:
            return
        now_s = status.at_ms / 1000
        cycle_s = min(max(state.announced.cycle_s, choices_s[0]), choices_s[-1])
        # Keeping its place in the cycle keeps every offset in proportion.
        state.slot_s = now_s + (state.slot_s - now_s) * cycle_s / state.cycle_s
        state.cycle_s = cycle_s

    def _review(self, status: Status, timing: Timing, traffic: Traffic) -> bool:
        """Prices the cycles again, if that is due."""
        state = self.state
        now_s = status.at_ms / 1000
        if state.costs and 0 <= now_s - state.reviewed_s < _REVIEW_S:
            return False
        state.reviewed_s = now_s
        state.costs = cycle_costs(traffic, timing, self._choices_s[timing.pattern])
        return True

    def _totals(self, heard: Mapping[int, Agreement], place: Place) -> list[int]:
        """What each choice costs at this node and those that hang from it."""
        totals = self.state.costs
        for child in self._tree.children(heard, place.parent).values():
            if len(child.costs) == len(totals):
                totals = [min(_MOST_COST, mine + theirs) for mine, theirs in zip(totals, child.costs, strict=True)]
        return totals

    def _pending(self, status: Status) -> bool:
        announced = self.state.announced
        if announced is None or announced.from_day_s is None:
            return False
        return 0 < (announced.from_day_s - status.day_ms // 1000) % DAY_S <= self._longest_notice_s

    def _announce(self, status: Status, choices_s: list[int], totals: list[int], notice_s: int) -> None:
        state = self.state
        present = _nearest(choices_s, state.cycle_s)
        best = totals.index(min(totals))
        worth_it = totals[best] < (1 - WORTH_CHANGING) * totals[present]
        wanted_s = choices_s[best if worth_it else present]
        step_s = self._settings.cycle_step_s
        cycle_s = min(max(wanted_s, state.cycle_s - step_s), state.cycle_s + step_s)
        state.announced = Agreement(state.pattern, cycle_s, (status.day_ms // 1000 + notice_s) % DAY_S)

    def _next_slot(self, start_s: float, zero_s: int, pinned: bool) -> None:
        state = self.state
        step_s = self._settings.offset_step_s
        if state.start_s is None or (pinned and not step_s):
            state.slot_s = zero_s + round((start_s - zero_s) / state.cycle_s) * state.cycle_s
        else:
            late_s = start_s - state.slot_s
            missed_s = 0
            if abs(late_s) > self._settings.slack_s + _ROUNDING_S:
                missed_s = round(late_s / state.cycle_s) * state.cycle_s
            state.slot_s += missed_s + min(max(FOLLOW * (late_s - missed_s), -step_s), step_s)
        state.slot_s += state.cycle_s
        state.start_s = start_s


def _nearest(choices_s: list[int], cycle_s: int) -> int:
    return min(range(len(choices_s)), key=lambda index: abs(choices_s[index] - cycle_s))
