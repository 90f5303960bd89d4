"""The recording file. `docs/replay.md` is the specification.

After the magic line and the version come blocks: length, CRC-32, then zlib-compressed msgpack. The first
block is the header and each later one a batch of steps. Blocks stand alone, so damage costs only itself.
"""

import struct
import zlib
from dataclasses import dataclass, replace

import msgpack

from edge_ctrl.events import Input, Output
from edge_ctrl.optimize.request import SolveRequest
from firmware_bridge import schema

MAGIC = b"edge-ctrl recording\n"
VERSION = 1
SUFFIX = ".ecrec"
PREAMBLE = MAGIC + VERSION.to_bytes(2, "big")
BLOCK_HEAD = struct.Struct(">2sII")  # mark, length, CRC-32
BLOCK_MARK = b"\xec\xb1"
MAX_BLOCK_BYTES = 8_000_000  # before compression, too


@dataclass(frozen=True)
class Header:
    release: str
    node: str
    shadow: bool
    corridor: str  # the file's text
    utc_s: float
    state: bytes = b""  # the node's state as this file begins; empty for a node just started
    utc_offset_s: int = 0  # of the host's time zone


@dataclass(frozen=True)
class Step:
    now_s: float
    inputs: tuple[Input, ...]
    outputs: tuple[Output, ...]


@dataclass(frozen=True)
class Batch:
    utc_s: float
    steps: tuple[Step, ...]


def stored(outputs: list[Output]) -> tuple[Output, ...]:
    return tuple(replace(item, problem=None) if isinstance(item, SolveRequest) else item for item in outputs)


def block(record: Header | Batch) -> bytes:
    body = zlib.compress(msgpack.packb(schema.dump(record, compact=isinstance(record, Batch))))
    return BLOCK_HEAD.pack(BLOCK_MARK, len(body), zlib.crc32(body)) + body
