"""The UDP socket for priority requests. Importing this needs the `ntcip` extra.

The loop never waits on it, and each turn gives it a fixed amount of work. So a flood can crowd out requests, but it
can neither wake the loop nor hold it up.
"""

import contextlib
import logging
import socket
import time
from collections import Counter

from edge_ctrl.estimate.requests import BusRequest, RequestEnd, RequestProgress
from edge_ctrl.events import Input, Output
from edge_ctrl.priority.agent import PriorityAgent
from edge_ctrl.priority.objects import MAX_PACKET_BYTES
from edge_ctrl.priority.table import RequestTable
from edge_ctrl.runtime.network import Source
from edge_ctrl.site.corridor import Priority
from firmware_bridge.ntcip import codec

log = logging.getLogger(__name__)

_READS_A_TURN = 256
_DECODES_A_TURN = 2  # decoding is slow
_BURST_S = 2  # of the rate limit, which may be used at once
_COMPLAIN_S = 60.0


class PriorityPort:
    def __init__(self, udp: socket.socket, settings: Priority, community: bytes) -> None:
        self._socket = udp
        self._community = community
        self._packets_per_s = settings.packets_per_s
        self._table = RequestTable(settings)
        self._agent = PriorityAgent(self._table, community)
        self._allowance = 0.0  # packets that may be decoded now
        self._polled_s = float("-inf")
        self.dropped: Counter[str] = Counter()  # since the last complaint
        self._complain_s = float("-inf")

    def poll(self, now_s: float) -> list[BusRequest | RequestEnd]:
        earned = (now_s - self._polled_s) * self._packets_per_s
        self._allowance = min(self._allowance + earned, _BURST_S * self._packets_per_s)
        self._polled_s = now_s
        self._table.advance(now_s, int(time.time()))
        for datagram, source in self._admitted():
            self._answer(datagram, source)
        self._complain(now_s)
        news = self._table.news
        self._table.news = []
        return news

    def observe(self, now_s: float, inputs: list[Input], outputs: list[Output]) -> None:
        for item in outputs:
            if isinstance(item, RequestProgress):
                self._table.note(item)

    def close(self) -> None:
        self._socket.close()

    def _admitted(self) -> list[tuple[bytes, Source]]:
        """The cheap checks come first, so that strangers do not use up the rate limit."""
        admitted: list[tuple[bytes, Source]] = []
        for _ in range(_READS_A_TURN):
            try:
                datagram, source = self._socket.recvfrom(MAX_PACKET_BYTES + 1)
            except OSError:
                break
            if len(datagram) > MAX_PACKET_BYTES:
                self.dropped["too long"] += 1
            elif self._community not in datagram:
                self.dropped["without the community"] += 1
            elif self._allowance < 1:
                self.dropped["over packets_per_s"] += 1
            else:
                self._allowance -= 1
                admitted.append((datagram, source))
            if len(admitted) == _DECODES_A_TURN:
                break
        return admitted

    def _answer(self, datagram: bytes, source: Source) -> None:
        request = codec.decode(datagram)
        reply = self._agent.answer(request) if request else None
        if reply is None:
            self.dropped["not understood"] += 1
            return
        with contextlib.suppress(OSError):  # the sender asks again
            self._socket.sendto(codec.encode(reply), source)

    def _complain(self, now_s: float) -> None:
        if self.dropped and now_s >= self._complain_s:
            self._complain_s = now_s + _COMPLAIN_S
            log.warning("priority packets dropped: %s", ", ".join(f"{n} {why}" for why, n in self.dropped.items()))
            self.dropped.clear()
