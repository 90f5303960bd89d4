"""The SNMP agent in front of the table. None of its objects reaches the signal."""

from functools import partial

from edge_ctrl.priority import objects
from edge_ctrl.priority.objects import Key, RequestStatus, Times, read_key, read_request
from edge_ctrl.priority.table import ROWS, Refused, RequestTable, Row
from firmware_bridge.ntcip.responder import Mib, Responder, refusal, reply
from firmware_bridge.ntcip.snmp import Counter, Error, Oid, Packet, Value

_COLUMNS = 10
_NO_KEY = Key(0, bytes(objects.VEHICLE_BYTES), 0, 0, 0)
_IDLE_ROW = Row(_NO_KEY, Times(0, 0), RequestStatus.IDLE_NOT_VALID, 0.0, 0)


class PriorityAgent(Responder):
    def __init__(self, table: RequestTable, community: bytes) -> None:
        mib: Mib = {(*objects.STATUS_BUFFER, instance): self._status_buffer for instance in objects.INSTANCES}
        for column in range(_COLUMNS):
            for at in range(ROWS):
                mib[(*objects.TABLE, column + 1, at + 1)] = partial(self._cell, at, column)
        super().__init__(mib, community)
        self._table = table
        self._asked = _NO_KEY
        self._actions = {
            objects.REQUEST: lambda data: table.request(*read_request(data, objects.TIMES)),
            objects.UPDATE: lambda data: table.update(*read_request(data, objects.TIMES)),
            objects.REQUEST_ABSOLUTE: lambda data: table.request(*read_request(data, objects.ABSOLUTE_TIMES)),
            objects.UPDATE_ABSOLUTE: lambda data: table.update(*read_request(data, objects.ABSOLUTE_TIMES)),
            objects.STATUS_CONTROL: lambda data: self._ask_about(read_key(data)),
            objects.CANCEL: lambda data: table.cancel(read_key(data)),
            objects.CLEAR: lambda data: table.clear(read_key(data)),
        }

    def _set(self, request: Packet) -> Packet:
        """All or nothing."""
        table = self._table
        before = (list(table.rows), list(table.news), self._asked)
        for index, (oid, value) in enumerate(request.bindings, 1):
            if error := self._write(oid, value):
                table.rows, table.news, self._asked = before
                return refusal(request, error, index)
        return reply(request, request.bindings)

    def _write(self, oid: Oid, value: Value) -> Error:
        action = self._actions.get(oid[:-1])
        if action is None or oid[-1] not in objects.INSTANCES:
            return Error.NOT_WRITABLE
        if not isinstance(value, bytes):
            return Error.WRONG_TYPE
        try:
            action(value)
        except ValueError:
            return Error.WRONG_VALUE
        except Refused as refused:
            return refused.error
        return Error.NONE

    def _ask_about(self, key: Key) -> None:
        if self._table.status(key) is RequestStatus.IDLE_NOT_VALID:
            raise Refused(Error.NO_SUCH_NAME)
        self._asked = key

    def _status_buffer(self) -> bytes:
        return self._asked.pack() + bytes([self._table.status(self._asked), 0])

    def _cell(self, at: int, column: int) -> Value:
        row = self._table.rows[at] or _IDLE_ROW
        key = row.key
        cells = (
            *(at + 1, key.request_id, key.vehicle_id, key.class_type, key.class_level, key.strategy),
            *(row.times.service_s, row.times.departure_s, int(row.status), Counter(row.heard_utc_s % 2**32)),
        )
        return cells[column]
