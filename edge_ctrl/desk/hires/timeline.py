"""What happened when: the stretches that the log covers, the greens in them, and what disturbed those."""

from collections.abc import Iterator
from dataclasses import dataclass

from edge_ctrl.desk.hires import codes
from edge_ctrl.desk.hires.codes import Code, Coordination
from edge_ctrl.desk.hires.log import Log, Span
from edge_ctrl.desk.hires.services import Crossing, Service, find_crossings, find_services
from edge_ctrl.desk.hires.setbacks import SHORTEST_DOUBLING_MS, find_setbacks
from edge_ctrl.desk.hires.spans import Spans

_SURE_HOLE_MS = 600_000
_SHORTEST_HOLE_MS = 20_000
_NEARBY_EVENTS = 50
_LOST_PREEMPT_MS = 300_000  # how long a preemption is taken to last when its end is not logged
_RECOVERY_MS = 60_000  # exit phases run short after a preemption
_NEAR_BREAK_MS = 30_000


@dataclass(frozen=True)
class Timeline:
    stretches: list[Span]
    setbacks: Spans  # times that the clock showed twice, which are left out
    services: list[Service]
    crossings: list[Crossing]
    breaks: Spans
    doubtful: Spans  # near a break, or where the clock may have been set back a little
    preempted: Spans
    free: Spans
    flash: Spans

    @property
    def seconds(self) -> float:
        return sum(end_ms - start_ms for start_ms, end_ms in self.stretches) / 1000

    def disturbed(self, start_ms: int, end_ms: int) -> bool:
        return self.preempted.touch(start_ms - _RECOVERY_MS, end_ms) or self.flash.touch(start_ms, end_ms)

    def trusted(self) -> list[Service]:
        """Services to infer from. Those at doubtful times count only for a phase that has no others."""
        whole = [one for one in self.services if one.whole and not self.disturbed(one.green_ms, one.end_ms)]
        near = [self.doubtful.touch(one.green_ms, one.end_ms) for one in whole]
        well_seen = {one.phase for one, doubtful in zip(whole, near, strict=True) if not doubtful}
        return [one for one, doubtful in zip(whole, near, strict=True) if not doubtful or one.phase not in well_seen]


def build_timeline(log: Log) -> Timeline:
    setbacks = find_setbacks(log)
    stretches = list(_stretches(log, setbacks))
    services: list[Service] = []
    breaks_ms = [at_ms for at_ms, _, _ in log.events({Code.CLOCK_SET})]
    for stretch in stretches:
        found, lost_ms = find_services(log, stretch)
        services += found
        breaks_ms += lost_ms
    slips = [jump for jump in log.jumps if jump[1] - jump[0] < SHORTEST_DOUBLING_MS]
    return Timeline(
        stretches,
        setbacks,
        services,
        crossings=[crossing for stretch in stretches for crossing in find_crossings(log, stretch)],
        breaks=Spans((at_ms, at_ms) for at_ms in breaks_ms),
        doubtful=Spans([*slips, *((at_ms - _NEAR_BREAK_MS, at_ms + _NEAR_BREAK_MS) for at_ms in breaks_ms)]),
        preempted=Spans(span for stretch in stretches for span in _preemptions(log, stretch)),
        free=Spans(span for stretch in stretches for span in _spells(_free_changes(log, stretch), stretch)),
        flash=Spans(span for stretch in stretches for span in _spells(_flash_changes(log, stretch), stretch)),
    )


def _stretches(log: Log, setbacks: Spans) -> Iterator[Span]:
    start_ms = last_ms = None
    for index in range(len(log.packed)):
        at_ms = log.at_ms(index)
        repeated = bool(setbacks) and setbacks.touch(at_ms, at_ms)
        if start_ms is not None and last_ms is not None:
            silent = at_ms - last_ms > _SHORTEST_HOLE_MS and _is_hole(log, index)
            if repeated or silent:
                yield start_ms, last_ms
                start_ms = None
        if start_ms is None and not repeated:
            start_ms = at_ms
        last_ms = at_ms
    if start_ms is not None and last_ms is not None:
        yield start_ms, last_ms


def _is_hole(log: Log, index: int) -> bool:
    """A street can be quiet at night, so the silence before this event is judged by the traffic on both sides."""
    silence_ms = log.at_ms(index) - log.at_ms(index - 1)
    before_ms = log.at_ms(index - 1) - log.at_ms(max(0, index - _NEARBY_EVENTS))
    after_ms = log.at_ms(min(len(log.packed) - 1, index + _NEARBY_EVENTS)) - log.at_ms(index)
    return silence_ms > min(_SURE_HOLE_MS, 2 * (before_ms + after_ms))


def _preemptions(log: Log, stretch: Span) -> Iterator[Span]:
    since_ms: dict[int, int] = {}
    for at_ms, code, number in log.events(codes.PREEMPT_CODES, stretch):
        if code in codes.PREEMPT_ENDS:
            yield since_ms.pop(number, at_ms), at_ms
            continue
        again = code in (Code.PREEMPT_INPUT_ON, Code.PREEMPT_ENTRY)
        if again and at_ms - since_ms.get(number, at_ms) > _LOST_PREEMPT_MS:
            start_ms = since_ms.pop(number)
            yield start_ms, start_ms + _LOST_PREEMPT_MS
        since_ms.setdefault(number, at_ms)
    yield from ((start_ms, start_ms + _LOST_PREEMPT_MS) for start_ms in since_ms.values())


def _free_changes(log: Log, stretch: Span) -> Iterator[tuple[int, bool]]:
    for at_ms, code, value in log.events({Code.PATTERN, Code.COORDINATION}, stretch):
        if code is Code.PATTERN:
            yield at_ms, value == codes.FREE_PATTERN
        elif value <= Coordination.PICKUP:
            yield at_ms, value == Coordination.FREE


def _flash_changes(log: Log, stretch: Span) -> Iterator[tuple[int, bool]]:
    for at_ms, code, value in log.events({Code.PATTERN, Code.FLASH, Code.GREEN}, stretch):
        by_pattern = code is Code.PATTERN and value == codes.FLASH_PATTERN
        yield at_ms, by_pattern or (code is Code.FLASH and value != codes.NOT_FLASHING)


def _spells(changes: Iterator[tuple[int, bool]], stretch: Span) -> Iterator[Span]:
    since_ms = None
    for at_ms, on in changes:
        if on and since_ms is None:
            since_ms = at_ms
        elif not on and since_ms is not None:
            yield since_ms, at_ms
            since_ms = None
    if since_ms is not None:
        yield since_ms, stretch[1]
