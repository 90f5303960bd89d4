"""Polls the controller.

The link carries one request at a time, and a reply can take as long as a vehicle's pulse. So every request reads
the greens, walks, detectors and clock, and what is needed less often rides along with them, a page at a time.
"""

from collections import deque
from collections.abc import Callable
from enum import Enum, auto

from firmware_bridge.messages import DAY_MS
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.client import Client, Talk, Unusable
from firmware_bridge.ntcip.database import Database
from firmware_bridge.ntcip.detectors import Detectors, Pace
from firmware_bridge.ntcip.pages import Survey
from firmware_bridge.ntcip.settings import Settings
from firmware_bridge.ntcip.snmp import Oid, Value, dotted
from firmware_bridge.ntcip.unit import Sample, Unit


class Page(Enum):
    STATE = auto()
    CONTROLS = auto()
    HEALTH = auto()
    REVIEW = auto()  # a few objects of the database, in turn
    VOLUMES = auto()  # as each period ends


# Each page's period and its place in that period, so that no two fall on one poll.
_TURNS_MS = {Page.STATE: (500, 0), Page.CONTROLS: (500, 200), Page.HEALTH: (1000, 300), Page.REVIEW: (2000, 800)}
_BEHIND_MS = 300  # a page that has waited this long is read without waiting for the next poll
_REVIEWED_AT_ONCE = 10
_LEAST_ROOM = 4  # objects; with less beside those of every poll, a page goes by itself
_TRIES = 2  # an agent that takes few objects at a time needs many replies for one poll
_NEVER_MS = 2**62


