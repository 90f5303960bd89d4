"""The whole driver without its I/O: the time and replies go in, and one request at a time comes out."""

from collections.abc import Iterable

from firmware_bridge.messages import FromCabinet, Release, ToCabinet
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.client import Client, Talk, Unanswered, Unusable
from firmware_bridge.ntcip.database import read_action_pattern, read_database
from firmware_bridge.ntcip.guard import Guard
from firmware_bridge.ntcip.objects import FreeStatus
from firmware_bridge.ntcip.pages import survey
from firmware_bridge.ntcip.schedule import Schedule
from firmware_bridge.ntcip.sensors import Sensors
from firmware_bridge.ntcip.settings import POLL_MS, Settings
from firmware_bridge.ntcip.snmp import Kind, Packet, dotted
from firmware_bridge.ntcip.translator import BLIND_MS, Translator
from firmware_bridge.ntcip.unit import Sample
from firmware_bridge.ntcip.writer import Writer

__all__ = ["POLL_MS", "Session", "Settings"]

_UNUSABLE_RETRY_MS = 5000


class Session:
    """`boot` should differ from run to run. The times passed in become the cabinet's clock."""

    def __init__(self, settings: Settings, boot: int) -> None:
        self._settings = settings
        self._client = Client(settings.version, settings.community, boot)
        self._writer = Writer(self._client)
        self.guard = Guard(self._writer, settings.poll_ms)
        self._schedule = Schedule(settings.schedule)
        self._translator = Translator(self.guard, self._schedule, boot)
        self._sensors: Sensors | None = None
        self.now_ms = 0
        self.problem = ""  # why the last poll failed
        self.wake_ms = 0  # when `advance` should next be called, if no reply comes first
        self._asked: Packet | None = None
        self._asked_ms = 0
        self._reply_ms = 0  # how long the last reply took
        self._poll_ms = 0  # when the next is due
        self._up_time: int | None = None  # None until a first poll, and again after a restart
        self._database_id: int | None = None
        self._stopping = False
        self._talk = self._run()

    @property
    def idle(self) -> bool:
        return self._asked is None

    @property
    def commanding(self) -> bool:
        """True while the controller may hold a command of ours."""
        return bool(self._writer.owned)

    @property
    def warnings(self) -> list[str]:
        return self._translator.warnings

    def advance(self, now_ms: int, reply: Packet | None = None) -> Packet | None:
        """Returns a request to send. Call it after `send`, on every reply, and at `wake_ms`."""
        self.now_ms = max(now_ms, self.now_ms)
        asked = self._asked
        if asked and reply and reply.kind is Kind.RESPONSE and reply.request_id == asked.request_id:
            self._reply_ms = self.now_ms - self._asked_ms
        elif asked and self.now_ms < self.wake_ms:
            return None
        else:
            reply = None
        self._asked = self._talk.send(reply)
        self._asked_ms = self.now_ms
        self.wake_ms = self.now_ms + self._settings.timeout_ms if self._asked else self._idle_until_ms()
        return self._asked

    def send(self, messages: Iterable[ToCabinet]) -> None:
        for message in messages:
            self._translator.receive(message, self.now_ms)

    def stop(self) -> None:
        """Drops whatever was being read. From here on it only clears its commands."""
        self.send([Release()])
        self._asked = None
        self._stopping = True
        self._talk = self._run()

    def take_messages(self) -> list[FromCabinet]:
        outbox = self._translator.outbox
        messages = list(outbox)
        outbox.clear()
        return messages

    def _run(self) -> Talk[None]:
        checked = False
        while True:
            yield from self._command(checked)
            checked = False
            if self.now_ms < self._idle_until_ms():
                yield None
            elif self._poll_comes_first():
                self._poll_ms = (self.now_ms // self._settings.poll_ms + 1) * self._settings.poll_ms
                if not self._stopping:
                    checked = yield from self._try_poll()

    def _idle_until_ms(self) -> int:
        return self._poll_ms if self._poll_comes_first() else self._translator.change_ms

    def _poll_comes_first(self) -> bool:
        """The link is kept clear for a command that will be due before a poll could be answered."""
        return max(self._poll_ms, self.now_ms) + self._reply_ms < self._translator.change_ms

    def _command(self, checked: bool) -> Talk[None]:
        values = self._translator.commands(self.now_ms)
        if self._writer.due(values, self.now_ms, checked, self.guard.backup_ms):
            yield from self._writer.write(values, self.now_ms)

    def _try_poll(self) -> Talk[bool]:
        """Returns whether the control objects have just been checked."""
        try:
            checked = yield from self._poll()
        except Unanswered as error:
            self.problem = str(error)
        except Unusable as error:
            self.problem = f"the controller cannot be used: {error}"
            self._poll_ms = self.now_ms + _UNUSABLE_RETRY_MS
            self._sensors = None
            self._translator.doubt()
        else:
            self.problem = ""
            return checked
        return False

    def _poll(self) -> Talk[bool]:
        if self._sensors is None:
            found = yield from survey(self._client, self._settings)
            self._sensors = Sensors(self._client, self._settings, found, lambda: self.now_ms)
        sensors = self._sensors
        sample = yield from sensors.read()
        if self._restarted(sample) or self._edited(sample, sensors):
            self._sensors = None  # it may now have other objects
            self._translator.doubt()
            self._poll_ms = self.now_ms
            return False
        pattern = self._pattern_to_read(sample)
        if pattern is not None:
            sample = yield from self._read_database(pattern, sensors)
        action = sample.unit.values.get(objects.SCHEDULED_ACTION)
        if action != self._schedule.action or pattern is not None:
            scheduled = yield from read_action_pattern(self._client, action or 0)
            self._schedule.note_action(action, scheduled, self.now_ms)
        self._translator.observe(sample, sensors)
        if sensors.behind(self.now_ms):
            self._poll_ms = self.now_ms
        return sample.controls_read

    def _restarted(self, sample: Sample) -> bool:
        """True, once, if the controller has restarted or was out of sight long enough to have."""
        before = self._up_time
        self._up_time = sample.unit.values.get(objects.UP_TIME, 0)
        translator = self._translator
        blind = sample.at_ms - translator.heard_ms > BLIND_MS and not translator.stale
        if before is None or (self._up_time >= before and not blind):
            return False
        self._up_time = None
        self._writer.forgive()
        translator.restart()
        return True

    def _edited(self, sample: Sample, sensors: Sensors) -> bool:
        before = self._database_id
        self._database_id = sample.unit.values.get(objects.DATABASE_ID)
        if self._translator.stale:
            return False
        if self._database_id != before:
            return True
        if sensors.differs and before is not None and self.commanding:
            self.guard.disobeyed(f"in Free it changes {dotted(sensors.differs)}", self.now_ms)
        return sensors.differs is not None

    def _pattern_to_read(self, sample: Sample) -> int | None:
        """If the database must be read before this sample can be understood."""
        translator = self._translator
        database = translator.database
        unit = sample.unit
        if database is None:
            return unit.pattern
        if not (sample.state_read or translator.stale):
            return None
        on_our_account = translator.steered_lately(sample.at_ms) or unit.free_status == FreeStatus.PICKING_UP
        hidden = on_our_account and unit.pattern in (objects.FREE, database.twin.pattern)
        pattern = database.layout.pattern if hidden or unit.flash or unit.preempt else unit.pattern
        return pattern if translator.stale or pattern != database.layout.pattern else None

    def _read_database(self, pattern: int, sensors: Sensors) -> Talk[Sample]:
        """Hands back first. Returns a new sample, since the reading takes a while."""
        self._translator.doubt()
        yield from self._command(checked=False)
        database = yield from read_database(self._client, pattern, self._settings)
        sensors.watch(database)
        sample = yield from sensors.read()
        self._translator.describe(database, sample.unit, self.now_ms)
        return sample
