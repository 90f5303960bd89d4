"""The emulated cabinet's SNMP agent, for v1 and v2c. Of its database, only the backup time can be set."""

import bisect

from firmware_bridge.emulator.mib import build_mib
from firmware_bridge.emulator.ntcip_cabinet import NtcipCabinet
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.snmp import Absent, Bindings, Error, Kind, Oid, Packet, Value

_V1_ERRORS = {
    Error.NOT_WRITABLE: Error.NO_SUCH_NAME,
    Error.WRONG_TYPE: Error.BAD_VALUE,
    Error.WRONG_VALUE: Error.BAD_VALUE,
}


class Agent:
    def __init__(self, cabinet: NtcipCabinet, community: bytes) -> None:
        self.cabinet, self._community = cabinet, community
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
        oids = [oid for oid, _ in request.bindings]
        if request.kind is Kind.GET:
            found: Bindings = tuple(
                (oid, self.mib[oid]() if oid in self.mib else Absent.NO_SUCH_OBJECT) for oid in oids
            )
        else:
            once, times = (request.error, request.index) if request.kind is Kind.GET_BULK else (len(oids), 0)
            found = self._walk(oids, once, times)
        for index, (_, value) in enumerate(found, 1) if request.version == "1" else ():
            if isinstance(value, Absent):
                return _reply(request, request.bindings, Error.NO_SUCH_NAME, index)
        return _reply(request, found)

    def _walk(self, oids: list[Oid], once: int, times: int) -> Bindings:
        order = sorted(self.mib)

        def after(oid: Oid) -> tuple[Oid, Value]:
            at = bisect.bisect_right(order, oid)
            return (order[at], self.mib[order[at]]()) if at < len(order) else (oid, Absent.END_OF_MIB)

        found, repeating = [after(oid) for oid in oids[:once]], oids[once:]
        for _ in range(min(times, (self.max_bindings - len(found)) // max(1, len(repeating)))):
            row = [after(oid) for oid in repeating]
            found, repeating = found + row, [oid for oid, _ in row]
            if all(value is Absent.END_OF_MIB for _, value in row):
                break
        return tuple(found)

    def _set(self, request: Packet) -> Packet:
        """All or nothing."""
        for index, (oid, value) in enumerate(request.bindings, 1):
            if error := self._refusal(oid, value):
                return _reply(request, request.bindings, _V1_ERRORS[error] if request.version == "1" else error, index)
        values = {oid: value for oid, value in request.bindings if isinstance(value, int)}
        if objects.BACKUP_S in values:
            self.cabinet.backup_s = values.pop(objects.BACKUP_S)
            self.cabinet.database_id = (self.cabinet.database_id + 1) % 65_536
        if values:
            self.cabinet.write(values)
        return _reply(request, request.bindings)

    def _refusal(self, oid: Oid, value: Value) -> Error:
        control = oid[:-1] in objects.PHASE_CONTROLS or oid == objects.SYSTEM_PATTERN
        if oid not in self.mib or not (control or oid == objects.BACKUP_S):
            return Error.NOT_WRITABLE
        if type(value) is not int:
            return Error.WRONG_TYPE
        return Error.NONE if 0 <= value <= (255 if control else 65_535) else Error.WRONG_VALUE


def _reply(request: Packet, bindings: Bindings, error: Error = Error.NONE, index: int = 0) -> Packet:
    return Packet(request.version, request.community, Kind.RESPONSE, request.request_id, bindings, error, index)