class Sensors:
    """Lasts as long as what the survey found holds good. `clock` gives the time in milliseconds."""

    def __init__(self, client: Client, settings: Settings, survey: Survey, clock: Callable[[], int]) -> None:
        self._client = client
        self._survey = survey
        self._clock = clock
        self._channels = frozenset(settings.channels)
        self.detectors = Detectors()
        self.detectors.count_only(survey.counted)
        self.pace = Pace()
        self.uncounted = sorted(set(settings.counting).difference(survey.counted))
        self.differs: Oid | None = None  # an object of the database that is no longer as it was read
        self._database: dict[Oid, Value] = {}
        self._to_review: deque[Oid] = deque()
        self._values: dict[Oid, int] = {}
        self._due_ms = dict.fromkeys(Page, _NEVER_MS)
        self._lamps: list[Value] = []
        self._lamps_ms = 0
        self._lamps_with_state: list[Value] = []
        self._loops: list[Value] = []
        self._sequence: int | None = None  # of the last volumes
        self._complete = False  # every page has been read
        self._polled_ms = 0
        self._day_offset_ms: int | None = None
        self._arrange(survey.phase_groups)

    @property
    def alarms(self) -> frozenset[int]:
        """A channel that cannot be read is as good as failed."""
        values = self._values
        alarms = objects.unpack(values, objects.DETECTOR_ALARMS, self._survey.detector_groups)
        unseen = {n for n in self._channels if (*objects.DETECTORS_ON, objects.group_of(n)) not in values}
        return (alarms & self._channels) | unseen

    def behind(self, now_ms: int) -> bool:
        return now_ms - min(self._due_ms.values()) >= _BEHIND_MS

    def watch(self, database: Database) -> None:
        """From now on it reads only the phases in use, and reviews what was read of the database."""
        self._arrange(database.phase_groups)
        self._database = database.values
        self._to_review = deque(database.values)
        self.differs = None
        self._due_ms[Page.REVIEW] = self._next_turn_ms(Page.REVIEW)
        self.pace.pause()

    def read(self) -> Talk[Sample]:
        due_ms = self._due_ms
        page = min(due_ms, key=due_ms.__getitem__)
        if not self._complete:
            pages = [Page.HEALTH, Page.CONTROLS, Page.STATE]
        else:
            pages = [page] if due_ms[page] <= self._clock() else []
        if not pages:
            yield from self._poll([])
        for page in pages:
            yield from self._read_page(page)
        self._complete = True
        # Lamps may have changed because of a preemption or a new pattern, so those are read before anyone is told.
        for _ in range(_TRIES):
            if self._lamps != self._lamps_with_state:
                yield from self._read_page(Page.STATE)
                pages.append(Page.STATE)
        day_ms = (self._polled_ms + (self._day_offset_ms or 0)) % DAY_MS
        return Sample(self._polled_ms, day_ms, self._lamps_ms, self._unit, Page.STATE in pages, Page.CONTROLS in pages)

    def _arrange(self, phase_groups: list[int]) -> None:
        pages = self._survey.pages(phase_groups)
        self._pages = pages
        self._quick = [*pages.lamps, *pages.loops, pages.clock]
        self._values = {}
        self._unit = Unit(self._values, phase_groups, self._survey.preempt_rows)
        self._complete = False
        self._loops = []

    def _read_page(self, page: Page) -> Talk[None]:
        match page:
            case Page.STATE:
                yield from self._read_state()
            case Page.CONTROLS:
                yield from self._read_controls()
            case Page.HEALTH:
                yield from self._read_numbers(self._pages.health)
            case Page.REVIEW:
                yield from self._review()
            case Page.VOLUMES:
                yield from self._read_volumes()
        self._due_ms[page] = self._next_turn_ms(page)

    def _next_turn_ms(self, page: Page) -> int:
        if page not in _TURNS_MS:
            return _NEVER_MS
        period_ms, place_ms = _TURNS_MS[page]
        now_ms = self._clock()
        return now_ms + period_ms - (now_ms - place_ms) % period_ms

    def _read_state(self) -> Talk[None]:
        first, *others = self._parts(self._pages.state)
        self._keep(first, (yield from self._poll(first)))
        lamps = self._lamps
        for part in others:
            self._keep(part, (yield from self._poll(part)))
        self._lamps_with_state = lamps
        if self._values.get(objects.VOLUME_SEQUENCE) != self._sequence:
            self._due_ms[Page.VOLUMES] = min(self._due_ms[Page.VOLUMES], self._clock())

    def _read_controls(self) -> Talk[None]:
        controls = self._pages.controls
        before = [self._values.get(oid) for oid in controls]
        yield from self._read_numbers(controls)
        if before != [self._values[oid] for oid in controls]:
            self._lamps_with_state = []  # a restart or a preemption may have cleared them, so the state is read too

    def _read_volumes(self) -> Talk[None]:
        values = self._values
        volumes = self._pages.volumes
        sequence = values[objects.VOLUME_SEQUENCE]
        yield from self._read_numbers([*volumes.values(), objects.VOLUME_SEQUENCE])
        if values[objects.VOLUME_SEQUENCE] == sequence:  # or else they may be of two periods
            self.detectors.reconcile(sequence, {channel: values[oid] for channel, oid in volumes.items()})
            self._sequence = sequence

    def _review(self) -> Talk[None]:
        """Not every controller marks an edit, and none marks times that change when it runs free."""
        oids = list(self._to_review)[:_REVIEWED_AT_ONCE]
        self._to_review.rotate(-len(oids))
        for part in self._parts(oids):
            found = yield from self._poll(part)
            differing = [oid for oid in part if found.get(oid) != self._database[oid]]
            if differing:
                yield from self._read_numbers(self._pages.health)  # it shows whether that was an edit
                self.differs = differing[0]

    def _read_numbers(self, oids: list[Oid]) -> Talk[None]:
        for part in self._parts(oids):
            self._keep(part, (yield from self._poll(part)))

    def _parts(self, oids: list[Oid]) -> list[list[Oid]]:
        room = self._client.most_read - len(self._quick)
        if room < _LEAST_ROOM or len(oids) <= room:
            return [oids]
        return [oids[first : first + room] for first in range(0, len(oids), room)]

    def _poll(self, along: list[Oid]) -> Talk[dict[Oid, Value]]:
        pages = self._pages
        asked_ms = self._clock()
        found = yield from self._client.get(self._quick + along, _TRIES)
        self._keep(self._quick, found)
        self._polled_ms = self._clock()
        lamps = [found[oid] for oid in pages.lamps]
        if lamps != self._lamps:
            self._lamps = lamps
            self._lamps_ms = self._polled_ms
        self._note_loops([found[oid] for oid in pages.loops], (asked_ms + self._polled_ms) // 2)
        self.pace.observe(self._polled_ms)
        self._note_clock(self._values[pages.clock], asked_ms)
        return found

    def _keep(self, oids: list[Oid], found: dict[Oid, Value]) -> None:
        for oid in oids:
            value = found.get(oid)
            if not isinstance(value, int):
                raise Unusable(f"object {dotted(oid)} is missing")
            self._values[oid] = value

    def _note_loops(self, loops: list[Value], at_ms: int) -> None:
        occupied = self.detectors.occupied
        if loops != self._loops:
            self._loops = loops
            occupied = objects.unpack(self._values, objects.DETECTORS_ON, self._survey.detector_groups) & self._channels
        self.detectors.observe(occupied, at_ms)

    def _note_clock(self, time_s: int, asked_ms: int) -> None:
        """The clock gives whole seconds. Each reading narrows down when they tick."""
        local_ms = 1000 * (time_s + self._values.get(objects.TIME_DIFFERENTIAL, 0))
        least_ms = local_ms - self._polled_ms
        most_ms = local_ms + 999 - asked_ms
        known_ms = self._day_offset_ms
        if known_ms is None or known_ms > most_ms + 1000:
            self._day_offset_ms = least_ms
        else:
            self._day_offset_ms = min(max(known_ms, least_ms), most_ms)
