"""What every SNMP agent does, for v1 and v2c: it checks the community, and answers reads and walks."""

import bisect
from abc import ABC, abstractmethod
from collections.abc import Callable

from firmware_bridge.ntcip.snmp import Absent, Bindings, Error, Kind, Oid, Packet, Value

Mib = dict[Oid, Callable[[], Value]]

_V1_ERRORS = {
    Error.NOT_WRITABLE: Error.NO_SUCH_NAME,
    Error.WRONG_TYPE: Error.BAD_VALUE,
    Error.WRONG_VALUE: Error.BAD_VALUE,
}


class Responder(ABC):
    def __init__(self, mib: Mib, community: bytes) -> None:
        self.mib = mib
        self._community = community
        self.max_bindings = 48  # about what one Ethernet frame holds

    def answer(self, request: Packet) -> Packet | None:
        """Like a real agent, it meets the wrong community with silence."""
        if request.community != self._community or request.kind is Kind.RESPONSE:
            return None
        if len(request.bindings) > self.max_bindings:
            return reply(request, request.bindings if request.version == "1" else (), Error.TOO_BIG)
        if request.kind is Kind.SET:
            return self._set(request)
        found = self._get(request) if request.kind is Kind.GET else self._walk(request)
        if request.version == "1":
            for index, (_, value) in enumerate(found, 1):
                if type(value) is Absent:
                    return reply(request, request.bindings, Error.NO_SUCH_NAME, index)
        return reply(request, found)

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

    @abstractmethod
    def _set(self, request: Packet) -> Packet: ...


def _no_such_object() -> Absent:
    return Absent.NO_SUCH_OBJECT


def reply(request: Packet, bindings: Bindings, error: Error = Error.NONE, index: int = 0) -> Packet:
    return Packet(request.version, request.community, Kind.RESPONSE, request.request_id, bindings, error, index)


def refusal(request: Packet, error: Error, index: int) -> Packet:
    """Version 1 has fewer errors to choose from."""
    return reply(request, request.bindings, _V1_ERRORS.get(error, error) if request.version == "1" else error, index)
