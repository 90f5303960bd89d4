"""The whole driver without its I/O: the time and replies go in, and one request at a time comes out."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from firmware_bridge.messages import FromCabinet, Release, ToCabinet
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.client import Client, Talk, Unanswered, Unusable
from firmware_bridge.ntcip.guard import Guard
from firmware_bridge.ntcip.layout import read_layout, read_scheduled_pattern
from firmware_bridge.ntcip.sensors import Sensors
from firmware_bridge.ntcip.snmp import Kind, Packet, Version
from firmware_bridge.ntcip.translator import Translator
from firmware_bridge.ntcip.writer import Writer

POLL_MS = 100
_UNUSABLE_RETRY_MS = 5000


@dataclass(frozen=True)
class Settings:
    community: bytes = field(repr=False)
    version: Version
    channels: tuple[int, ...]  # the detectors to watch
    poll_ms: int = POLL_MS
    timeout_ms: int = 300


class Session:
    """`boot` should differ from run to run. The times passed in become the cabinet's clock."""

    def __init__(self, settings: Settings, boot: int) -> None:
        self._settings = settings
        self._client = Client(settings.version, settings.community, boot)
        self._sensors = Sensors(self._client, settings.channels, lambda: self.now_ms)
        self._writer = Writer(self._client)
        self.guard = Guard(self._writer)
        self._translator = Translator(self.guard, boot)
        self.now_ms = 0
        self.problem = ""  # why the last poll failed
        self.wake_ms = 0  # when `advance` should next be called, if no reply comes first
        self._asked: Packet | None = None
        self._poll_ms = 0
        self._stopping = False
        self._talk = self._run()

    @property
    def idle(self) -> bool:
        return self._asked is None

    @property
    def commanding(self) -> bool:
        """True while the controller may hold a command of ours."""
        return bool(self._writer.owned)

    def advance(self, now_ms: int, reply: Packet | None = None) -> Packet | None:
        """Returns a request to send. Call it after `send`, on every reply, and at `wake_ms`."""
        self.now_ms, asked = max(now_ms, self.now_ms), self._asked
        if not (asked and reply and (reply.kind, reply.request_id) == (Kind.RESPONSE, asked.request_id)):
            reply = None
            if asked and self.now_ms < self.wake_ms:
                return None
        self._asked = self._talk.send(reply)
        self.wake_ms = self.now_ms + self._settings.timeout_ms if self._asked else self._poll_ms
        return self._asked

    def send(self, messages: Iterable[ToCabinet]) -> None:
        for message in messages:
            self._translator.receive(message, self.now_ms)

    def stop(self) -> None:
        """Drops whatever was being read. From here on it only clears its commands."""
        self.send([Release()])
        self._asked, self._stopping, self._talk = None, True, self._run()

    def take_messages(self) -> list[FromCabinet]:
        outbox = self._translator.outbox
        return [outbox.popleft() for _ in range(len(outbox))]

    def _run(self) -> Talk[None]:
        while True:
            checked = False
            if self.now_ms >= self._poll_ms:
                self._poll_ms = (self.now_ms // self._settings.poll_ms + 1) * self._settings.poll_ms
                yield from self._command(False)  # a force-off that is due must not wait for the poll
                checked = not self._stopping and (yield from self._try_poll())
            yield from self._command(checked)
            if self.now_ms < self._poll_ms:
                yield None

    def _try_poll(self) -> Talk[bool]:
        try:
            checked = yield from self._poll()
        except Unanswered as error:
            self.problem = str(error)
        except Unusable as error:
            self.problem, self._poll_ms = f"the controller cannot be used: {error}", self.now_ms + _UNUSABLE_RETRY_MS
            self._sensors.forget()
            self.send([Release()])
        else:
            self.problem = ""
            return checked
        return False

    def _poll(self) -> Talk[bool]:
        sample = yield from self._sensors.read()
        if self._translator.restarted(sample):
            self._sensors.forget()
            return False
        if (pattern := self._translator.pattern_to_read(sample)) is not None:
            was_commanding = self.commanding
            yield from self._command(False)
            layout = yield from read_layout(self._client, pattern)
            action = sample.unit.values.get(objects.SCHEDULED_ACTION, 0)
            self._translator.describe(layout, (yield from read_scheduled_pattern(self._client, action)), self.now_ms)
            if was_commanding:
                sample = yield from self._sensors.read(full=True)  # the first still shows our commands
        self._translator.observe(sample)
        return sample.full

    def _command(self, checked: bool) -> Talk[None]:
        values = self._translator.commands(self.now_ms)
        if self._writer.due(values, self.now_ms, checked, self.guard.backup_ms):
            yield from self._writer.write(values, self.now_ms)
