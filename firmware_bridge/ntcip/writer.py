"""Writes commands, keeps them from lapsing, clears them, and knows which values in the controller are its own."""

from collections.abc import Mapping

from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.client import Client, Rejected, Talk, Unanswered
from firmware_bridge.ntcip.snmp import Oid

_RENEW_MS = 1000
_IN_FLIGHT_MS = 5000  # how long a SET with no reply may yet take effect
_GIVE_UP_MS = 3000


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
        """With no values, clears. The pattern goes back first, so that no phase gaps out in between."""
        self.owned |= values.keys()
        order = sorted(self.owned, key=lambda oid: (oid != objects.SYSTEM_PATTERN, oid[:-1] == objects.HOLD, oid))
        bindings, self.sent_ms = dict(values) or dict.fromkeys(order, 0), now_ms
        try:
            yield from self._client.set(bindings, tries=2)
        except (Unanswered, Rejected) as error:
            self._uncertain = {key: until_ms for key, until_ms in self._uncertain.items() if until_ms > now_ms}
            self._uncertain.update(dict.fromkeys(bindings.items(), now_ms + _IN_FLIGHT_MS))
            self._failing_ms = now_ms if self._failing_ms is None else self._failing_ms
            if isinstance(error, Rejected):
                self.trouble = f"a command was answered with {error}"
            elif now_ms - self._failing_ms >= _GIVE_UP_MS:
                self.trouble = "commands are not answered"
        else:
            self._settle(values, now_ms)

    def strangers(self, read: Mapping[Oid, int], now_ms: int, backup_ms: int) -> list[Oid]:
        """The control objects that hold what this driver did not write."""
        controls = {o: n for o, n in read.items() if o[:-1] in objects.PHASE_CONTROLS or o == objects.SYSTEM_PATTERN}
        if self.trouble and not any(controls.values()):
            self._settle({}, now_ms)  # nothing is left to clear
        lapsed = now_ms - self._written_ms >= backup_ms - _RENEW_MS // 2
        found = [
            oid for oid, value in controls.items() if not (self._ours(oid, value, now_ms) or (lapsed and not value))
        ]
        if objects.SYSTEM_PATTERN in found:
            self.owned.discard(objects.SYSTEM_PATTERN)  # it is no longer ours to clear
        return found

    def _ours(self, oid: Oid, value: int, now_ms: int) -> bool:
        candidates = [self._written.get(oid, 0)]
        candidates += [sent for (one, sent), until_ms in self._uncertain.items() if one == oid and until_ms > now_ms]
        # A force-off clears itself as its green ends, and a pedestrian call may as it is served.
        fades = oid[:-1] in (objects.FORCE_OFF, objects.PED_CALL)
        return any(value & ~sent == 0 if fades else value == sent for sent in candidates)

    def _settle(self, values: Mapping[Oid, int], now_ms: int) -> None:
        self._written, self._written_ms, self.owned = dict(values), now_ms, set(values)
        self._failing_ms, self.trouble = None, ""
