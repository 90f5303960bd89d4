"""Takes a feed apart one entity at a time. Decoded whole, it would take many times its own size in memory."""

from collections.abc import Iterator
from typing import Any

from google.protobuf.message import DecodeError
from google.transit import gtfs_realtime_pb2

from edge_ctrl.gtfs.records import TOO_MUCH_MEMORY, FeedError

MAX_ENTITIES = 100_000
MAX_ENTITY_BYTES = 500_000  # a trip of 200 stops takes about 10 kB

_DAMAGED = "is not GTFS-Realtime, or is cut short; use the feed's protobuf form"
_HEADER_FIELD = 1
_ENTITY_FIELD = 2
# Protobuf's wire types.
_VARINT = 0
_DELIMITED = 2
_FIXED_BYTES = {1: 8, 5: 4}
_LONGEST_VARINT_BYTES = 10


def header(data: bytes) -> Any:
    """Also checks the feed's outline, so that one past a limit is refused before any entity is decoded."""
    found = None
    entity_count = 0
    other_count = 0
    for number, body in _fields(data):
        if number == _ENTITY_FIELD:
            entity_count += 1
        else:
            other_count += 1
        if max(entity_count, other_count) > MAX_ENTITIES:
            raise FeedError(f"has more than {MAX_ENTITIES:,} entities; use a feed of fewer routes")
        if number == _HEADER_FIELD:
            found = _decode(gtfs_realtime_pb2.FeedHeader, body)
    if found is None:
        raise FeedError(_DAMAGED)
    return found


def entities(data: bytes) -> Iterator[Any]:
    """All but the deleted ones."""
    for number, body in _fields(data):
        if number == _ENTITY_FIELD:
            entity = _decode(gtfs_realtime_pb2.FeedEntity, body)
            if not entity.is_deleted:
                yield entity


def _decode(kind: Any, body: memoryview) -> Any:
    if len(body) > MAX_ENTITY_BYTES:
        raise FeedError(TOO_MUCH_MEMORY)
    try:
        return kind.FromString(bytes(body))
    except (DecodeError, UnicodeDecodeError):
        raise FeedError(_DAMAGED) from None


def _fields(data: bytes) -> Iterator[tuple[int | None, memoryview]]:
    """The number and body of each field of the outermost message. One that cannot be a message has no number."""
    view = memoryview(data)
    at = 0
    while at < len(data):
        tag, start = _varint(data, at)
        number, wire_type = divmod(tag, 8)
        if wire_type == _DELIMITED:
            length, start = _varint(data, start)
            at = start + length
        elif wire_type == _VARINT:
            _, at = _varint(data, start)
        elif wire_type in _FIXED_BYTES:
            at = start + _FIXED_BYTES[wire_type]
        else:
            raise FeedError(_DAMAGED)
        if number == 0 or at > len(data):
            raise FeedError(_DAMAGED)
        yield (number if wire_type == _DELIMITED else None), view[start:at]


def _varint(data: bytes, start: int) -> tuple[int, int]:
    """Its value, and where it ends."""
    value = 0
    for index, byte in enumerate(data[start : start + _LONGEST_VARINT_BYTES]):
        value |= (byte & 0x7F) << (7 * index)
        if byte < 0x80:
            return value, start + index + 1
    raise FeedError(_DAMAGED)
