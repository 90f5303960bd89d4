"""NTCIP 1211's objects, as other implementations have them. The standard's own text was not at hand."""

import struct
from dataclasses import dataclass
from enum import IntEnum

from firmware_bridge.ntcip.snmp import Oid

ROOT: Oid = (1, 3, 6, 1, 4, 1, 1206, 4, 2, 11)
TABLE = (*ROOT, 1, 1, 1)
REQUEST = (*ROOT, 2, 1)
UPDATE = (*ROOT, 2, 2)
STATUS_CONTROL = (*ROOT, 2, 3)
STATUS_BUFFER = (*ROOT, 2, 4)
CANCEL = (*ROOT, 2, 5)
CLEAR = (*ROOT, 2, 6)
REQUEST_ABSOLUTE = (*ROOT, 2, 8)
UPDATE_ABSOLUTE = (*ROOT, 2, 9)
INSTANCES = (0, 1)  # a scalar's is 0, but some senders use 1

MAX_PACKET_BYTES = 484  # what every SNMP agent must take; a request is about 100
VEHICLE_BYTES = 17
KEY = struct.Struct(f">B{VEHICLE_BYTES}sBBB")
TIMES = struct.Struct(">HH")
ABSOLUTE_TIMES = struct.Struct(">HHI")
_LOWEST_CLASS = 10


class RequestStatus(IntEnum):
    """Those that a node gives. It weighs all buses together, so none overrides another."""

    IDLE_NOT_VALID = 1
    READY_QUEUED = 2
    READY_OVERRIDDEN = 3
    ACTIVE_PROCESSING = 4
    CLOSED_CANCELED = 8
    RESERVICE_ERROR = 9
    CLOSED_TIME_TO_LIVE_ERROR = 10
    CLOSED_TIMER_ERROR = 11
    CLOSED_STRATEGY_ERROR = 12
    CLOSED_COMPLETED = 13
    CLOSED_FLASH = 15

    @property
    def live(self) -> bool:
        return RequestStatus.READY_QUEUED <= self <= RequestStatus.ACTIVE_PROCESSING


@dataclass(frozen=True)
class Key:
    request_id: int
    vehicle_id: bytes
    class_type: int
    class_level: int
    strategy: int

    @property
    def vehicle(self) -> str:
        """Senders pad on either side. Buses that give no ID are told apart by their requests' numbers."""
        bare = self.vehicle_id.strip(b"\0 ")
        if not bare:
            return f"#{self.request_id}"
        text = bare.decode("latin-1")
        return text if text.isascii() and text.isprintable() else self.vehicle_id.hex().lstrip("0")

    def pack(self) -> bytes:
        return KEY.pack(self.request_id, self.vehicle_id, self.class_type, self.class_level, self.strategy)


@dataclass(frozen=True)
class Times:
    service_s: int  # until the bus is at the stop line
    departure_s: int  # until it has left
    sent_utc_s: int = 0  # from which those count; 0 for the moment that the message arrives


def read_key(data: bytes) -> Key:
    """Raises ValueError for a wrong length, or a number out of range."""
    if len(data) != KEY.size:
        raise ValueError("a key has the wrong length")
    key = Key(*KEY.unpack(data))
    ranked = 1 <= key.class_type <= _LOWEST_CLASS and 1 <= key.class_level <= _LOWEST_CLASS
    if not (key.request_id and key.strategy and ranked):
        raise ValueError("a key is out of range")
    return key


def read_request(data: bytes, layout: struct.Struct) -> tuple[Key, Times]:
    """Raises ValueError, as `read_key` does."""
    if len(data) != KEY.size + layout.size:
        raise ValueError("a request has the wrong length")
    times = Times(*layout.unpack(data[KEY.size :]))
    if not (times.service_s and times.departure_s):
        raise ValueError("a time is out of range")
    return read_key(data[: KEY.size]), times
