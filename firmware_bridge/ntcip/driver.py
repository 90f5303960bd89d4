"""The node's end of an NTCIP link: a session on a real port. Importing this needs the `ntcip` extra."""

import logging
import secrets
import select
import time
from collections.abc import Callable, Sequence

from firmware_bridge.driver import Driver
from firmware_bridge.keeper import PORT_ERRORS, PortKeeper
from firmware_bridge.messages import BusReport, FromCabinet, Heartbeat, ToCabinet
from firmware_bridge.ntcip import codec
from firmware_bridge.ntcip.session import Session
from firmware_bridge.ntcip.settings import Settings
from firmware_bridge.ntcip.snmp import Packet
from firmware_bridge.ntcip.transport import Transport

log = logging.getLogger(__name__)

_HEAD_START_S = 3600  # the running cycle may have begun before this computer did
_COMPLAIN_MS = 60_000
_REMIND_MS = 3_600_000
_CLEAR_TIMEOUTS = 6


class NtcipDriver:
    """`connect` opens the transport on another thread, and is called again whenever that fails."""

    def __init__(self, name: str, connect: Callable[[], Transport], settings: Settings) -> None:
        self._name = name
        self._settings = settings
        self._keeper = PortKeeper(connect)
        self._transport: Transport | None = None
        self._unsent: Packet | None = None  # the session's request, while the transport opens
        self.session = Session(settings, secrets.randbits(31))
        self._complaints_ms: dict[str, int] = {}

    def descriptors(self) -> list[int]:
        return [self._transport.fileno()] if self._transport else []

    def patience_s(self, now_s: float) -> float:
        return max(0.0, self.session.wake_ms / 1000 - _HEAD_START_S - now_s)

    def poll(self, now_s: float, readable: Sequence[int]) -> list[FromCabinet]:
        return self.poll_at(round((now_s + _HEAD_START_S) * 1000), readable)

    def poll_at(self, now_ms: int, readable: Sequence[int]) -> list[FromCabinet]:
        for reply in self._receive(readable) or [None]:
            self._transmit(self.session.advance(now_ms, reply))
        if self.session.problem:
            self._complain(self.session.problem)
        # In shadow mode the node does not mention a bar, and that is when an engineer should learn of it.
        bar = self.session.guard.bar(now_ms)
        if bar:
            reason, detail = bar
            self._complain(f"will not take control ({reason}): {detail}", _REMIND_MS)
        for warning in self.session.warnings:
            self._complain(warning, _REMIND_MS)
        return self.session.take_messages()

    def send(self, messages: Sequence[ToCabinet]) -> None:
        if messages:
            self.session.send(messages)
            self._transmit(self.session.advance(self.session.now_ms))

    def close(self) -> None:
        """Clears every command, and waits a little to hear that it worked."""
        session = self.session
        began_s = time.monotonic()
        began_ms = session.now_ms
        session.stop()
        readable: list[int] = []
        while session.commanding:
            waited_ms = round((time.monotonic() - began_s) * 1000)
            if waited_ms > _CLEAR_TIMEOUTS * self._settings.timeout_ms:
                log.warning("%s: commands may not be cleared; they lapse with the backup timer", self._name)
                break
            self.poll_at(began_ms + waited_ms, readable)
            readable = select.select(self.descriptors(), [], [], 0.01)[0]
        self._transport = None
        self._keeper.close()

    def _receive(self, readable: Sequence[int]) -> list[Packet | None]:
        try:
            if self._transport and self._transport.fileno() in readable:
                return [codec.decode(payload) for payload in self._transport.receive()]
        except PORT_ERRORS as error:
            self._fail(error)
        return []

    def _transmit(self, request: Packet | None) -> None:
        if request is not None or self.session.idle:
            # A request that the session has given up on must not go out late: it may be a stale command.
            self._unsent = request
        if self._unsent is None:
            return
        payload = codec.encode(self._unsent)
        try:
            self._transport = self._transport or self._keeper.open()
            if self._transport:
                self._unsent = None
                self._transport.send(payload)
        except (*PORT_ERRORS, ValueError) as error:
            self._fail(error)

    def _fail(self, error: Exception) -> None:
        self._complain(f"{error}; will keep trying")
        self._unsent = None
        self._transport = None
        self._keeper.hang_up()

    def _complain(self, text: str, again_ms: int = _COMPLAIN_MS) -> None:
        now_ms = self.session.now_ms
        if now_ms >= self._complaints_ms.get(text, 0):
            self._complaints_ms = {said: at_ms for said, at_ms in self._complaints_ms.items() if at_ms > now_ms}
            self._complaints_ms[text] = now_ms + again_ms
            log.warning("%s: %s", self._name, text)


class BenchDriver:
    """NTCIP on a simulator's clock, so that a bench can run faster than real time.

    A side line in the bridge protocol carries the two things that NTCIP cannot: bus reports, and
    heartbeats whose token is the time in milliseconds. Each goes to the node once that moment's poll is done;
    or at once if it is marked busy, since the agent will then answer only at a later time.
    """

    def __init__(self, ntcip: NtcipDriver, side: Driver) -> None:
        self._ntcip = ntcip
        self._side = side
        self._now_ms: int | None = None
        self._waiting: Heartbeat | None = None

    def descriptors(self) -> list[int]:
        return self._ntcip.descriptors() + self._side.descriptors()

    def patience_s(self, now_s: float) -> float:
        return self._side.patience_s(now_s)

    def poll(self, now_s: float, readable: Sequence[int]) -> list[FromCabinet]:
        messages: list[FromCabinet] = []
        for message in self._side.poll(now_s, readable):
            if isinstance(message, Heartbeat):
                self._now_ms = message.token
                self._waiting = message
            elif isinstance(message, BusReport):
                messages.append(message)
        if self._now_ms is not None:
            messages += self._ntcip.poll_at(self._now_ms, readable)
        if self._waiting and (self._waiting.busy or self._ntcip.session.idle):
            messages.append(self._waiting)
            self._waiting = None
        return messages

    def send(self, messages: Sequence[ToCabinet]) -> None:
        if self._now_ms is not None:
            self._ntcip.send([message for message in messages if not isinstance(message, Heartbeat)])
        self._side.send([message for message in messages if isinstance(message, Heartbeat)])

    def close(self) -> None:
        self._ntcip.close()
        self._side.close()
