"""The firmware on a real MicroPython, with its pins wired to the actuated emulator and its line on a pseudo-terminal.

The rig models what lies around the Pico: output registers that outlast a reset, the monostable that enables them,
the watchdog, and a GPS receiver.
"""

import heapq
import os
import random
import shutil
import signal
import struct
import subprocess
import sys
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import reduce
from operator import xor
from pathlib import Path
from zoneinfo import ZoneInfo

from edge_ctrl.desk.firmware import WEEKDAYS, board_files
from edge_ctrl.desk.sim.ports import Terminal
from firmware_bridge import framing
from firmware_bridge.emulator.actuated.cabinet import monitor_for
from firmware_bridge.emulator.actuated.controller import ActuatedController
from firmware_bridge.messages import Heartbeat, Status
from firmware_bridge.pico import lines
from firmware_bridge.steering.controls import Controls

HEAP = "190k"  # what MicroPython leaves free on a Pico
PASS_MS = 47  # a slow board, whose passes do not fall on the controller's tenths
MONOSTABLE_MS = 1000
BOOT_MS = 3000
ZONE = ZoneInfo("America/Los_Angeles")
MIDNIGHT = datetime(2027, 6, 1, tzinfo=ZONE)  # of a Tuesday
OFF = bytes(lines.OUTPUT_BYTES)
_FIRST_TICKS = 2**30 - 20_000  # so that the counter wraps soon after every start


def micropython():
    found = shutil.which("micropython", path=os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]))
    assert found, "needs MicroPython, which the dev extra brings on x86-64; elsewhere, put `micropython` on the PATH"
    return found


def rmc(moment):
    content = f"GNRMC,{moment.astimezone(UTC):%H%M%S.%f}"[:15] + ",A,3751.0,N,12217.0,W,0.0,0.0,"
    content += f"{moment.astimezone(UTC):%d%m%y},,,A"
    return f"${content}*{reduce(xor, content.encode()):02X}\r\n".encode()


def flash_board(folder, corridor, days=WEEKDAYS):
    for path, text in board_files(corridor, 0, ZONE, MIDNIGHT.year, days).items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(text)


