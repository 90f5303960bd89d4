"""Times the lamps from detectors, buttons, the coordinator and outside commands.

A green ends only when all of these hold: its minimum and pedestrian times are over; nothing holds it;
someone is waiting; and it has gapped out, maxed out or been forced off.
"""

import heapq
from collections import deque
from collections.abc import Callable
from itertools import count

from firmware_bridge.emulator.actuated import extension
from firmware_bridge.emulator.actuated.coordinator import Coordinator
from firmware_bridge.emulator.actuated.detectors import Detectors
from firmware_bridge.emulator.actuated.ring import Interval, Ring, Service, Termination
from firmware_bridge.emulator.actuated.sequence import Moves, Sequencer
from firmware_bridge.emulator.controller import AFTER_FLASH_RED_MS, NEVER_MS, Lamps
from firmware_bridge.messages import DAY_MS, Recall
from firmware_bridge.program import Pattern, Program
from firmware_bridge.steering.controls import Controls

_KEPT_SERVICES = 4096


class ActuatedController:
    """It boots in step. `on_cycle` is called as the sequence starts again, and `on_lamps` on every change."""

    def __init__(
        self, program: Program, day_ms: int, on_cycle: Callable[[], None], on_lamps: Callable[[], None]
    ) -> None:
        self.program = program
        self.now_ms = 0
        self.day_offset_ms = day_ms
        self.pattern = program.pattern_at(day_ms)
        self.cycle = 0
        self.cycle_start_ms = 0
        self.lamps = Lamps()
        self.flash = False
        self._stopped_ms: int | None = None
        self.interrupted = False  # from a preemption or flash until the next cycle starts
        self.detectors = Detectors(program)
        self.controls = Controls()
        self.called_pattern: Pattern | None = None  # in place of the schedule's
        self.free = False
        self.calls: set[int] = set()  # for vehicles, on phases that are not green
        self.ped_calls: set[int] = set()
        self.services: deque[Service] = deque(maxlen=_KEPT_SERVICES)
        self.coordinator: Coordinator | None = self._new_coordinator()  # None while free, and until it has picked up
        self.coordinator.start_in_step(0, day_ms)
        self._on_cycle = on_cycle
        self._on_lamps = on_lamps
        self._actuation = {phase: program.actuation_of(phase) for phase in program.limits}
        self._recalled = {p for p, own in self._actuation.items() if own.recall in (Recall.MINIMUM, Recall.MAXIMUM)}
        self._softly_recalled = {phase for phase, own in self._actuation.items() if own.recall is Recall.SOFT}
        self._with_walk = [phase for phase, limits in program.limits.items() if limits.walk_ms]
        self._rings = [Ring() for _ in self.pattern.rings]
        self._group = 0
        self._crossing_to: int | None = 0
        self._had_turn: set[int] = set(program.limits)  # in the running cycle
        self._preempt_phases: tuple[int, ...] = ()
        self._red_until_ms = 0
        self._due_ms = 0  # when something may next change
        self._order = count()
        self._detections: list[tuple[int, int, int, bool]] = []

    @property
    def day_ms(self) -> int:
        return (self.day_offset_ms + self.now_ms) % DAY_MS

    @property
    def preempted(self) -> bool:
        return bool(self._preempt_phases)

    @property
    def stopped(self) -> bool:
        return self._stopped_ms is not None

    @property
    def in_transition(self) -> bool:
        return not self.free and (self.coordinator is None or self.coordinator.correcting)

    @property
    def changing(self) -> list[tuple[int, int]]:
        """(the phase whose green is over, the next one) for each ring that is sure which comes next."""
        return [(ring.phase, ring.next_phase) for ring in self._rings if ring.next_phase and not ring.green]

    def cycle_left_s(self, zero_s: int) -> int | None:
        """By the coordinator's clock, from this second's tick until the cycle next comes to `zero_s`."""
        if self.coordinator is None:
            return None
        left_ms = self.coordinator.cycle_left_ms(self.now_ms, zero_s * 1000)
        return round((left_ms + self.day_ms % 1000) / 1000)

    def detect(self, at_ms: int, channel: int, on: bool) -> None:
        """Simulators run ahead, so it takes effect when the controller's clock gets there."""
        heapq.heappush(self._detections, (at_ms, next(self._order), channel, on))

    def press_button(self, phase: int) -> None:
        """A press during the walk is already answered."""
        if self.program.limits[phase].walk_ms and phase not in self.lamps.walk:
            self.ped_calls.add(phase)
            self.wake()

    def obey(self, controls: Controls, *, free: bool, pattern: Pattern | None = None) -> None:
        if (controls, free, pattern) != (self.controls, self.free, self.called_pattern):
            self.controls = controls
            self.free = free
            self.called_pattern = pattern
            self.wake()

    def preempt(self, phases: tuple[int, ...]) -> None:
        """Clear the junction and dwell in `phases`; with none, leave the preemption."""
        self._preempt_phases = phases
        if phases:
            self._interrupt()
        self.wake()

    def set_flash(self, flash: bool) -> None:
        if flash != self.flash:
            self.flash = flash
            self._interrupt()
            self._rings = [Ring() for _ in self._rings]
            self._red_until_ms = self.now_ms + AFTER_FLASH_RED_MS
            self.wake()
            self._show()

    def stop_time(self, on: bool) -> None:
        """Freezes every timer. Afterwards the coordinator must pick up again."""
        if self._stopped_ms is None and on:
            self._stopped_ms = self.now_ms
            self.coordinator = None
        elif self._stopped_ms is not None and not on:
            for ring in self._rings:
                ring.postpone(self.now_ms - self._stopped_ms)
            self._stopped_ms = None
            self.wake()

    def wake(self) -> None:
        """An input has changed, so the next `advance` must look at everything again."""
        self._due_ms = self.now_ms

    def advance(self, to_ms: int, *, pause_on_change: bool = False) -> None:
        """With `pause_on_change` it stops early at a change of the lamps, for whoever steers by them."""
        while (at_ms := min(self._due_ms, self._next_detection_ms())) <= to_ms:
            self.now_ms = max(self.now_ms, at_ms)
            self._take_detections()
            if self._due_ms > self.now_ms:
                continue
            while self._step():
                pass
            self._due_ms = self._next_timer_ms()
            if self._show() and pause_on_change:
                return
        self.now_ms = to_ms

    def _next_detection_ms(self) -> int:
        return self._detections[0][0] if self._detections else NEVER_MS

    def _take_detections(self) -> None:
        while self._next_detection_ms() <= self.now_ms:
            _, _, channel, on = heapq.heappop(self._detections)
            if self.detectors.change(self.now_ms, channel, on):
                self.wake()
                # A pulse may be over before the next step, and a locking call must still be kept.
                self.detectors.calls(self._greens())

    def _step(self) -> bool:
        """Makes one change if any is due."""
        if self.flash or self.stopped or self.now_ms < self._red_until_ms:
            return False
        self._note_calls()
        if any(self._time_clearance(ring) for ring in self._rings):
            return True
        if self.interrupted:
            return self._run_preemption()
        self._coordinate()
        if self._crossing_to is not None:
            return self._cross_barrier(self._crossing_to)
        traps = self.pattern.no_later if self.program.guards_traps else ()
        sequencer = Sequencer(self.pattern.rings, self._group, self._rings, self._wanted(), traps)
        terminations = {}
        for number, ring in enumerate(self._rings):
            if ring.green and (termination := self._time_green(ring, sequencer.conflicting_call(number))):
                terminations[number] = termination
        resting = [number for number, ring in enumerate(self._rings) if ring.interval is Interval.REST]
        return self._move(sequencer.moves([*terminations, *resting]), terminations)

    # Calls

    def _greens(self) -> set[int]:
        return {ring.phase for ring in self._rings if ring.green}

    def _note_calls(self) -> None:
        greens = self._greens()
        calls = self.detectors.calls(greens) | self.controls.call | self._recalled
        if not self.free:
            calls.update(self.pattern.coordinated_phases)
        if calls.issubset(greens) and self.ped_calls.issubset(greens):
            calls.update(self._softly_recalled)
        self.calls = (calls & self.program.limits.keys()) - greens

    def _wanted(self) -> set[int]:
        """The phases with a call that could be served."""
        chosen = {ring.next_phase for ring in self._rings}
        candidates = self.calls.union(filter(self._walk_called, self._with_walk))
        candidates -= chosen.union(self._greens(), self.controls.omit)
        if self.coordinator is None:
            return candidates
        return {phase for phase in candidates if self._permitted(phase, walk=phase not in self.calls)}

    def _walk_called(self, phase: int) -> bool:
        limits = self.program.limits[phase]
        called = phase in self.ped_calls or phase in self.controls.ped_call or limits.ped_recall
        return called and limits.walk_ms > 0

    def _permitted(self, phase: int, walk: bool) -> bool:
        if self.coordinator is None:
            return True
        same_group = [ring for ring, order in self._ordered_rings() if phase in order[self._group]]
        clearing_ms = max(self._clears_ms(ring) for ring in same_group or self._rings)
        return self.coordinator.permits(phase, clearing_ms, walk)

    def _clears_ms(self, ring: Ring) -> int:
        """The soonest that this ring could start another green."""
        if ring.interval is Interval.REST:
            return self.now_ms
        limits = self.program.limits[ring.phase]
        if ring.interval is Interval.GREEN:
            return self.now_ms + limits.clearance_ms
        if ring.interval is Interval.YELLOW:
            return ring.interval_until_ms + limits.clearance_ms - limits.yellow_ms
        return ring.interval_until_ms

    def _ordered_rings(self) -> list[tuple[Ring, tuple[tuple[int, ...], ...]]]:
        return list(zip(self._rings, self.pattern.rings, strict=True))

    # Coordination

    def _new_coordinator(self) -> Coordinator:
        return Coordinator(self.pattern, self.program)

    def _coordinate(self) -> None:
        at_yield_point = self.coordinator is not None and self.now_ms >= self.coordinator.next_yield_ms
        if self.free or self.coordinator is None or at_yield_point:
            wanted = self.called_pattern or self.program.pattern_at(self.day_ms)
            if self.free or wanted is not self.pattern:
                self.pattern = wanted
                self.coordinator = None
        if self.coordinator and at_yield_point:
            self.coordinator.next_cycle(self.now_ms, self.day_ms)
        elif self.coordinator is None and not self.free and self._at_pick_up_point():
            self.coordinator = self._new_coordinator()
            self.coordinator.pick_up(self.now_ms, self.day_ms)

    def _at_pick_up_point(self) -> bool:
        first = min(self.pattern.coordinated_phases, key=self.pattern.ends_s.__getitem__)
        return self._crossing_to is None and first in self._greens()

    def _force_off_ms(self, ring: Ring) -> int:
        return self.coordinator.force_off_ms(ring.phase, ring.began_ms) if self.coordinator else NEVER_MS

    def _held_until_ms(self, ring: Ring) -> int:
        return self.coordinator.held_until_ms(ring.phase, ring.began_ms) if self.coordinator else 0

    def _coordinated(self, phase: int) -> bool:
        return self.coordinator is not None and phase in self.coordinator.phases

    # One green

    def _time_green(self, ring: Ring, conflicting_call: bool) -> Termination | None:
        """Why the green may end now, if it may."""
        phase = ring.phase
        self._time_walk(ring, conflicting_call)
        actuation = self._actuation[phase]
        extension.time_conflicting_call(ring, actuation, self.now_ms, conflicting_call, self.coordinator is not None)
        if not (conflicting_call and ring.served_limits(self.now_ms)) or phase in self.controls.hold:
            return None
        if self.now_ms < self._held_until_ms(ring):
            return None
        if self._coordinated(phase) and not actuation.early_yield_ms:
            return Termination.FORCE_OFF
        if ring.gapped or self.now_ms >= self._gap_out_ms(ring):
            ring.gapped = not actuation.simultaneous_gap
            return Termination.GAP_OUT
        force_off_ms = self._force_off_ms(ring)
        if self.coordinator and ring.max_out_ms <= min(self.now_ms, force_off_ms):
            return Termination.MAX_OUT
        if self.now_ms >= force_off_ms or phase in self.controls.force_off:
            return Termination.FORCE_OFF
        return Termination.MAX_OUT if self.now_ms >= ring.max_out_ms else None

    def _gap_out_ms(self, ring: Ring) -> int:
        # On many makes a call from outside extends the green too.
        if ring.phase in self.controls.call:
            return NEVER_MS
        return extension.gap_out_ms(ring, self._actuation[ring.phase], self.detectors.emptied_ms(ring.phase))

    def _time_walk(self, ring: Ring, conflicting_call: bool) -> None:
        limits = self.program.limits[ring.phase]
        if ring.walk_is_held:
            if self.now_ms >= max(ring.walk_until_ms, self._walk_held_until_ms(ring)):
                ring.walk_is_held = False
                ring.walk_until_ms = self.now_ms
                ring.ped_clear_until_ms = self.now_ms + limits.ped_clear_ms
        elif ring.phase in self.ped_calls and self.now_ms > ring.ped_clear_until_ms:
            if ring.phase in self.controls.hold:
                may_recycle = ring.phase in self.controls.ped_recycle
            elif self._coordinated(ring.phase):
                may_recycle = self.now_ms + limits.walk_ms + limits.ped_clear_ms <= self._force_off_ms(ring)
            else:
                may_recycle = not conflicting_call and self.coordinator is None
            if may_recycle:
                self._start_walk(ring)

    def _walk_held_until_ms(self, ring: Ring) -> int:
        if ring.phase in self.controls.hold:
            return NEVER_MS
        if self._coordinated(ring.phase):
            return self._force_off_ms(ring) - self.program.limits[ring.phase].ped_clear_ms
        return 0

    def _start_green(self, ring: Ring, phase: int) -> None:
        if phase in self._had_turn and not self.interrupted:
            self._start_cycle()
        self._note_turn(phase)
        limits = self.program.limits[phase]
        ring.phase = phase
        ring.next_phase = 0
        ring.interval = Interval.GREEN
        ring.began_ms = ring.green_ms = self.now_ms
        ring.waiting_since_ms = ring.max_out_ms = NEVER_MS
        ring.gapped = False
        fits = self.coordinator is None or self.coordinator.permits(phase, self.now_ms, walk=True)
        if self._walk_called(phase) and (fits or limits.ped_recall) and not self.interrupted:
            ring.green_ms += limits.leading_walk_ms or 0
            self._start_walk(ring)
        ring.minimum_until_ms = ring.green_ms + limits.min_green_ms

    def _start_walk(self, ring: Ring) -> None:
        limits = self.program.limits[ring.phase]
        self.ped_calls.discard(ring.phase)
        ring.walk_until_ms = self.now_ms + limits.walk_ms
        ring.ped_clear_until_ms = ring.walk_until_ms + limits.ped_clear_ms
        ring.walk_is_held = self._actuation[ring.phase].non_actuated
        if self.coordinator:
            self.coordinator.make_room(ring.phase, ring.began_ms, ring.ped_clear_until_ms)

    def _end_green(self, ring: Ring, termination: Termination) -> None:
        phase = ring.phase
        self.services.append(Service(phase, ring.green_ms, self.now_ms, termination))
        ring.interval = Interval.YELLOW
        ring.interval_until_ms = self.now_ms + self.program.limits[phase].yellow_ms
        self.controls = self.controls.without_force_off(phase)

    def _time_clearance(self, ring: Ring) -> bool:
        if ring.interval not in (Interval.YELLOW, Interval.RED_CLEAR) or self.now_ms < ring.interval_until_ms:
            return False
        limits = self.program.limits[ring.phase]
        if ring.interval is Interval.YELLOW:
            ring.interval = Interval.RED_CLEAR
            ring.interval_until_ms = self.now_ms + limits.clearance_ms - limits.yellow_ms
        elif ring.next_phase and self._crossing_to is None:
            self._start_green(ring, ring.next_phase)
        else:
            ring.interval = Interval.REST
        return True

    # The sequence

    def _move(self, moves: Moves, terminations: dict[int, Termination]) -> bool:
        self._crossing_to = moves.group
        for number, phase in moves.next_phases.items():
            ring = self._rings[number]
            ring.next_phase = phase
            if ring.green:
                self._end_green(ring, terminations[number])
            elif moves.group is None:
                self._start_green(ring, phase)
        return bool(moves.next_phases)

    def _cross_barrier(self, group: int) -> bool:
        if any(ring.interval is not Interval.REST for ring in self._rings):
            return False
        self._group = group
        self._crossing_to = None
        wanted = self._wanted()
        firsts = []
        for ring, order in self._ordered_rings():
            firsts.append(ring.next_phase or next((phase for phase in order[group] if phase in wanted), 0))
        self._rings = [Ring() for _ in self._rings]
        for (ring, order), first in zip(self._ordered_rings(), firsts, strict=True):
            if phase := first or (self._dual_entry(order[group]) if any(firsts) else 0):
                self._start_green(ring, phase)
        return True

    def _dual_entry(self, run: tuple[int, ...]) -> int:
        for phase in run:
            if self._actuation[phase].dual_entry and phase not in self.controls.omit and self._permitted(phase, False):
                return phase
        return 0

    def _start_cycle(self) -> None:
        self.cycle += 1
        self.cycle_start_ms = self.now_ms
        self._had_turn = set()
        for phase in self._greens():
            self._note_turn(phase)
        self._on_cycle()

    def _note_turn(self, phase: int) -> None:
        for order in self.pattern.rings:
            for run in order[: self._group]:
                self._had_turn.update(run)
            run = order[self._group]
            if phase in run:
                self._had_turn.update(run[: run.index(phase) + 1])

    # Preemption and flash

    def _interrupt(self) -> None:
        self.interrupted = True
        self.coordinator = None
        self._crossing_to = None
        for ring in self._rings:
            ring.next_phase = 0

    def _run_preemption(self) -> bool:
        """Greens end together, on the way in and out, so that no turning driver is trapped."""
        greens = [ring for ring in self._rings if ring.green]
        for ring in greens:
            if ring.walk_is_held:
                ring.walk_is_held = False
                ring.walk_until_ms = max(self.now_ms, ring.walk_until_ms)
                ring.ped_clear_until_ms = ring.walk_until_ms + self.program.limits[ring.phase].ped_clear_ms
        if greens:
            dwelling = {ring.phase for ring in greens} == set(self._preempt_phases)
            if dwelling or not all(ring.served_limits(self.now_ms) for ring in greens):
                return False
            for ring in greens:
                self._end_green(ring, Termination.PREEMPTED)
        elif any(ring.interval is not Interval.REST for ring in self._rings):
            return False
        elif self._preempt_phases:
            for ring, order in self._ordered_rings():
                for phase in (phase for run in order for phase in run if phase in self._preempt_phases):
                    self._start_green(ring, phase)
        else:
            self.interrupted = False
            self._crossing_to = 0
            self._had_turn = set(self.program.limits)
        return True

    # Outputs

    def _next_timer_ms(self) -> int:
        times_ms = [self._red_until_ms]
        if self.coordinator:
            times_ms.append(self.coordinator.next_yield_ms)
        for ring in self._rings:
            if not ring.green:
                times_ms.append(ring.interval_until_ms)
                continue
            times_ms += (ring.green_ms, ring.minimum_until_ms, ring.max_out_ms, self._held_until_ms(ring))
            times_ms += (ring.walk_until_ms, ring.ped_clear_until_ms, ring.ped_clear_until_ms + 1)
            times_ms += (self._gap_out_ms(ring), self._force_off_ms(ring), self._walk_held_until_ms(ring))
        return min((at_ms for at_ms in times_ms if at_ms > self.now_ms), default=NEVER_MS)

    def _show(self) -> bool:
        now_ms = self.now_ms if self._stopped_ms is None else self._stopped_ms
        on = sorted((ring for ring in self._rings if ring.green), key=lambda ring: ring.phase)
        walking = [ring for ring in on if ring.walk_is_held or now_ms < ring.walk_until_ms]
        lamps = Lamps(
            green=tuple(ring.phase for ring in on if now_ms >= ring.green_ms),
            yellow=tuple(sorted(ring.phase for ring in self._rings if ring.interval is Interval.YELLOW)),
            walk=tuple(ring.phase for ring in walking),
            ped_clear=tuple(ring.phase for ring in on if ring not in walking and now_ms < ring.ped_clear_until_ms),
            flash=self.flash,
        )
        if lamps == self.lamps:
            return False
        self.lamps = lamps
        self._on_lamps()
        return True
