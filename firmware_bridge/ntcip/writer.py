"""Writes commands, keeps them from lapsing, clears them, and knows which values in the controller are its own."""

from collections.abc import Mapping

from firmware_bridge.messages import Recall
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.client import Client, Rejected, Talk, Unanswered
from firmware_bridge.ntcip.database import Database
from firmware_bridge.ntcip.snmp import Oid
from firmware_bridge.steering.controls import Controls

_RENEW_MS = 1000
_IN_FLIGHT_MS = 5000  # how long a SET with no reply may yet take effect
_GIVE_UP_MS = 3000
_TRIES = 2
_CONTROLS = objects.controls((1, 2))


def control_values(controls: Controls, database: Database, green: frozenset[int]) -> dict[Oid, int]:
    """Every control object's value, in an order that is safe one at a time.

    A force-off goes before the hold that it replaces, so that no green gaps out ahead of one that must end first.
    """
    calls = set(controls.call)
    for phase, recall in database.recalls.items():
        # On many makes a call also extends a green, as a maximum recall should.
        if recall is Recall.MAXIMUM or (recall is Recall.MINIMUM and phase not in green):
            calls.add(phase)
    columns = {
        objects.CALL: frozenset(calls),
        objects.OMIT: controls.omit | database.omitted,
        objects.FORCE_OFF: controls.force_off,
        objects.HOLD: controls.hold,
    }
    if database.layout.walked:
        columns[objects.PED_CALL] = controls.ped_call
    groups = database.phase_groups
    values = {(*column, group): objects.pack(on, group) for column, on in columns.items() for group in groups}
    if database.recycle_rings:
        rings = [ring for phase, ring in database.recycle_rings.items() if phase in controls.ped_recycle]
        values[objects.PED_RECYCLE] = objects.pack(rings, 1)
    return values | {objects.SYSTEM_PATTERN: database.twin.pattern}


class Writer:
    def __init__(self, client: Client) -> None:
        self._client = client
        self.owned: set[Oid] = set()  # may hold a command of ours
        self.sent_ms: int | None = None
        self.trouble = ""
        self._written: dict[Oid, int] = {}
        self._written_ms = 0
        self._uncertain: dict[tuple[Oid, int], int] = {}  # until when
        self._failing_ms: int | None = None

    def due(self, values: Mapping[Oid, int], now_ms: int, checked: bool, backup_ms: int) -> bool:
        """Renewals wait until the objects were just `checked`, so as not to wipe out another master's traces."""
        if self.trouble and self.sent_ms is not None and now_ms - self.sent_ms < _RENEW_MS:
            return False
        if not values:
            return bool(self.owned)
        renew = checked and now_ms - self._written_ms >= min(_RENEW_MS, backup_ms // 4)
        return renew or values != self._written or self._failing_ms is not None

    def write(self, values: Mapping[Oid, int], now_ms: int) -> Talk[None]:
        """With no values, clears."""
        self.owned |= values.keys()
        self.sent_ms = now_ms
        bindings = dict(values) or dict.fromkeys(sorted(self.owned, key=_clearing_order), 0)
        try:
            yield from self._client.set(bindings, _TRIES)
        except (Unanswered, Rejected) as error:
            self._fail(bindings, error, now_ms)
        else:
            self._settle(values, now_ms)

    def strangers(self, read: Mapping[Oid, int], now_ms: int, backup_ms: int) -> list[Oid]:
        """The control objects that hold what this driver did not write."""
        controls = {oid: read[oid] for oid in _CONTROLS if oid in read}
        if self.trouble and not any(controls.values()):
            self._settle({}, now_ms)  # nothing is left to clear
        may_have_lapsed = now_ms - self._written_ms >= backup_ms - _RENEW_MS // 2
        found = []
        for oid, value in controls.items():
            if not (self._ours(oid, value, now_ms) or (may_have_lapsed and not value)):
                found.append(oid)
        if objects.SYSTEM_PATTERN in found:
            self.owned.discard(objects.SYSTEM_PATTERN)  # it is no longer ours to clear
        return found

    def forgive(self) -> None:
        """A controller that was answering nothing has not refused anything."""
        self._failing_ms = None
        self.trouble = ""

    def _ours(self, oid: Oid, value: int, now_ms: int) -> bool:
        written = self._written.get(oid, 0)
        if value == written:
            return True
        in_flight = [sent for (one, sent), until_ms in self._uncertain.items() if one == oid and until_ms > now_ms]
        # A force-off clears itself as its green ends, and a pedestrian call may as it is served.
        if oid[:-1] in (objects.FORCE_OFF, objects.PED_CALL):
            return any(value & ~sent == 0 for sent in (written, *in_flight))
        return value in in_flight

    def _fail(self, bindings: dict[Oid, int], error: Exception, now_ms: int) -> None:
        self._uncertain = {key: until_ms for key, until_ms in self._uncertain.items() if until_ms > now_ms}
        self._uncertain.update(dict.fromkeys(bindings.items(), now_ms + _IN_FLIGHT_MS))
        if self._failing_ms is None:
            self._failing_ms = now_ms
        if isinstance(error, Rejected):
            self.trouble = f"a command was answered with {error}"
        elif now_ms - self._failing_ms >= _GIVE_UP_MS:
            self.trouble = "commands are not answered"

    def _settle(self, values: Mapping[Oid, int], now_ms: int) -> None:
        self._written = dict(values)
        self._written_ms = now_ms
        self.owned = set(values)
        self._failing_ms = None
        self.trouble = ""


def _clearing_order(oid: Oid) -> tuple[bool, bool, Oid]:
    """The pattern goes back first and the holds go last, so that no phase gaps out in between."""
    return oid != objects.SYSTEM_PATTERN, oid[:-1] == objects.HOLD, oid
