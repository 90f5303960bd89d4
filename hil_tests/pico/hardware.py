"""Runs on MicroPython. It stands in for a Pico's `machine` and `time`, and then runs the board's own main.py.

The serial line is the descriptor in the first argument. All else goes by stdin and stdout: each time the firmware
sleeps, it tells the rig what it did to its pins, and learns how much time has passed and what its inputs are.
"""

import struct
import sys

TICKS = 1 << 30  # as on the Pico
LOAD, LATCH, KEEP_ALIVE = 17, 20, 21


class Board:
    ticks = int(sys.argv[2])
    inputs = loaded = bytes(10)
    shifted = bytes(5)
    gps = b""
    told = b""


class Pin:
    IN, OUT, PULL_UP = 0, 1, 2

    def __init__(self, number, *_, value=1):
        self.number = number
        self.level = value

    def value(self):
        return self.level

    def on(self):
        if not self.level and self.number == LATCH:
            Board.told += b"L" + Board.shifted
        elif not self.level and self.number == KEEP_ALIVE:
            Board.told += b"K"
        self.level = 1

    def off(self):
        if self.number == LOAD:
            Board.loaded = Board.inputs
        self.level = 0


class SPI:
    """Both chains share its clock, so a read also shifts zeros into the outputs' registers, and the reverse."""

    def __init__(self, *_, **__):
        pass

    def read(self, count):
        data = Board.loaded[:count]
        self.write(bytes(count))
        return data

    def write(self, data):
        Board.shifted = (Board.shifted + data)[-5:]
        Board.loaded = (Board.loaded + bytes(len(data)))[-10:]


class Line:
    def __init__(self):
        self.file = open(int(sys.argv[1]), "r+b")  # noqa: SIM115
        self.unread = b""

    def any(self):
        if not self.unread:
            self.unread = self.file.read(1024) or b""
        return len(self.unread)

    def read(self, count):
        data = self.unread[:count]
        self.unread = self.unread[count:]
        return data

    def txdone(self):
        return True

    def write(self, data):
        self.file.write(data)


class Gps:
    def any(self):
        return len(Board.gps)

    def read(self, count):
        data = Board.gps[:count]
        Board.gps = Board.gps[count:]
        return data


class WDT:
    def __init__(self, timeout):
        Board.told += struct.pack(">BH", ord("W"), timeout)

    def feed(self):
        Board.told += b"F"


class Machine:
    Pin = Pin
    SPI = SPI
    WDT = WDT

    def UART(self, number, *_, **__):
        return Gps() if number else Line()


class Time:
    def ticks_ms(self):
        return Board.ticks

    def ticks_diff(self, later, earlier):
        return (later - earlier + TICKS // 2) % TICKS - TICKS // 2

    def sleep_ms(self, _):
        tell()
        head = sys.stdin.buffer.read(13)
        if not head:
            sys.exit()
        elapsed_ms, Board.inputs, gps_bytes = struct.unpack(">H10sB", head)
        Board.ticks = (Board.ticks + elapsed_ms) % TICKS
        if gps_bytes:
            Board.gps += sys.stdin.buffer.read(gps_bytes)


def tell():
    sys.stdout.buffer.write(bytes([len(Board.told)]) + Board.told)
    Board.told = b""


sys.modules["machine"] = Machine()
sys.modules["time"] = Time()
sys.path[0] = ""
try:
    import main  # noqa: F401
finally:
    tell()
