"""Feeds a meter from a node's recordings."""

from collections.abc import Callable, Iterable

from edge_ctrl.desk import indiana
from edge_ctrl.desk.measures.dates import Calendar
from edge_ctrl.desk.measures.findings import Finding
from edge_ctrl.desk.measures.health import Health
from edge_ctrl.desk.measures.meter import Event, Meter
from edge_ctrl.desk.measures.totals import BIN_S, Measures
from edge_ctrl.desk.measures.wiring import Wiring, from_signal
from edge_ctrl.recording.reader import Recording
from firmware_bridge.messages import Detections, Status


class RecordingMeter:
    """For a reader that makes its own pass over one signal's recordings."""

    def __init__(self, found: Callable[[Finding], None], health: Health | None = None) -> None:
        self.wiring: Wiring = {}
        self._meter = Meter(self.wiring, found, health)
        self._translation = indiana.Translation()

    def open(self, recording: Recording) -> None:
        corridor = recording.corridor
        at = corridor.index[recording.header.node]
        self._translation.use(corridor, at)
        wiring = from_signal(corridor.signals[at])
        if wiring != self.wiring:
            self._feed(self._translation.rest())
            self._meter.rewire(wiring)
            self.wiring = wiring

    def take(self, item: object, now_s: float) -> None:
        """`now_s` is a `Calendar`'s, once that has seen the item."""
        if isinstance(item, Status):
            self._feed(self._translation.status(item, round(1000 * now_s)))
        elif isinstance(item, Detections):
            self._translation.hold(item)

    def finish(self) -> None:
        self._feed(self._translation.rest())
        self._meter.interrupt()

    def _feed(self, events: Iterable[Event]) -> None:
        for at_ms, code, parameter in events:
            if code == indiana.GAP:
                self._meter.interrupt()
            else:
                self._meter.take(at_ms, code, parameter)


def measure_recordings(recordings: Iterable[Recording], bin_s: int = BIN_S) -> Measures:
    """Of one signal, oldest first."""
    measures = Measures(bin_s)
    meter = RecordingMeter(measures.add)
    calendar = Calendar()
    for recording in recordings:
        meter.open(recording)
        for batch in recording.batches():
            calendar.host(batch.utc_s + recording.header.utc_offset_s)
            for item in (item for step in batch.steps for item in step.inputs):
                if isinstance(item, Status):
                    calendar.observe(item)
                meter.take(item, calendar.now_s)
    meter.finish()
    return measures
