"""Finds out which objects a controller has, and sorts them by how often they are read."""

from dataclasses import dataclass

from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.client import TRIES, Client, Talk
from firmware_bridge.ntcip.detectors import LONGEST_PERIOD_S
from firmware_bridge.ntcip.settings import Settings
from firmware_bridge.ntcip.snmp import Oid
from firmware_bridge.rings import MAX_PHASES

_MAX_PREEMPTS = 16
_STATE_COLUMNS = (objects.YELLOWS, objects.PED_CLEARS, objects.CALLS, objects.PED_CALLS)
_STATE = (
    objects.PATTERN_STATUS,
    objects.FREE_STATUS,
    objects.CYCLE_LEFT_S,
    objects.CONTROL_STATUS,
    objects.FLASH_STATUS,
    objects.ALARMS_2,
    objects.ACTIVE_PREEMPT,
    objects.UP_TIME,
)
_HEALTH = (objects.BACKUP_S, objects.USER_BACKUP_S, objects.SCHEDULED_ACTION, objects.DATABASE_ID)
_VOLUME_SETTINGS = (objects.VOLUME_SEQUENCE, objects.VOLUME_PERIOD_S, objects.LONG_VOLUME_PERIOD_S)


@dataclass(frozen=True)
class Pages:
    """Every poll reads the lamps, the loops and the clock, and takes one of the pages along."""

    lamps: list[Oid]
    loops: list[Oid]
    clock: Oid
    state: list[Oid]
    controls: list[Oid]
    health: list[Oid]
    volumes: dict[int, Oid]  # by channel


@dataclass(frozen=True)
class Survey:
    """The objects that answered."""

    found: frozenset[Oid]
    phase_groups: list[int]
    detector_groups: list[int]
    preempt_rows: list[Oid]
    counted: list[int]  # channels whose volumes are of use

    def pages(self, phase_groups: list[int]) -> Pages:
        state = [*_STATE, *objects.cells(_STATE_COLUMNS, phase_groups), objects.SHORT_ALARMS, *self.preempt_rows]
        if self.counted:
            state.append(objects.VOLUME_SEQUENCE)
        health = [*_HEALTH, *objects.cells([objects.DETECTOR_ALARMS], self.detector_groups)]
        local = objects.LOCAL_TIME in self.found
        if not local:
            health.append(objects.TIME_DIFFERENTIAL)
        greens = objects.cells([objects.GREENS], phase_groups)
        return Pages(
            lamps=greens + self._present(objects.cells([objects.WALKS], phase_groups)),
            loops=self._present(objects.cells([objects.DETECTORS_ON], self.detector_groups)),
            clock=objects.LOCAL_TIME if local else objects.GLOBAL_TIME,
            state=self._present(state),
            controls=self._present(objects.controls(phase_groups)),
            health=self._present(health),
            volumes={channel: (*objects.VOLUME, channel) for channel in self.counted},
        )

    def _present(self, oids: list[Oid]) -> list[Oid]:
        # The pattern is essential, so it is asked for even if it was missing, and then reported.
        return [oid for oid in oids if oid in self.found or oid == objects.PATTERN_STATUS]


def survey(client: Client, settings: Settings) -> Talk[Survey]:
    sizes = yield from client.numbers([objects.MAX_PHASES, objects.MAX_PREEMPTS, *_VOLUME_SETTINGS], TRIES)
    last_phase = min(max(sizes.get(objects.MAX_PHASES, 1), 1), MAX_PHASES)
    phase_groups = objects.groups_of(range(1, last_phase + 1))
    detector_groups = objects.groups_of(settings.channels)
    wanted = [*_STATE, *_HEALTH, *objects.controls(phase_groups), objects.LOCAL_TIME, objects.TIME_DIFFERENTIAL]
    wanted += objects.cells((objects.WALKS, *_STATE_COLUMNS), phase_groups)
    wanted += objects.cells((objects.DETECTORS_ON, objects.DETECTOR_ALARMS), detector_groups)
    found = yield from client.numbers(wanted, TRIES)
    preempts: dict[Oid, int] = {}
    if objects.ACTIVE_PREEMPT not in found:
        rows = range(1, min(sizes.get(objects.MAX_PREEMPTS, 0), _MAX_PREEMPTS) + 1)
        preempts = yield from client.numbers(objects.cells([objects.PREEMPT_STATE], rows), TRIES)
    shows_preemption = objects.ACTIVE_PREEMPT in found or preempts
    if not (shows_preemption and objects.FLASH_STATUS in found and objects.ALARMS_2 in found):
        # Reading these clears a bit that a central system may want in every cycle, so they are the last resort.
        found |= yield from client.numbers([objects.SHORT_ALARMS], TRIES)
    counted = yield from _counted_channels(client, settings, sizes)
    return Survey(frozenset({*sizes, *found, *preempts}), phase_groups, detector_groups, list(preempts), counted)


def _counted_channels(client: Client, settings: Settings, sizes: dict[Oid, int]) -> Talk[list[int]]:
    period_s = sizes.get(objects.VOLUME_PERIOD_S) or sizes.get(objects.LONG_VOLUME_PERIOD_S, 0)
    if objects.VOLUME_SEQUENCE not in sizes or not 0 < period_s <= LONGEST_PERIOD_S:
        return []
    columns = (objects.DETECTOR_OPTIONS, objects.VOLUME)
    found = yield from client.numbers(objects.cells(columns, settings.counting), TRIES)
    counted = []
    for channel in settings.counting:
        options = found.get((*objects.DETECTOR_OPTIONS, channel), objects.COLLECTS_VOLUME)
        if options & objects.COLLECTS_VOLUME and (*objects.VOLUME, channel) in found:
            counted.append(channel)
    return counted
