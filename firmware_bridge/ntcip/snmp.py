"""An SNMP v1 or v2c message as plain data."""

from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from typing import Literal

Oid = tuple[int, ...]
Version = Literal["1", "2c"]


class Kind(Enum):
    GET = auto()
    GET_NEXT = auto()
    GET_BULK = auto()
    SET = auto()
    RESPONSE = auto()


class Error(IntEnum):
    NONE = 0
    TOO_BIG = 1
    NO_SUCH_NAME = 2
    BAD_VALUE = 3
    READ_ONLY = 4
    GEN_ERR = 5
    NO_ACCESS = 6
    WRONG_TYPE = 7
    WRONG_VALUE = 10
    NOT_WRITABLE = 17


class Absent(Enum):
    """What v2c gives in place of a value."""

    NO_SUCH_OBJECT = auto()
    END_OF_MIB = auto()


class Ticks(int):
    """Hundredths of a second, which have their own type on the wire."""


class Counter(int):
    """An unsigned 32-bit count, likewise."""


Value = int | bytes | Absent | None
Bindings = tuple[tuple[Oid, Value], ...]


@dataclass(frozen=True)
class Packet:
    version: Version
    community: bytes
    kind: Kind
    request_id: int
    bindings: Bindings
    error: int = 0  # in GET_BULK, how many bindings do not repeat
    index: int = 0  # of the binding at fault, from 1; in GET_BULK, the repetitions


def dotted(oid: Oid) -> str:
    return ".".join(map(str, oid))


def error_name(error: int) -> str:
    return next((known.name.lower() for known in Error if known == error), f"error {error}")
