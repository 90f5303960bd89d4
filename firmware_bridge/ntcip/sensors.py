"""Polls the controller: greens, detectors and the clock every time, and the rest twice a second."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from firmware_bridge.messages import DAY_MS
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.client import Client, Talk, Unusable
from firmware_bridge.ntcip.layout import TRIES
from firmware_bridge.ntcip.snmp import Oid, dotted
from firmware_bridge.rings import MAX_PHASES

_FULL_MS = 500
_MAX_PREEMPTS = 16
_LAMPS = (objects.YELLOWS, objects.WALKS, objects.PED_CLEARS, objects.PED_CALLS)
_UNIT = (
    objects.PATTERN_STATUS,
    objects.CYCLE_LEFT_S,
    objects.CONTROL_STATUS,
    objects.FLASH_STATUS,
    objects.BACKUP_S,
    objects.USER_BACKUP_S,
    objects.SCHEDULED_ACTION,
    objects.DATABASE_ID,
    objects.UP_TIME,
    objects.SYSTEM_PATTERN,
)


@dataclass(frozen=True)
class Unit:
    """What is read twice a second, and whenever a green changes. A missing object is None, or empty."""

    values: dict[Oid, int]
    pattern: int
    flash: bool | None
    preempt: bool | None
    yellow: frozenset[int]
    walk: frozenset[int]
    ped_clear: frozenset[int]
    ped_calls: frozenset[int]
    alarms: frozenset[int]


@dataclass(frozen=True)
class Sample:
    at_ms: int
    day_ms: int
    green: frozenset[int]
    occupied: frozenset[int]
    unit: Unit
    full: bool  # the unit was read just now

    @property
    def second_ms(self) -> int:
        """When the controller's clock last ticked."""
        return self.at_ms - self.day_ms % 1000


