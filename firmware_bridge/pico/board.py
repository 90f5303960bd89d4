"""The Pico's pins and its loop. `machine` and `time` are passed in, so that a test can stand in for the hardware."""

import os

from firmware_bridge.pico.cabinet import Cabinet
from firmware_bridge.pico.frames import Deframer
from firmware_bridge.pico.lines import INPUT_BYTES, OUTPUT_BYTES
from firmware_bridge.pico.reporter import MOST_WAITING_BYTES
from firmware_bridge.pico.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

LOAD_PIN = 17  # of the input registers
LATCH_PIN = 20  # of the output registers
KEEP_ALIVE_PIN = 21  # retriggers the monostable that enables the outputs
SERVICE_PIN = 22
_WATCHDOG_MS = 2000
_PAUSE_MS = 5
_READ_BYTES = 1024  # in a pass, which bounds its time and its heap
_GPS_BAUD = 9600


class Registers:
    def __init__(self, machine: "Any") -> None:
        pin = machine.Pin
        self._spi = machine.SPI(0, baudrate=500_000, sck=pin(18), mosi=pin(19), miso=pin(16))
        self._load = pin(LOAD_PIN, pin.OUT, value=1)
        self._latch = pin(LATCH_PIN, pin.OUT, value=0)
        self._keep_alive = pin(KEEP_ALIVE_PIN, pin.OUT, value=0)
        self._steady = bytes(INPUT_BYTES)

    def read(self) -> bytes:
        """A change counts once two readings agree, so that a spike on a line is not taken for one."""
        data = self._sample()
        if data != self._steady and data == self._sample():
            self._steady = data
        return self._steady

    def write(self, data: bytes) -> None:
        self._spi.write(data)
        self._latch.on()
        self._latch.off()

    def keep_alive(self) -> None:
        self._keep_alive.on()
        self._keep_alive.off()

    def _sample(self) -> bytes:
        self._load.off()
        self._load.on()
        return bytes(self._spi.read(INPUT_BYTES))


def run(machine: "Any", time: "Any", settings: Settings) -> None:
    """Returns only if the service jumper is on. If it raises, the outputs are off, and the watchdog resets the Pico."""
    registers = Registers(machine)
    registers.write(bytes(OUTPUT_BYTES))  # they keep their outputs through a reset
    if not machine.Pin(SERVICE_PIN, machine.Pin.IN, machine.Pin.PULL_UP).value():
        return
    try:
        _loop(machine, time, settings, registers)
    finally:
        registers.write(bytes(OUTPUT_BYTES))


def _loop(machine: "Any", time: "Any", settings: Settings, registers: Registers) -> None:
    pin = machine.Pin
    line = machine.UART(0, settings.baud, tx=pin(0), rx=pin(1), txbuf=MOST_WAITING_BYTES, rxbuf=4 * _READ_BYTES)
    gps = machine.UART(1, _GPS_BAUD, tx=pin(4), rx=pin(5), rxbuf=_READ_BYTES)
    cabinet = Cabinet(settings, int.from_bytes(os.urandom(4), "big"))
    deframer = Deframer()
    watchdog = machine.WDT(timeout=_WATCHDOG_MS)
    now_ms = 0
    ticks = time.ticks_ms()
    while True:
        # The tick counter wraps after 12 days, so only its differences are used.
        last_ticks = ticks
        ticks = time.ticks_ms()
        now_ms += time.ticks_diff(ticks, last_ticks)
        cabinet.observe(registers.read(), now_ms)
        if gps.any():
            cabinet.daytime.hear(gps.read(min(gps.any(), _READ_BYTES)), now_ms)
        cabinet.steer()  # so that the node hears of a new cycle before any answer that follows from it
        if line.any():
            for body in deframer.feed(line.read(min(line.any(), _READ_BYTES))):
                cabinet.receive(body)
            cabinet.steer()
        registers.write(cabinet.output_data)
        # Only a pass that has checked the leases keeps the outputs on.
        registers.keep_alive()
        watchdog.feed()
        # A write into a full buffer would wait.
        if cabinet.reporter.waiting and line.txdone():
            line.write(cabinet.reporter.waiting)
            cabinet.reporter.waiting = b""
        time.sleep_ms(_PAUSE_MS)
