"""Each detector channel's pulses and outages, judged a day at a time by the rules that a replay uses."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

from edge_ctrl.desk.hires import codes
from edge_ctrl.desk.hires.codes import Code
from edge_ctrl.desk.hires.log import Log, Span, pack
from edge_ctrl.desk.hires.outages import SILENT, STUCK, Pulses
from firmware_bridge.messages import DAY_MS

_MOST_HELD_EVENTS = 1_000_000
_SURELY_DEAD_MS = DAY_MS // 2  # a channel that has worked, and then does not change for this long


@dataclass
class Channel:
    pulses: int = 0
    reported_faults: int = 0  # by the controller
    out_ms: Counter[str] = field(default_factory=Counter)  # by cause
    last_out_ms: int | None = None  # when its latest outage ended

    @property
    def troubled(self) -> bool:
        return bool(self.out_ms or self.reported_faults or not self.pulses)


class Health:
    def __init__(self) -> None:
        self.channels: dict[int, Channel] = defaultdict(Channel)
        self.zones: Collection[int] = ()
        self._held = array("q")
        self._start_ms = 0
        self._left_on: set[int] = set()  # at the end of what has been judged

    def begin(self, at_ms: int) -> None:
        self._start_ms = at_ms
        self._left_on = set()

    def take(self, at_ms: int, code: Code, channel: int) -> None:
        if code in codes.FAULT_CODES:
            self.channels[channel].reported_faults += 1
            return
        if at_ms - self._start_ms >= DAY_MS or len(self._held) >= _MOST_HELD_EVENTS:
            self.judge(at_ms)
        packed = pack(at_ms, code, channel)
        if packed is not None:
            self._held.append(packed)

    def judge(self, end_ms: int) -> None:
        """The time since `begin`, or since it last judged."""
        span = (self._start_ms, end_ms)
        pulses = Pulses(Log.of(self._held), [span], self._left_on)
        for number in sorted(pulses.changed | self.channels.keys()):
            channel = self.channels[number]
            if number in pulses.changed:
                for outage in pulses.outages(number, number in self.zones):
                    _add_outage(channel, outage.cause, outage.span)
                channel.pulses += len(pulses.times_ms[number])
            elif channel.pulses and end_ms - self._start_ms >= _SURELY_DEAD_MS:
                _add_outage(channel, STUCK if number in self._left_on else SILENT, span)
        self._left_on = pulses.left_on
        self._held = array("q")
        self._start_ms = end_ms


def _add_outage(channel: Channel, cause: str, span: Span) -> None:
    start_ms, end_ms = span
    channel.out_ms[cause] += end_ms - start_ms
    channel.last_out_ms = end_ms