class Sensors:
    """`channels` are the detectors that matter, and `clock` gives the time in milliseconds."""

    def __init__(self, client: Client, channels: Collection[int], clock: Callable[[], int]) -> None:
        self._client, self._channels, self._clock = client, frozenset(channels), clock
        self._detector_groups = sorted(set(map(objects.group_of, channels)))
        self._phase_groups: list[int] = []
        self._quick: list[Oid] = []
        self._slow: list[Oid] = []
        self._unseen = frozenset[int]()
        self._day_offset_ms: int | None = None
        self._full_due_ms = 0
        self._last: Sample | None = None

    def forget(self) -> None:
        """Find out again which objects there are."""
        self._quick, self._last = [], None

    def read(self, full: bool = False) -> Talk[Sample]:
        if not self._quick:
            yield from self._probe()
        asked_ms = self._clock()
        values = yield from self._require(self._quick)
        at_ms, last = self._clock(), self._last
        green = objects.unpack(values, objects.GREENS, self._phase_groups)
        # A green may have changed because of a preemption or a new pattern, so those are read with it.
        if full or last is None or green != last.green or at_ms >= self._full_due_ms:
            unit = self._unit((yield from self._require(self._slow)))
            self._full_due_ms = (self._clock() // _FULL_MS + 1) * _FULL_MS
        else:
            unit = last.unit
        local_s = values[self._quick[-1]] + unit.values.get(objects.TIME_DIFFERENTIAL, 0)
        occupied = objects.unpack(values, objects.DETECTORS_ON, self._detector_groups) & self._channels
        day_ms = self._day_ms(local_s, asked_ms, at_ms)
        self._last = Sample(at_ms, day_ms, green, occupied, unit, last is None or unit is not last.unit)
        return self._last

    def _require(self, oids: list[Oid]) -> Talk[dict[Oid, int]]:
        # A poll is worth one more try, since an agent that takes few objects at a time needs many replies.
        values = yield from self._client.numbers(oids, 2)
        if len(values) < len(oids):
            raise Unusable(f"object {dotted(next(oid for oid in oids if oid not in values))} is missing")
        return values

    def _day_ms(self, local_s: int, asked_ms: int, at_ms: int) -> int:
        """The clock gives whole seconds. Each reading narrows down when they tick."""
        low_ms, high_ms = local_s * 1000 - at_ms, local_s * 1000 + 999 - asked_ms
        known_ms = self._day_offset_ms
        self._day_offset_ms = (
            low_ms if known_ms is None or known_ms > high_ms + 1000 else min(max(known_ms, low_ms), high_ms)
        )
        return (at_ms + self._day_offset_ms) % DAY_MS

    def _probe(self) -> Talk[None]:
        sizes = yield from self._client.numbers([objects.MAX_PHASES, objects.MAX_PREEMPTS], TRIES)
        phases = min(max(sizes.get(objects.MAX_PHASES, 1), 1), MAX_PHASES)
        self._phase_groups = groups = list(range(1, objects.group_of(phases) + 1))
        detectors: list[Oid] = [(*objects.DETECTORS_ON, group) for group in self._detector_groups]
        slow = [*_UNIT, *((*column, group) for column in (*_LAMPS, *objects.PHASE_CONTROLS) for group in groups)]
        slow += [(*objects.DETECTOR_ALARMS, group) for group in self._detector_groups]
        choices = [objects.LOCAL_TIME, objects.TIME_DIFFERENTIAL, objects.ACTIVE_PREEMPT]
        found = yield from self._client.numbers([*detectors, *slow, *choices], TRIES)
        preempts: list[Oid] = [objects.ACTIVE_PREEMPT]
        if objects.ACTIVE_PREEMPT not in found:
            rows = range(1, min(sizes.get(objects.MAX_PREEMPTS, 0), _MAX_PREEMPTS) + 1)
            preempts = list((yield from self._client.numbers([(*objects.PREEMPT_STATE, n) for n in rows], TRIES)))
        # Reading the short alarms clears a bit that a central system may rely on, so they are the last resort.
        if not preempts or objects.FLASH_STATUS not in found:
            preempts += yield from self._client.numbers([objects.SHORT_ALARMS], TRIES)
        if objects.LOCAL_TIME not in found:
            slow.append(objects.TIME_DIFFERENTIAL)
        self._slow = [oid for oid in slow if oid in found or oid == objects.PATTERN_STATUS] + preempts
        self._unseen = frozenset(n for n in self._channels if (*objects.DETECTORS_ON, objects.group_of(n)) not in found)
        self._quick = [*((*objects.GREENS, group) for group in groups), *(oid for oid in detectors if oid in found)]
        self._quick.append(objects.LOCAL_TIME if objects.LOCAL_TIME in found else objects.GLOBAL_TIME)

    def _unit(self, values: dict[Oid, int]) -> Unit:
        pattern = values[objects.PATTERN_STATUS]
        preempts = [n not in objects.PREEMPT_IDLE for oid, n in values.items() if oid[:-1] == objects.PREEMPT_STATE]
        flashes = [values[objects.FLASH_STATUS] != objects.NOT_FLASHING] if objects.FLASH_STATUS in values else []
        if objects.ACTIVE_PREEMPT in values:
            preempts.append(values[objects.ACTIVE_PREEMPT] > 0)
        if objects.SHORT_ALARMS in values:
            preempts.append(bool(values[objects.SHORT_ALARMS] & objects.PREEMPT_ALARM))
            flashes.append(bool(values[objects.SHORT_ALARMS] & objects.FLASH_ALARM))
        yellow, walk, ped_clear, ped_calls = (objects.unpack(values, column, self._phase_groups) for column in _LAMPS)
        return Unit(
            values=values,
            pattern=pattern if 0 < pattern < objects.FREE else objects.FREE,
            flash=pattern == objects.FLASH or max(flashes, default=None),
            preempt=max(preempts, default=None),
            yellow=yellow,
            walk=walk,
            ped_clear=ped_clear,
            ped_calls=ped_calls,
            alarms=objects.unpack(values, objects.DETECTOR_ALARMS, self._detector_groups) & self._channels
            | self._unseen,
        )