class PicoCabinet:
    """To a `Roadside` it is a cabinet. Its frames go through `port` as bytes."""

    def __init__(self, folder, channels, program, day_ms):
        self.controller = ActuatedController(program, day_ms, lambda: None, self._watch_lamps)
        self.port = Relay(self)
        self.violations = []
        self.outputs = OFF  # as the controller sees them
        self.starts = 0
        self.gps = True
        self.has_watchdog = True
        self.free = False
        self.cut = bytes(lines.INPUT_BYTES)  # input lines that are broken
        self.hears_holds = True
        self.process = None
        self._folder = folder
        self._channels = channels
        self._monitor = monitor_for(program)
        self._detections = []
        self._occupied = set()
        self._pressed = set()
        self._latched = OFF
        self._kept_alive_ms = -MONOSTABLE_MS
        self._watchdog_ms = None
        self._fed_ms = 0
        self._boots_ms = 0
        self._passed_ms = 0
        self._gps_s = -1
        self._running = False

    @property
    def now_ms(self):
        return self.controller.now_ms

    @property
    def lamps(self):
        return self.controller.lamps

    def detect(self, at_ms, channel, on):
        self.controller.detect(at_ms, channel, on)
        heapq.heappush(self._detections, (at_ms, on, channel))

    def press_button(self, phase):
        self.controller.press_button(phase)
        self._pressed.add(phase)

    def report_bus(self, report):
        """No line carries these."""

    def take_messages(self):
        return []

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.communicate()
        self.process = None
        self._running = False

    def hang(self):
        self.process.send_signal(signal.SIGSTOP)
        self._running = False

    def close(self):
        self.kill()
        self.port.unplug()

    def advance(self, to_ms):
        while (next_ms := (self.now_ms // PASS_MS + 1) * PASS_MS) <= to_ms:
            self.controller.advance(next_ms)
            self._reset_if_due()
            self.run_pass()
            if self.now_ms % 1000 < PASS_MS:
                self.port.send([])
        self.controller.advance(to_ms)

    def run_pass(self):
        if self._running:
            gps = self._sentence()
            message = struct.pack(">H10sB", self.now_ms - self._passed_ms, self._inputs(), len(gps)) + gps
            self._passed_ms = self.now_ms
            os.write(self.process.stdin.fileno(), message)
            self._listen()
        self._obey()

    def _reset_if_due(self):
        if self.has_watchdog and self._watchdog_ms and self.now_ms - self._fed_ms > self._watchdog_ms:
            self.kill()
            self._watchdog_ms = None
            self._boots_ms = self.now_ms + BOOT_MS
        if self._boots_ms is not None and self.now_ms >= self._boots_ms:
            self._boots_ms = None
            self._start()

    def _start(self):
        line = os.open(self.port.firmware.url, os.O_RDWR | os.O_NONBLOCK | os.O_NOCTTY)
        script = Path(__file__).with_name("hardware.py")
        command = [micropython(), "-X", f"heapsize={HEAP}", script, str(line), str(_FIRST_TICKS)]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.process = subprocess.Popen(command, cwd=self._folder, pass_fds=[line], **pipes)
        os.close(line)
        self.starts += 1
        self._running = True
        self._passed_ms = self.now_ms
        self._listen()

    def _listen(self):
        count = self.process.stdout.read(1)
        assert count, "the firmware has crashed"
        told = self.process.stdout.read(count[0])
        assert told.endswith(b"F"), f"the firmware has left its loop: {told + self.process.stdout.read()}"
        while told:
            kind, told = told[:1], told[1:]
            if kind == b"L":
                self._latched, told = told[:5], told[5:]
            elif kind == b"K":
                self._kept_alive_ms = self.now_ms
                self._obey()
            elif kind == b"W":
                self._watchdog_ms, told = int.from_bytes(told[:2]), told[2:]
            else:
                self._fed_ms = self.now_ms

    def _sentence(self):
        day_ms = self.controller.day_offset_ms + self.now_ms
        if not self.gps or day_ms // 1000 == self._gps_s:
            return b""
        self._gps_s = day_ms // 1000
        return rmc(MIDNIGHT + timedelta(seconds=self._gps_s))

    def _inputs(self):
        while self._detections and self._detections[0][0] <= self.now_ms:
            _, on, channel = heapq.heappop(self._detections)
            number = self._channels.index(channel) + 1
            self._occupied = self._occupied | {number} if on else self._occupied - {number}
        lamps = self.lamps
        phases = bytes(map(lines.mask, (lamps.green, lamps.yellow, lamps.walk, lamps.ped_clear, self._pressed)))
        self._pressed = set()
        last = lines.CHECK
        for bit, on in (
            (lines.PREEMPT, self.controller.preempted),
            (lines.FLASH, lamps.flash),
            (lines.FREE, self.free),
        ):
            last |= bit if on else 0
        data = phases + lines.mask(self._occupied).to_bytes(4, "little") + bytes([last])
        return (int.from_bytes(data) & ~int.from_bytes(self.cut)).to_bytes(lines.INPUT_BYTES)

    def _obey(self):
        outputs = self._latched if self.now_ms - self._kept_alive_ms < MONOSTABLE_MS else OFF
        if outputs == self.outputs == OFF and self.controller.free == self.free:
            return
        if outputs == self.outputs and not outputs[4] & 0b11 and outputs[4] & lines.FREE:
            return
        self.outputs = outputs
        hold, omit, call, ped_call = (frozenset(lines.numbers(outputs[at : at + 1])) for at in range(4))
        force_off = self._in_rings(outputs[4] & 0b11)
        ped_recycle = self._in_rings(outputs[4] >> lines.RECYCLE_SHIFT)
        controls = Controls(hold if self.hears_holds else frozenset(), force_off, omit, call, ped_call, ped_recycle)
        self.controller.obey(controls, free=self.free or bool(outputs[4] & lines.FREE))
        self.controller.advance(self.now_ms)

    def _in_rings(self, bits):
        rings = [ring for at, ring in enumerate(self.controller.pattern.rings) if bits >> at & 1]
        return frozenset(phase for ring in rings for run in ring for phase in run)

    def _watch_lamps(self):
        self.violations += [f"at {self.now_ms} ms, {fault}" for fault in self._monitor.watch(self.now_ms, self.lamps)]


class Relay:
    """The cable, as a `Port`. It adds only the heartbeats by which the simulation waits for the node."""

    def __init__(self, cabinet):
        self._cabinet = cabinet
        self._node = Terminal()
        self.firmware = Terminal()
        self.url = self._node.url
        self.noise = 0.0  # the chance that a byte is hit
        self.hits = 0
        self.said = []  # by the firmware, since it was last emptied
        self.status = None
        self._chance = random.Random(1)
        self._from_firmware = framing.Decoder()

    @property
    def bad_frames(self):
        return self._from_firmware.dropped

    def descriptors(self):
        return self._node.descriptors()

    def receive(self, readable):
        if self._node.line.descriptor not in readable:
            return []
        data = os.read(self._node.line.descriptor, 1024)
        self.write(self._spoilt(data))
        self.send([])
        return [one for one in self._node.line.decoder.feed(data) if isinstance(one, Heartbeat) and one.reply]

    def write(self, data):
        """Straight to the firmware, which then has a pass."""
        for at in range(0, len(data), 1024):
            self.firmware.line.write(data[at : at + 1024])
            self._cabinet.run_pass()

    def send(self, messages):
        with suppress(BlockingIOError):
            while data := os.read(self.firmware.line.descriptor, 4096):
                for message in self._from_firmware.feed(data):
                    self.said.append(message)
                    self.status = message if isinstance(message, Status) else self.status
                with suppress(BlockingIOError):  # nobody is listening
                    os.write(self._node.line.descriptor, self._spoilt(data))
        self._node.send(messages)

    def close(self):
        """The cable outlasts its nodes."""

    def unplug(self):
        self._node.close()
        self.firmware.close()

    def _spoilt(self, data):
        spoilt = bytearray(data)
        at = 0
        while self.noise and (at := at + 1 + int(self._chance.expovariate(self.noise))) <= len(spoilt):
            spoilt[at - 1 : at] = self._chance.randbytes(self._chance.randrange(3))
            self.hits += 1
        return bytes(spoilt)
