"""The common cycle and this signal's slot in it, both following demand.

Each node prices a fixed list of cycles, and the sums travel down the corridor to its first node. That node
announces a step towards the cheapest, to be taken by all at one time of day. After a break, each part has
a first node of its own. A slot is when a cycle should end; it creeps towards where cycles do end, which
is where the neighbours' prices put them, and so the offsets find themselves.
"""

from dataclasses import dataclass, field

from edge_ctrl.estimate.cycle_cost import cycle_costs
from edge_ctrl.estimate.traffic import Traffic, cycle_zero_s
from edge_ctrl.peers.messages import Agreement
from edge_ctrl.site.clock import DAY_S
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.retime import cycle_choices_s
from edge_ctrl.site.timing import Timing
from firmware_bridge.messages import Status

_REVIEW_S = 60
WORTH_CHANGING = 0.01  # the least gain, as a share of the delay
FOLLOW = 0.18  # of a cycle's distance from its slot; more, and the offsets chase chance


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
    def __init__(self, corridor: Corridor, at: int, state: CycleState) -> None:
        self._corridor, self._at, self.state, self._settings = corridor, at, state, corridor.profile
        self._choices_s = {pattern.number: cycle_choices_s(corridor, pattern) for pattern in corridor.patterns}

    def advance(
        self, status: Status, timing: Timing, traffic: Traffic, before: Agreement | None, after: Agreement | None
    ) -> None:
        """`before` and `after` are from the neighbours earlier and later in the file."""
        state, now_s, day_s = self.state, status.at_ms / 1000, status.day_ms // 1000
        choices_s = self._choices_s[timing.pattern]
        if state.pattern != timing.pattern or not choices_s[0] <= state.cycle_s <= choices_s[-1]:
            state.pattern, state.cycle_s, state.start_s = timing.pattern, timing.cycle_s, None
            state.costs, state.announced = [], None
        if len(choices_s) > 1:
            if before and before.pattern == timing.pattern:
                state.announced = Agreement(timing.pattern, before.cycle_s, before.from_day_s)
            if state.announced and not self._pending(day_s) and state.announced.cycle_s != state.cycle_s:
                cycle_s = min(max(state.announced.cycle_s, choices_s[0]), choices_s[-1])
                # Keeping its place in the cycle keeps every offset in proportion.
                state.slot_s, state.cycle_s = now_s + (state.slot_s - now_s) * cycle_s / state.cycle_s, cycle_s
            if not 0 <= now_s - state.reviewed_s < _REVIEW_S or not state.costs:
                state.reviewed_s, state.costs = now_s, cycle_costs(traffic, timing, choices_s)
                if before is None and not self._pending(day_s):
                    self._announce(choices_s, self._totals(after), day_s)
        if (start_s := status.cycle_start_ms / 1000) != state.start_s:
            self._next_slot(start_s, cycle_zero_s(status, timing), pinned=len(choices_s) == 1)

    def agreement(self, after: Agreement | None) -> Agreement:
        state = self.state
        said = state.announced or Agreement(state.pattern, state.cycle_s, None)
        return Agreement(state.pattern, said.cycle_s, said.from_day_s, tuple(self._totals(after)))

    def _totals(self, after: Agreement | None) -> list[int]:
        own = self.state.costs
        if after is None or after.pattern != self.state.pattern or len(after.costs) != len(own):
            return own
        return [min(2**31, mine + theirs) for mine, theirs in zip(own, after.costs, strict=True)]

    def _pending(self, day_s: int) -> bool:
        from_day_s = self.state.announced.from_day_s if self.state.announced else None
        return from_day_s is not None and 0 < (from_day_s - day_s) % DAY_S <= self._notice_s()

    def _notice_s(self) -> int:
        return (len(self._corridor.signals) + 1) * self._settings.replan_s

    def _towards(self, wanted_s: int) -> int:
        step_s, cycle_s = self._settings.cycle_step_s, self.state.cycle_s
        return min(max(wanted_s, cycle_s - step_s), cycle_s + step_s)

    def _announce(self, choices_s: list[int], totals: list[int], day_s: int) -> None:
        state = self.state
        present = min(range(len(totals)), key=lambda index: abs(choices_s[index] - state.cycle_s))
        best = totals.index(min(totals))
        wanted_s = choices_s[best if totals[best] < (1 - WORTH_CHANGING) * totals[present] else present]
        state.announced = Agreement(state.pattern, self._towards(wanted_s), (day_s + self._notice_s()) % DAY_S)

    def _next_slot(self, start_s: float, zero_s: int, pinned: bool) -> None:
        state, step_s = self.state, self._settings.offset_step_s
        late_s = start_s - state.slot_s
        if state.start_s is None or (pinned and not step_s):
            state.slot_s = zero_s + round((start_s - zero_s) / state.cycle_s) * state.cycle_s
        else:
            whole_s = round(late_s / state.cycle_s) * state.cycle_s if abs(late_s) > self._settings.slack_s + 2 else 0
            state.slot_s += whole_s + min(max(FOLLOW * (late_s - whole_s), -step_s), step_s)
        state.slot_s, state.start_s = state.slot_s + state.cycle_s, start_s
