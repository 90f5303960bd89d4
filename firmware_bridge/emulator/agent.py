"""The emulated cabinet's SNMP agent, for v1 and v2c. Of its database, only the backup time can be set."""

import bisect
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from firmware_bridge.emulator.controller import NEVER_MS
from firmware_bridge.emulator.mib import build_mib
from firmware_bridge.emulator.ntcip_cabinet import NtcipCabinet
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.snmp import Absent, Bindings, Error, Kind, Oid, Packet, Value

_V1_ERRORS = {
    Error.NOT_WRITABLE: Error.NO_SUCH_NAME,
    Error.WRONG_TYPE: Error.BAD_VALUE,
    Error.WRONG_VALUE: Error.BAD_VALUE,
}
_MOST_WAITING = 4  # requests; an agent that is swamped drops the rest


class Agent:
    def __init__(self, cabinet: NtcipCabinet, community: bytes) -> None:
        self.cabinet = cabinet
        self._community = community
        self.mib = build_mib(cabinet)
        self.max_bindings = 48  # about what one Ethernet frame holds

    def answer(self, request: Packet) -> Packet | None:
        """Like a real agent, it meets the wrong community with silence."""
        if request.community != self._community or request.kind is Kind.RESPONSE:
            return None
        if len(request.bindings) > self.max_bindings:
            return _reply(request, request.bindings if request.version == "1" else (), Error.TOO_BIG)
        if request.kind is Kind.SET:
            return self._set(request)
        found = self._get(request) if request.kind is Kind.GET else self._walk(request)
        if request.version == "1":
            for index, (_, value) in enumerate(found, 1):
                if type(value) is Absent:
                    return _reply(request, request.bindings, Error.NO_SUCH_NAME, index)
        return _reply(request, found)

    def _get(self, request: Packet) -> Bindings:
        mib = self.mib
        return tuple([(oid, mib.get(oid, _no_such_object)()) for oid, _ in request.bindings])

    def _walk(self, request: Packet) -> Bindings:
        order = sorted(self.mib)

        def after(oid: Oid) -> tuple[Oid, Value]:
            at = bisect.bisect_right(order, oid)
            return (order[at], self.mib[order[at]]()) if at < len(order) else (oid, Absent.END_OF_MIB)

        oids = [oid for oid, _ in request.bindings]
        once = request.error if request.kind is Kind.GET_BULK else len(oids)
        found = [after(oid) for oid in oids[:once]]
        repeating = oids[once:]
        rows_that_fit = (self.max_bindings - len(found)) // len(repeating) if repeating else 0
        for _ in range(min(request.index, rows_that_fit)):
            row = [after(oid) for oid in repeating]
            found += row
            repeating = [oid for oid, _ in row]
            if all(value is Absent.END_OF_MIB for _, value in row):
                break
        return tuple(found)

    def _set(self, request: Packet) -> Packet:
        """All or nothing."""
        for index, (oid, value) in enumerate(request.bindings, 1):
            error = self._refusal(oid, value)
            if error:
                return _reply(request, request.bindings, _V1_ERRORS[error] if request.version == "1" else error, index)
        values = {oid: value for oid, value in request.bindings if isinstance(value, int)}
        if objects.BACKUP_S in values:
            self.cabinet.backup_s = values.pop(objects.BACKUP_S)
            self.cabinet.database_id = (self.cabinet.database_id + 1) % 65_536
        if values:
            self.cabinet.write(values)
        return _reply(request, request.bindings)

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


def _no_such_object() -> Absent:
    return Absent.NO_SUCH_OBJECT


def _reply(request: Packet, bindings: Bindings, error: Error = Error.NONE, index: int = 0) -> Packet:
    return Packet(request.version, request.community, Kind.RESPONSE, request.request_id, bindings, error, index)
