"""One request at a time on a real port, in real time. Importing this needs the `ntcip` extra."""

import select
import time

from firmware_bridge.ntcip import codec
from firmware_bridge.ntcip.snmp import Kind, Packet
from firmware_bridge.ntcip.transport import Transport


class PortLink:
    def __init__(self, transport: Transport, timeout_ms: int) -> None:
        self._transport = transport
        self._timeout_ms = timeout_ms

    @property
    def now_ms(self) -> int:
        return round(1000 * time.monotonic())

    def wait(self, until_ms: int) -> None:
        time.sleep(max(0, until_ms - self.now_ms) / 1000)

    def exchange(self, request: Packet) -> Packet | None:
        self._transport.send(codec.encode(request))
        deadline_ms = self.now_ms + self._timeout_ms
        while (left_ms := deadline_ms - self.now_ms) > 0:
            if not select.select([self._transport], [], [], left_ms / 1000)[0]:
                break
            for reply in map(codec.decode, self._transport.receive()):
                if reply and reply.kind is Kind.RESPONSE and reply.request_id == request.request_id:
                    return reply
        return None
