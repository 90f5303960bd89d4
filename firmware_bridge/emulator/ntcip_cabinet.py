"""An emulated cabinet that is commanded through NTCIP's control objects, and polled for its state."""

import heapq
from collections.abc import Mapping
from itertools import count

from firmware_bridge.emulator.cabinet import Cabinet
from firmware_bridge.emulator.remote import Orders, RemoteController
from firmware_bridge.messages import BusReport, FromCabinet, Message, Operation
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.snmp import Oid
from firmware_bridge.program import Pattern, Program

BACKUP_S = 5
PHASE_GROUPS = (1, 2)


class NtcipCabinet(Cabinet):
    """Of the bridge's messages it gives only bus reports, for which NTCIP 1202 has no place."""

    controller: RemoteController
    _controller_kind = RemoteController

    def __init__(self, program: Program, day_ms: int, boot: int = 1) -> None:
        super().__init__(program, day_ms, boot)
        self.backup_s = BACKUP_S
        self.database_id = 1
        self.alarms: set[int] = set()
        self.controls: dict[Oid, int] = {}  # empty in backup mode
        self.patterns = {pattern.number: pattern for _, pattern in program.schedule}
        # One pattern for each sequence, and a spare one that runs each later sequence free.
        self.sequences = list({pattern.rings: pattern for pattern in self.patterns.values()}.values())
        spare = (number for number in range(1, objects.FREE) if number not in self.patterns)
        self.free_patterns: dict[int, Pattern] = dict(zip(spare, self.sequences[1:], strict=False))
        self._written_ms = 0
        self._order = count()
        self._coming: list[tuple[int, int, int, bool]] = []

    @property
    def occupied(self) -> set[int]:
        return self._occupied

    @property
    def operation(self) -> Operation:
        steered = self.controller.orders.free and not self.controller.interrupted
        return Operation.COMMANDED if steered else super().operation

    def advance(self, to_ms: int) -> None:
        if self.controls and self.backup_s and (lapse_ms := self._written_ms + self.backup_s * 1000) <= to_ms:
            self.controller.advance(max(lapse_ms, self.now_ms))
            self._lapse()
        self.controller.advance(to_ms)
        while self._coming and self._coming[0][0] <= to_ms:
            _, _, channel, on = heapq.heappop(self._coming)
            (self._occupied.add if on else self._occupied.discard)(channel)

    def detect(self, at_ms: int, channel: int, on: bool) -> None:
        """Simulators run ahead, and a poll must see only what has happened by then."""
        heapq.heappush(self._coming, (at_ms, next(self._order), channel, on))

    def receive(self, message: Message) -> None:
        """It does not speak the bridge protocol."""

    def take_messages(self) -> list[FromCabinet]:
        return [message for message in super().take_messages() if isinstance(message, BusReport)]

    def write(self, values: Mapping[Oid, int]) -> None:
        """Sets control objects, which restarts the backup timer."""
        controller, flashing = self.controller, self.controls.get(objects.SYSTEM_PATTERN) == objects.FLASH
        self.controls |= {(*objects.FORCE_OFF, n): objects.pack(controller.forced, n) for n in PHASE_GROUPS} | {
            **values
        }
        self._written_ms = self.now_ms
        hold, omit, call, controller.forced, ped_calls = (
            objects.unpack(self.controls, column, PHASE_GROUPS)
            for column in (objects.HOLD, objects.OMIT, objects.CALL, objects.FORCE_OFF, objects.PED_CALL)
        )
        for phase in ped_calls & controller.program.limits.keys():
            controller.press_button(phase)
        number = self.controls.get(objects.SYSTEM_PATTERN, 0)
        free = number not in (0, objects.FLASH, *self.patterns)
        pattern = self.free_patterns.get(number, self.sequences[0]) if free else self.patterns.get(number)
        controller.obey(Orders(hold, omit, call, pattern, free))
        self._on_plan_throughout = self._on_plan_throughout and free
        if flashing != (number == objects.FLASH):
            self.set_flash(not flashing)
        self._settle()

    def _lapse(self) -> None:
        self.write(dict.fromkeys(self.controls, 0))
        self.controls = {}

    def _on_cycle(self) -> None:
        super()._on_cycle()
        self._on_plan_throughout = self.controller.orders.free

    def _report(self) -> None:
        """It is polled instead."""
