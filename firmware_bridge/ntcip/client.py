"""GET and SET against an agent that may be small, old or deaf.

Each is a generator: it yields a request and is sent the reply, or None if none came in time.
"""

from collections.abc import Generator, Iterable, Mapping
from typing import TypeVar

from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.snmp import Bindings, Error, Kind, Oid, Packet, Value, Version, dotted, error_name

T = TypeVar("T")
Talk = Generator[Packet | None, Packet | None, T]

TRIES = 4  # for what is read once
_FIRST_BATCH = 20  # fits the 484 bytes that every agent must accept


class Unanswered(Exception):
    """No usable reply came. A SET may have been carried out all the same."""


class Rejected(Exception):
    """The agent answered a SET with an error."""


class Unusable(Exception):
    """The controller lacks something essential, or is programmed in a way that rings cannot describe."""


class Client:
    def __init__(self, version: Version, community: bytes, first_id: int) -> None:
        self._version = version
        self._community = community
        self._request_id = first_id
        self.most_read = _FIRST_BATCH  # objects in one request
        self._most_written = _FIRST_BATCH

    def get(self, oids: Iterable[Oid], tries: int) -> Talk[dict[Oid, Value]]:
        """Objects that the agent lacks are left out, or are `Absent`."""
        waiting = list(oids)
        found: dict[Oid, Value] = {}
        while waiting:
            batch = waiting[: self.most_read]
            reply = yield from self._ask(Kind.GET, tuple([(oid, None) for oid in batch]), tries)
            if reply.error == Error.NONE and [oid for oid, _ in reply.bindings] == batch:
                found.update(reply.bindings)
                del waiting[: len(batch)]
            elif reply.error == Error.NO_SUCH_NAME and len(batch) == 1:
                del waiting[0]
            elif reply.error == Error.NO_SUCH_NAME and 0 < reply.index <= len(batch):
                del waiting[reply.index - 1]
            elif reply.error in (Error.TOO_BIG, Error.NO_SUCH_NAME) and len(batch) > 1:
                self.most_read = len(batch) // 2
            else:
                raise Unanswered(f"the controller answers {error_name(reply.error) if reply.error else 'amiss'}")
        return found

    def numbers(self, oids: Iterable[Oid], tries: int) -> Talk[dict[Oid, int]]:
        found = yield from self.get(oids, tries)
        return {oid: value for oid, value in found.items() if isinstance(value, int)}

    def set(self, values: Mapping[Oid, int], tries: int) -> Talk[None]:
        """In the order given, and in one message unless the agent cannot take it."""
        for oid, value in values.items():
            # Every write passes here, so no bug elsewhere can edit the database or flash the signal.
            if not objects.is_control(oid) or (oid == objects.SYSTEM_PATTERN and value == objects.FLASH):
                raise ValueError(f"{dotted(oid)} = {value} is not a command that this driver may give")
        waiting = tuple(values.items())
        while waiting:
            batch = waiting[: self._most_written]
            reply = yield from self._ask(Kind.SET, batch, tries)
            if reply.error == Error.NONE:
                waiting = waiting[len(batch) :]
            elif reply.error == Error.TOO_BIG and len(batch) > 1:
                self._most_written = len(batch) // 2
            else:
                raise Rejected(error_name(reply.error))

    def _ask(self, kind: Kind, bindings: Bindings, tries: int) -> Talk[Packet]:
        self._request_id = self._request_id % (2**31 - 1) + 1
        request = Packet(self._version, self._community, kind, self._request_id, bindings)
        for _ in range(tries):
            reply = yield request
            if reply:
                return reply
        raise Unanswered("no reply; check the port, the SNMP version and the community")
