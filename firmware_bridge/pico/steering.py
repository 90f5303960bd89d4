"""Works the controller's inputs. The rules' numbers are those of the protocol's "Working the inputs"."""

from firmware_bridge.pico.calls import Calls
from firmware_bridge.pico.cycle import Cycle
from firmware_bridge.pico.ends import Ends
from firmware_bridge.pico.lines import Inputs, Outputs
from firmware_bridge.pico.orders import Orders

_LOOK_AGAIN_MS = 1000  # since an overdue green puts back the ends after it
_LONGEST_WAIT_MS = 60_000  # longer than any minimum green or crossing
_RECYCLE_MARGIN_MS = 1000


class Steering:
    def __init__(self, cycle: Cycle, calls: Calls) -> None:
        self._cycle = cycle
        self._calls = calls
        self._now_ms = 0
        self.due_ms = 0  # when to steer again, if nothing changes first
        self.ends_s: dict[int, int] = {}
        self.stuck = False  # a hold is long past its time, someone waits, and no green has begun or ended
        self._yellows_ms: dict[int, tuple[int, int]] = {}  # earliest and latest
        self._called_in_time: dict[tuple[int, int], bool] = {}  # by cycle and phase

    def steer(self, orders: Orders, inputs: Inputs, now_ms: int) -> Outputs:
        cycle = self._cycle
        self._now_ms = now_ms
        self.due_ms = now_ms + _LOOK_AGAIN_MS
        waiting = (self._calls.waiting | orders.calls) - cycle.served
        outputs = Outputs(free=True)
        outputs.call = orders.calls - cycle.served  # rule 3
        outputs.ped_call = {number for number, phase in cycle.phases.items() if phase.ped_recall} - cycle.served
        outputs.omit = (orders.skips - self._calls.buttons) | self._too_late(orders, waiting)
        self._bar_returns(orders, waiting, outputs)
        expected = waiting - outputs.omit
        self.ends_s = Ends(cycle, expected, self._calls.buttons, now_ms).to_steer(orders.latest_s)  # rule 6
        self._time_yellows(orders)
        for phase in set(cycle.phases) - cycle.ended:
            if self._held(phase, orders, inputs, expected, outputs):
                outputs.hold.add(phase)
            elif phase in cycle.served and self._reached(self._yellows_ms[phase][1]):
                outputs.force_off.add(cycle.pattern.ring_of[phase] + 1)  # rule 2
        for phase in outputs.hold & self._calls.buttons & inputs.green:
            if self._room_for_a_walk(phase, inputs):
                outputs.ped_recycle.add(cycle.pattern.ring_of[phase] + 1)
        self.stuck = bool(expected) and any(self._overdue(phase, orders) for phase in outputs.hold)
        return outputs

    def _reached(self, at_ms: int) -> bool:
        if at_ms > self._now_ms:
            self.due_ms = min(self.due_ms, at_ms)
        return at_ms <= self._now_ms

    def _time_yellows(self, orders: Orders) -> None:
        cycle = self._cycle
        to_run = set(cycle.phases) - cycle.ended
        clearances_ms = {phase: self._clearance_ms(phase, orders) for phase in to_run}
        own_ms = {phase: cycle.start_ms + 1000 * self.ends_s[phase] - clearances_ms[phase] for phase in to_run}
        for phase in to_run:
            if phase in cycle.left_over and phase in self._yellows_ms:
                continue
            latest_ms = own_ms[phase]
            for other in cycle.pattern.beside[phase] & to_run:
                if self._through(phase) and self._through(other) and self.ends_s[phase] <= self.ends_s[other]:
                    latest_ms = min(latest_ms, own_ms[other])
            earliest_ms = latest_ms
            if orders.earliest_s.get(phase) != orders.latest_s[phase]:
                earliest_ms = cycle.start_ms + 1000 * orders.earliest_s.get(phase, 0) - clearances_ms[phase]
            self._yellows_ms[phase] = (min(earliest_ms, latest_ms), latest_ms)

    def _clearance_ms(self, phase: int, orders: Orders) -> int:
        """The longest of those that start their yellows with it."""
        cycle = self._cycle
        longest_ms = cycle.phases[phase].clearance_ms
        at_barrier = self.ends_s[phase] == self.ends_s[cycle.pattern.run_of[phase][-1]]
        if at_barrier or not orders.exact:
            for other in cycle.pattern.beside[phase] - orders.skips:
                if self.ends_s[other] == self.ends_s[phase]:
                    longest_ms = max(longest_ms, cycle.phases[other].clearance_ms)
        return longest_ms

    def _through(self, phase: int) -> bool:
        return phase % 2 == 0 or phase in self._cycle.pattern.coordinated

    def _held(self, phase: int, orders: Orders, inputs: Inputs, expected: set[int], outputs: Outputs) -> bool:
        """Rules 1 and 7. It also calls the partners that it waits for, in case the controller has lost their calls."""
        cycle = self._cycle
        until_ms = self._yellows_ms[phase][0]
        if phase in inputs.walk:
            lifted_ms = max(cycle.walk_over_ms(phase), until_ms - cycle.phases[phase].ped_clear_ms)
            if self._reached(lifted_ms):
                return False
        if not self._reached(until_ms):
            return True
        if phase not in orders.earliest_s or phase in cycle.left_over:
            return False
        present = (cycle.pattern.beside[phase] - cycle.ended) & (cycle.served | expected)
        partners = {other for other in present if orders.latest_s[other] <= orders.earliest_s[phase]}
        if not partners or all(self._ready(one, inputs) for one in partners | {phase}):
            return False
        if phase in cycle.served:
            outputs.call |= partners - cycle.served
        return True

    def _room_for_a_walk(self, number: int, inputs: Inputs) -> bool:
        """Rule 7."""
        phase = self._cycle.phases[number]
        if number not in self._cycle.pattern.coordinated or phase.ped_recall or phase.leading_walk_ms:
            return False
        if number in inputs.walk or number in inputs.ped_clear:
            return False
        last_chance_ms = self._yellows_ms[number][0] - phase.walk_ms - phase.ped_clear_ms - _RECYCLE_MARGIN_MS
        return not self._reached(last_chance_ms)

    def _overdue(self, phase: int, orders: Orders) -> bool:
        """A dead lamp line would otherwise put a hold back for ever."""
        planned_ms = self._cycle.start_ms + 1000 * orders.earliest_s.get(phase, 0)
        return self._reached(max(planned_ms, self._cycle.changed_ms) + _LONGEST_WAIT_MS)

    def _ready(self, phase: int, inputs: Inputs) -> bool:
        if phase not in inputs.green or phase in inputs.walk or phase in inputs.ped_clear:
            return False
        return self._reached(self._cycle.soonest_yellow_ms(phase))

    def _bar_returns(self, orders: Orders, waiting: set[int], outputs: Outputs) -> None:
        """Rule 4."""
        cycle = self._cycle
        pattern = cycle.pattern
        barred = {phase for phase in orders.no_return & cycle.ended if pattern.group_of[phase] == cycle.group}
        if len(pattern.groups) == 1 or not barred:
            return
        if cycle.served:
            outputs.omit |= barred
        if barred & waiting and not self._beyond_barrier(waiting - outputs.omit):
            outputs.call.add(pattern.groups[(cycle.group + 1) % len(pattern.groups)][0][-1])

    def _too_late(self, orders: Orders, waiting: set[int]) -> set[int]:
        """Rule 5."""
        cycle = self._cycle
        pattern = cycle.pattern
        known = self._called_in_time
        self._called_in_time = {}
        late: set[int] = set()
        for phase in set(cycle.phases) - cycle.ended - cycle.served - orders.calls - orders.skips:
            if pattern.group_of[phase] != cycle.group or not pattern.beside[phase] & cycle.served:
                continue
            split_ms = cycle.phases[phase].shortest_split_ms(phase in self._calls.buttons)
            last_ms = cycle.start_ms + 1000 * orders.latest_s[phase] - split_ms
            run = pattern.run_of[phase]
            leaders = cycle.served & set(run)
            if leaders:
                missed = self._reached(last_ms - cycle.phases[leaders.pop()].clearance_ms)
                key = (cycle.number, phase)
                self._called_in_time[key] = known[key] if missed and key in known else phase in waiting
                if missed and not self._called_in_time[key]:
                    late.add(phase)
            elif not set(run) & set(cycle.began_ms) and self._reached(last_ms):
                late.add(phase)
        return late if self._beyond_barrier(waiting) else set()

    def _beyond_barrier(self, phases: set[int]) -> bool:
        return any(self._cycle.pattern.group_of[phase] != self._cycle.group for phase in phases)
