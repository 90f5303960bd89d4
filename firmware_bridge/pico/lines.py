"""The controller's lines, and their places in the two chains of shift registers. Bit 0 is phase 1, and 1 is true."""

INPUT_BYTES = 10
OUTPUT_BYTES = 5
MOST_PHASES = 8
MOST_RINGS = 2
MOST_DETECTORS = 32
PREEMPT = 0x01
FLASH = 0x02
FREE = 0x04  # in the last byte of either chain
RECYCLE_SHIFT = 3  # the rings' pedestrian recycle outputs follow it
CHECK = 0xA0  # wired into the last input register, to show that the whole chain works
_CHECK_BITS = 0xF0


def numbers(data: bytes) -> set[int]:
    """Of the bits that are set, from 1."""
    return {8 * at + bit + 1 for at, byte in enumerate(data) if byte for bit in range(8) if byte >> bit & 1}


def mask(numbered: set[int]) -> int:
    return sum(1 << number - 1 for number in numbered)


class Inputs:
    def __init__(self, data: bytes, in_use: set[int]) -> None:
        self.readable = data[-1] & _CHECK_BITS == CHECK
        if not self.readable:
            data = bytes(INPUT_BYTES)
        self.green = numbers(data[0:1]) & in_use
        self.yellow = numbers(data[1:2]) & in_use
        self.walk = numbers(data[2:3]) & in_use
        self.ped_clear = numbers(data[3:4]) & in_use
        self.buttons = numbers(data[4:5]) & in_use
        self.detectors = numbers(data[5:9])  # by input, not by channel
        self.preempt = bool(data[9] & PREEMPT)
        self.flash = bool(data[9] & FLASH)
        self.free = bool(data[9] & FREE)  # asked for by someone else
        self.served = self.green | self.walk  # a leading walk counts as green
        self.lamps = data[:4]


class Outputs:
    """As made, it leaves the controller alone."""

    def __init__(self, free: bool = False) -> None:
        self.free = free
        self.hold: set[int] = set()
        self.omit: set[int] = set()
        self.call: set[int] = set()
        self.ped_call: set[int] = set()
        self.force_off: set[int] = set()  # rings, from 1
        self.ped_recycle: set[int] = set()  # likewise

    def pack(self) -> bytes:
        last = mask(self.force_off) | (FREE if self.free else 0) | mask(self.ped_recycle) << RECYCLE_SHIFT
        return bytes((mask(self.hold), mask(self.omit), mask(self.call), mask(self.ped_call), last))
