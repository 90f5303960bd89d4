"""PMPP, which carries SNMP on a serial line: `7E | address, 13, C1, message, FCS | 7E`."""

import binascii

from firmware_bridge.framing import FLAG, escape, unescape

MAX_DROP = 63  # higher drops take a two-byte address
_INFORMATION = 0x13
_SNMP = 0xC1
_MAX_FRAME_BYTES = 4200
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def checksum(content: bytes) -> bytes:
    """CRC-16/X-25, low byte first. It is the standard library's CRC with every byte mirrored."""
    crc = binascii.crc_hqx(content.translate(_MIRRORED), 0xFFFF) ^ 0xFFFF
    return crc.to_bytes(2, "big").translate(_MIRRORED)


def frame(drop: int, payload: bytes, protocol: int = _SNMP) -> bytes:
    content = _header(drop, protocol) + payload
    return FLAG + escape(content + checksum(content)) + FLAG


def _header(drop: int, protocol: int) -> bytes:
    return bytes([drop << 2 | 1, _INFORMATION, protocol])


class Deframer:
    """Picks one drop's payloads out of a stream. Damaged frames, and those of other drops, are passed over."""

    def __init__(self, drop: int, protocol: int = _SNMP) -> None:
        self._header = _header(drop, protocol)
        self._partial = b""

    def feed(self, data: bytes) -> list[bytes]:
        *frames, partial = (self._partial + data).split(FLAG)
        self._partial = partial[:_MAX_FRAME_BYTES]
        payloads = []
        for content in map(unescape, frames):
            body = content[:-2]
            if body.startswith(self._header) and checksum(body) == content[-2:]:
                payloads.append(body.removeprefix(self._header))
        return payloads
