"""An emulated cabinet that is commanded through NTCIP's control objects, and polled for its state."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from firmware_bridge import messages as wire
from firmware_bridge.emulator.actuated.cabinet import monitor_for
from firmware_bridge.emulator.actuated.controller import ActuatedController
from firmware_bridge.emulator.base import BaseCabinet
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.snmp import Oid
from firmware_bridge.program import Pattern, Program
from firmware_bridge.steering.controls import Controls

BACKUP_S = 5
VOLUME_PERIOD_S = 2
PHASE_GROUPS = (1, 2)


class NtcipCabinet(BaseCabinet):
    """Of the bridge's messages it gives only bus reports, for which NTCIP 1202 has no place."""

    controller: ActuatedController

    def __init__(self, program: Program, day_ms: int, boot: int = 1) -> None:
        controller = ActuatedController(program, day_ms, self._on_cycle, self._on_lamps)
        super().__init__(controller, monitor_for(program), boot)
        self.backup_s = BACKUP_S
        self.volume_period_s = VOLUME_PERIOD_S  # 0 for no counts
        self.sync_point = objects.SyncPoint.FIRST_GREEN
        self.database_id = 1
        self.controls: dict[Oid, int] = {}  # empty in backup mode
        self.patterns = {pattern.number: pattern for _, pattern in program.schedule}
        # One pattern for each sequence, and a spare one that runs each later sequence free.
        self.sequences = list({pattern.rings: pattern for pattern in self.patterns.values()}.values())
        spare = (number for number in range(1, objects.FREE) if number not in self.patterns)
        self.free_patterns: dict[int, Pattern] = dict(zip(spare, self.sequences[1:], strict=False))
        self._free_input = False
        self._written_ms = 0
        self._loops_on: set[int] = set()  # as last told, which may be ahead of the clock
        self._volumes: defaultdict[int, Counter[int]] = defaultdict(Counter)  # by period, then by channel

    @property
    def occupied(self) -> set[int]:
        return self.controller.detectors.occupied

    @property
    def alarms(self) -> set[int]:
        return self.controller.detectors.failed

    @alarms.setter
    def alarms(self, channels: set[int]) -> None:
        self.controller.detectors.failed = channels
        self.controller.wake()

    @property
    def called_pattern(self) -> int:
        return self.controls.get(objects.SYSTEM_PATTERN, 0)

    @property
    def free(self) -> bool:
        return self._free_input

    @property
    def on_plan(self) -> bool:
        """Whether a master has called it to run free, as an unknown pattern also does."""
        return self.called_pattern not in (0, objects.FLASH, *self.patterns)

    @property
    def volume_period(self) -> int:
        """The number of the running one."""
        return self._period_at(self.now_ms)

    def volume_veh(self, channel: int) -> int:
        """In the last whole period."""
        counts = self._volumes.get(self.volume_period - 1)
        return counts[channel] if counts else 0

    def advance(self, to_ms: int) -> None:
        lapse_ms = self._written_ms + self.backup_s * 1000
        if self.controls and self.backup_s and lapse_ms <= to_ms:
            self.controller.advance(max(lapse_ms, self.now_ms))
            self.write(dict.fromkeys(self.controls, 0))
            self.controls = {}
        self.controller.advance(to_ms)

    def detect(self, at_ms: int, channel: int, on: bool) -> None:
        self.controller.detect(at_ms, channel, on)
        if not on:
            self._loops_on.discard(channel)
        elif channel not in self._loops_on:
            self._loops_on.add(channel)
            self._count(max(at_ms, self.now_ms), channel)

    def set_free(self, free: bool) -> None:
        self._free_input = free
        self._obey(self.controller.controls)

    def receive(self, message: wire.Message) -> None:
        """It does not speak the bridge protocol."""

    def take_messages(self) -> list[wire.FromCabinet]:
        return [message for message in super().take_messages() if isinstance(message, wire.BusReport)]

    def write(self, values: Mapping[Oid, int]) -> None:
        """Sets control objects, which restarts the backup timer."""
        was_flashing = self.called_pattern == objects.FLASH
        for group in PHASE_GROUPS:
            # The controller clears each force-off as its green ends.
            self.controls[(*objects.FORCE_OFF, group)] = objects.pack(self.controller.controls.force_off, group)
        self.controls.update(values)
        self._written_ms = self.now_ms
        flashing = self.called_pattern == objects.FLASH
        if flashing != was_flashing:
            self.set_flash(flashing)
        controls = Controls(
            hold=self._phases(objects.HOLD),
            force_off=self._phases(objects.FORCE_OFF),
            omit=self._phases(objects.OMIT),
            call=self._phases(objects.CALL),
            ped_call=self._phases(objects.PED_CALL),
            ped_recycle=self._in_rings(self.controls.get(objects.PED_RECYCLE, 0)),
        )
        self._obey(controls)

    def _phases(self, column: Oid) -> frozenset[int]:
        return objects.unpack(self.controls, column, PHASE_GROUPS)

    def _in_rings(self, ring_bits: int) -> frozenset[int]:
        rings = [ring for at, ring in enumerate(self.controller.pattern.rings) if ring_bits >> at & 1]
        return frozenset(phase for ring in rings for run in ring for phase in run)

    def _obey(self, controls: Controls) -> None:
        controller = self.controller
        pattern = self.patterns.get(self.called_pattern)
        if self.on_plan:
            sequence = self.free_patterns.get(self.called_pattern, self.sequences[0])
            pattern = controller.pattern if controller.pattern.rings == sequence.rings else sequence
        controller.obey(controls, free=self.on_plan or self._free_input, pattern=pattern)
        self._on_plan_throughout = self._on_plan_throughout and self.on_plan
        self._settle()

    def _period_at(self, at_ms: int) -> int:
        return at_ms // (1000 * self.volume_period_s) if self.volume_period_s else 0

    def _count(self, at_ms: int, channel: int) -> None:
        period = self._period_at(at_ms)
        if period not in self._volumes:
            for old in [old for old in self._volumes if old < self.volume_period - 1]:
                del self._volumes[old]
        self._volumes[period][channel] += 1

    def _consider(self, plan: wire.Plan) -> wire.Ack | wire.Refusal:
        return wire.Refusal(plan.plan, wire.RefusalReason.UNAVAILABLE)

    def _release(self) -> None:
        """Its commands are the master's to clear."""

    def _on_cycle(self) -> None:
        self._count_cycle(self.controller.cycle)

    def _on_lamps(self) -> None:
        self._monitor_lamps()
