"""The common cycle and this signal's slot in it, both following demand.

Each node prices a fixed list of cycles, and the sums travel down the corridor to its first node. That node
announces a step towards the cheapest, to be taken by all at one time of day. After a break, each part has
a first node of its own. A slot is when a cycle should end; it creeps towards where cycles do end, which
is where the neighbours' prices put them, and so the offsets find themselves.

An actuated signal does not keep to this cycle (`coordination.py`). For it, the cycle only says how far to look ahead.
"""

from dataclasses import dataclass, field

from edge_ctrl.estimate.cycle_cost import cycle_costs
from edge_ctrl.estimate.traffic import Traffic, cycle_zero_s
from edge_ctrl.peers.messages import Agreement
from edge_ctrl.planning.profile.rounds import round_s
from edge_ctrl.site.clock import DAY_S
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.retime import cycle_choices_s
from edge_ctrl.site.timing import Timing
from firmware_bridge.messages import Status

_REVIEW_S = 60
WORTH_CHANGING = 0.01  # the least gain, as a share of the delay
FOLLOW = 0.18  # of a cycle's distance from its slot; more, and the offsets chase chance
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


class CommonCycle:
    def __init__(self, corridor: Corridor, state: CycleState) -> None:
        self.state = state
        self._settings = corridor.profile
        self._notice_s = (len(corridor.signals) + 1) * round_s(corridor)  # for word to reach the last signal
        self._choices_s = {pattern.number: cycle_choices_s(corridor, pattern) for pattern in corridor.patterns}

    def advance(
        self, status: Status, timing: Timing, traffic: Traffic, before: Agreement | None, after: Agreement | None
    ) -> None:
        """`before` and `after` are from the neighbours earlier and later in the file."""
        state = self.state
        choices_s = self._choices_s[timing.pattern]
        if state.pattern != timing.pattern or not choices_s[0] <= state.cycle_s <= choices_s[-1]:
            self._start_from(timing)
        pinned = len(choices_s) == 1
        if not pinned:
            if before and before.pattern == timing.pattern:
                state.announced = Agreement(timing.pattern, before.cycle_s, before.from_day_s)
            self._take_step(status, choices_s)
            if self._review(status, timing, traffic) and before is None and not self._pending(status):
                self._announce(status, choices_s, self._totals(after))
        start_s = status.cycle_start_ms / 1000
        if start_s != state.start_s:
            self._next_slot(start_s, cycle_zero_s(status, timing), pinned)

    def agreement(self, after: Agreement | None) -> Agreement:
        state = self.state
        said = state.announced or Agreement(state.pattern, state.cycle_s, None)
        return Agreement(state.pattern, said.cycle_s, said.from_day_s, tuple(self._totals(after)))

    def _start_from(self, timing: Timing) -> None:
        state = self.state
        state.pattern = timing.pattern
        state.cycle_s = timing.cycle_s
        state.start_s = None
        state.costs = []
        state.announced = None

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

    def _totals(self, after: Agreement | None) -> list[int]:
        own = self.state.costs
        if after is None or after.pattern != self.state.pattern or len(after.costs) != len(own):
            return own
        return [min(_MOST_COST, mine + theirs) for mine, theirs in zip(own, after.costs, strict=True)]

    def _pending(self, status: Status) -> bool:
        announced = self.state.announced
        if announced is None or announced.from_day_s is None:
            return False
        return 0 < (announced.from_day_s - status.day_ms // 1000) % DAY_S <= self._notice_s

    def _announce(self, status: Status, choices_s: list[int], totals: list[int]) -> None:
        state = self.state
        present = min(range(len(totals)), key=lambda index: abs(choices_s[index] - state.cycle_s))
        best = totals.index(min(totals))
        worth_it = totals[best] < (1 - WORTH_CHANGING) * totals[present]
        wanted_s = choices_s[best if worth_it else present]
        step_s = self._settings.cycle_step_s
        cycle_s = min(max(wanted_s, state.cycle_s - step_s), state.cycle_s + step_s)
        state.announced = Agreement(state.pattern, cycle_s, (status.day_ms // 1000 + self._notice_s) % DAY_S)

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
