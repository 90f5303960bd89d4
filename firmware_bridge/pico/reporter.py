"""What the cabinet says, as bytes that wait for the line."""

from firmware_bridge.pico.frames import frame
from firmware_bridge.pico.lines import Inputs
from firmware_bridge.pico.settings import Pattern, Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MOST_WAITING_BYTES = 4096
_FIRMWARE = "edge-ctrl on a Pico"
_STATUS_PERIOD_MS = 1000
_MOST_EVENTS = 64
_ROOM_BYTES = 2048  # that only statuses and detections may use, whatever is asked of us


class Reporter:
    def __init__(self, settings: Settings, boot: int) -> None:
        self._settings = settings
        self._boot = boot
        self.waiting = b""
        self.due_ms = 0  # for the next status
        self._events: list[tuple[int, int, bool]] = []
        self._occupied: set[int] = set()
        self._reported: object = None

    def send(self, name: str, fields: "dict[str, Any]") -> None:
        """Whatever matters repeats, so what the line has no time for is dropped."""
        if len(self.waiting) < MOST_WAITING_BYTES - _ROOM_BYTES:
            self._queue(name, fields)

    def hello(self, pattern: Pattern) -> None:
        settings = self._settings
        running = {
            "phases": settings.actuation,
            "pattern": pattern.number,
            "cycle_s": pattern.cycle_s,
            "offset_s": pattern.offset_s,
        }
        fields = {
            "boot": self._boot,
            "phases": settings.limits,
            "rings": pattern.rings,
            "firmware": _FIRMWARE,
            "features": ["windows"],
            "settings": running,
        }
        self.send("hello", fields)

    def answer(self, plan: int, fault: tuple[str, int] | None) -> None:
        if fault is None:
            self.send("ack", {"plan": plan})
        elif fault[1]:
            self.send("refusal", {"plan": plan, "reason": fault[0], "phase": fault[1]})
        else:
            self.send("refusal", {"plan": plan, "reason": fault[0]})

    def detect(self, inputs_on: set[int], now_ms: int) -> None:
        detectors = self._settings.detectors
        occupied = {detectors[number - 1].channel for number in inputs_on if number <= len(detectors)}
        for channel in sorted(occupied ^ self._occupied):
            self._events.append((now_ms, channel, channel in occupied))
            if len(self._events) == _MOST_EVENTS:
                self._send_events()
        self._occupied = occupied

    def wants_status(self, news: object, now_ms: int) -> bool:
        wanted = news != self._reported or now_ms >= self.due_ms
        self._reported = news
        return wanted

    def status(self, fields: "dict[str, Any]", inputs: Inputs, bar: str, now_ms: int) -> None:
        self._send_events()
        fields["boot"] = self._boot
        fields["at_ms"] = now_ms
        fields["green"] = sorted(inputs.green)
        fields["yellow"] = sorted(inputs.yellow)
        fields["walk"] = sorted(inputs.walk)
        fields["ped_clear"] = sorted(inputs.ped_clear)
        fields["occupied"] = sorted(self._occupied)
        if bar:
            fields["bar"] = "cannot_command"
            fields["bar_detail"] = bar
        self._queue("status", fields)
        self.due_ms = (now_ms // _STATUS_PERIOD_MS + 1) * _STATUS_PERIOD_MS

    def _send_events(self) -> None:
        if self._events:
            self._queue("detections", {"events": self._events})
            self._events = []

    def _queue(self, name: str, fields: "dict[str, Any]") -> None:
        data = frame(name, fields)
        if len(self.waiting) + len(data) <= MOST_WAITING_BYTES:
            self.waiting += data
