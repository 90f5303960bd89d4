"""Finds time that the controller's clock showed twice. Its two passes cannot be told apart, so both are left out."""

from edge_ctrl.desk.hires.codes import Code
from edge_ctrl.desk.hires.log import Log, Span
from edge_ctrl.desk.hires.services import find_services
from edge_ctrl.desk.hires.spans import Spans

SHORTEST_DOUBLING_MS = 180_000  # in less, the count of greens varies too much to tell
_LONGEST_MS = 7_200_000
_HOUR_MS = 3_600_000
_DOUBLED = 1.6
_FEW_BREAKS = 3
_CLASHING_SHARE = 0.25  # breaks for each green; lost events alone leave fewer


def find_setbacks(log: Log) -> Spans:
    """Rows that are merely out of order fit together once sorted. Two passes clash, or double the greens."""
    spans = []
    for jump in log.jumps:
        to_ms, from_ms = jump
        if from_ms - to_ms > _LONGEST_MS:
            continue
        services, breaks_ms = find_services(log, jump)
        if len(breaks_ms) > _CLASHING_SHARE * len(services) or _doubled(log, jump):
            spans.append(jump)
    stepped = Spans(spans)
    # In a file sorted by time, the end of daylight saving leaves no step back, only a crowded hour.
    for hour in sorted({at_ms // _HOUR_MS for at_ms, _, _ in log.events({Code.GREEN})}):
        span = (hour * _HOUR_MS, (hour + 1) * _HOUR_MS - 1)
        if stepped.touch(*span) or not _doubled(log, span):
            continue
        _, breaks_ms = find_services(log, span)
        if len(breaks_ms) > _FEW_BREAKS:
            spans.append(span)
    return Spans(spans)


def _doubled(log: Log, span: Span) -> bool:
    start_ms, end_ms = span
    length_ms = end_ms - start_ms
    rate_before = _green_rate(log, (start_ms - length_ms, start_ms))
    rate_after = _green_rate(log, (end_ms, end_ms + length_ms))
    usual_rate = max(rate_before, rate_after)
    return length_ms >= SHORTEST_DOUBLING_MS and usual_rate > 0 and _green_rate(log, span) > _DOUBLED * usual_rate


def _green_rate(log: Log, span: Span) -> float:
    """Over the part of the span that has events; zero if that is too short to judge by."""
    times_ms = [at_ms for at_ms, _, _ in log.events({Code.GREEN}, span)]
    covered_ms = times_ms[-1] - times_ms[0] if times_ms else 0
    return (len(times_ms) - 1) / covered_ms if covered_ms > SHORTEST_DOUBLING_MS / 2 else 0.0
