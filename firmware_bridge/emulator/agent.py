"""The emulated cabinet's SNMP agent, for v1 and v2c. Of its database, only the backup time can be set."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from firmware_bridge.emulator.controller import NEVER_MS
from firmware_bridge.emulator.mib import build_mib
from firmware_bridge.emulator.ntcip_cabinet import NtcipCabinet
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.responder import Responder, refusal, reply
from firmware_bridge.ntcip.snmp import Error, Oid, Packet, Value

_MOST_WAITING = 4  # requests; an agent that is swamped drops the rest


class Agent(Responder):
    def __init__(self, cabinet: NtcipCabinet, community: bytes) -> None:
        super().__init__({**build_mib(cabinet)}, community)
        self.cabinet = cabinet

    def _set(self, request: Packet) -> Packet:
        """All or nothing."""
        for index, (oid, value) in enumerate(request.bindings, 1):
            error = self._refusal(oid, value)
            if error:
                return refusal(request, error, index)
        values = {oid: value for oid, value in request.bindings if isinstance(value, int)}
        if objects.BACKUP_S in values:
            self.cabinet.backup_s = values.pop(objects.BACKUP_S)
            self.cabinet.database_id = (self.cabinet.database_id + 1) % 65_536
        if values:
            self.cabinet.write(values)
        return reply(request, request.bindings)

    def _refusal(self, oid: Oid, value: Value) -> Error:
        control = objects.is_control(oid)
        if oid not in self.mib or not (control or oid == objects.BACKUP_S):
            return Error.NOT_WRITABLE
        if type(value) is not int:
            return Error.WRONG_TYPE
        return Error.NONE if 0 <= value <= (255 if control else 65_535) else Error.WRONG_VALUE


@dataclass(slots=True)
class _Exchange:
    request: Packet
    deliver: Callable[[Packet], None]
    acts_ms: int
    ends_ms: int
    acted: bool = False
    reply: Packet | None = None


class Backlog:
    """Makes an agent take `reply_ms` over each request, one at a time. It reads or acts halfway through."""

    def __init__(self, answer: Callable[[Packet], Packet | None], reply_ms: int) -> None:
        self.reply_ms = reply_ms
        self.due_ms = NEVER_MS  # when `step` should next be called
        self._answer = answer
        self._waiting: deque[_Exchange] = deque()

    def add(self, request: Packet, now_ms: int, deliver: Callable[[Packet], None]) -> None:
        if len(self._waiting) < _MOST_WAITING:
            start_ms = self._waiting[-1].ends_ms if self._waiting else now_ms
            self._waiting.append(_Exchange(request, deliver, start_ms + self.reply_ms // 2, start_ms + self.reply_ms))
            self._note_due()

    def step(self) -> None:
        exchange = self._waiting[0]
        if not exchange.acted:
            exchange.acted = True
            exchange.reply = self._answer(exchange.request)
            self._note_due()
            return
        self._waiting.popleft()
        self._note_due()
        if exchange.reply:
            exchange.deliver(exchange.reply)

    def _note_due(self) -> None:
        if self._waiting:
            first = self._waiting[0]
            self.due_ms = first.ends_ms if first.acted else first.acts_ms
        else:
            self.due_ms = NEVER_MS
