"""The table of requests: which are taken, how long each lives, and what its sender is told."""

from dataclasses import dataclass, replace

from edge_ctrl.estimate.requests import BusRequest, RequestEnd, RequestProgress, Stage
from edge_ctrl.priority.objects import Key, RequestStatus, Times
from edge_ctrl.site.corridor import Priority
from firmware_bridge.ntcip.snmp import Error

ROWS = 10
_CLOCKS_APART_S = 5  # a request may seem to be from this far in the future
_STATUSES = {
    Stage.WAITING: RequestStatus.READY_QUEUED,
    Stage.PREEMPTED: RequestStatus.READY_OVERRIDDEN,
    Stage.WEIGHED: RequestStatus.ACTIVE_PROCESSING,
    Stage.SERVED: RequestStatus.CLOSED_COMPLETED,
    Stage.MISSED: RequestStatus.CLOSED_TIMER_ERROR,
    Stage.FLASH: RequestStatus.CLOSED_FLASH,
}


class Refused(Exception):
    def __init__(self, error: Error) -> None:
        self.error = error


@dataclass(frozen=True)
class Row:
    key: Key
    times: Times
    status: RequestStatus
    since_s: float  # when it was opened, or closed
    heard_utc_s: int


class RequestTable:
    """Call `advance` first. What the node must be told gathers in `news`."""

    def __init__(self, settings: Priority) -> None:
        self._settings = settings
        self.rows: list[Row | None] = [None] * ROWS
        self.news: list[BusRequest | RequestEnd] = []
        self._served_s: dict[int, float] = {}  # by class type
        self._now_s = 0.0
        self._utc_s = 0

    def advance(self, now_s: float, utc_s: int) -> None:
        self._now_s = now_s
        self._utc_s = utc_s
        for at, row in enumerate(self.rows):
            if row is None or now_s - row.since_s < self._settings.time_to_live_s:
                continue
            if row.status.live:
                self._end(at, row, RequestStatus.CLOSED_TIME_TO_LIVE_ERROR)
            else:
                self.rows[at] = None

    def request(self, key: Key, times: Times) -> None:
        """One that is sent again, because the reply was lost, is an update."""
        if self.status(key).live:
            self.update(key, times)
            return
        row = Row(key, times, RequestStatus.READY_QUEUED, self._now_s, self._utc_s)
        fault = self._class_fault(key) or self._time_fault(row)
        if not fault:
            # A bus counts once, so its new request takes over from any earlier one.
            for at, earlier in self._live_rows(key.vehicle):
                self._end(at, earlier, RequestStatus.CLOSED_CANCELED)
            self._tell(row)
        self.rows[self._room_for(key)] = replace(row, status=fault) if fault else row

    def update(self, key: Key, times: Times) -> None:
        """It does not reopen a closed request, nor lengthen a request's life."""
        at, row = self._find(key)
        if not row.status.live:
            return
        row = replace(row, times=times, heard_utc_s=self._utc_s)
        if fault := self._time_fault(row):
            self._end(at, row, fault)
        else:
            self.rows[at] = row
            self._tell(row)

    def cancel(self, key: Key) -> None:
        at, row = self._find(key)
        if row.status.live:
            self._end(at, row, RequestStatus.CLOSED_CANCELED)

    def clear(self, key: Key) -> None:
        at, row = self._find(key)
        if row.status.live:
            raise Refused(Error.GEN_ERR)
        self.rows[at] = None

    def status(self, key: Key) -> RequestStatus:
        return next((row.status for row in self.rows if row and row.key == key), RequestStatus.IDLE_NOT_VALID)

    def note(self, progress: RequestProgress) -> None:
        status = _STATUSES[progress.stage]
        for at, row in self._live_rows(progress.vehicle):
            self.rows[at] = replace(row, status=status, since_s=row.since_s if status.live else self._now_s)
            if progress.stage is Stage.SERVED:
                self._served_s[row.key.class_type] = self._now_s

    def _find(self, key: Key) -> tuple[int, Row]:
        for at, row in enumerate(self.rows):
            if row and row.key == key:
                return at, row
        raise Refused(Error.NO_SUCH_NAME)

    def _live_rows(self, vehicle: str) -> list[tuple[int, Row]]:
        return [(at, row) for at, row in enumerate(self.rows) if row and row.status.live and row.key.vehicle == vehicle]

    def _room_for(self, key: Key) -> int:
        """Many senders never clear their rows, so the one that has been closed longest makes way."""
        if self.status(key) is not RequestStatus.IDLE_NOT_VALID:
            return self._find(key)[0]
        if None in self.rows:
            return self.rows.index(None)
        closed = [(row.since_s, at) for at, row in enumerate(self.rows) if row and not row.status.live]
        if not closed:
            raise Refused(Error.NO_SUCH_NAME)
        return min(closed)[1]

    def _class_fault(self, key: Key) -> RequestStatus | None:
        settings = self._settings
        if key.class_type not in settings.classes or key.strategy not in settings.strategy:
            return RequestStatus.CLOSED_STRATEGY_ERROR
        served_s = self._served_s.get(key.class_type)
        if served_s is not None and self._now_s - served_s < settings.reservice_s:
            return RequestStatus.RESERVICE_ERROR
        return None

    def _time_fault(self, row: Row) -> RequestStatus | None:
        times = row.times
        age_s = self._age_s(times)
        if times.departure_s < times.service_s or not -_CLOCKS_APART_S <= age_s < times.departure_s:
            return RequestStatus.CLOSED_TIMER_ERROR
        if self._now_s + times.service_s - age_s > row.since_s + self._settings.time_to_live_s:
            return RequestStatus.CLOSED_TIME_TO_LIVE_ERROR
        return None

    def _age_s(self, times: Times) -> int:
        return self._utc_s - times.sent_utc_s if times.sent_utc_s else 0

    def _tell(self, row: Row) -> None:
        age_s = max(0, self._age_s(row.times))
        arrives_s = max(1, row.times.service_s - age_s)
        self.news.append(BusRequest(row.key.vehicle, row.key.strategy, arrives_s, row.times.departure_s - age_s))

    def _end(self, at: int, row: Row, status: RequestStatus) -> None:
        self.rows[at] = replace(row, status=status, since_s=self._now_s)
        self.news.append(RequestEnd(row.key.vehicle))
