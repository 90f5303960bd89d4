"""An SVG plot with time running to the right."""

import math
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta

from edge_ctrl.desk.report.markup import Markup, tag
from edge_ctrl.site.clock import DAY_S

WIDTH = 1000
LEFT = 96  # the margins
RIGHT = 16
TOP = 10
BOTTOM = 26
_TICKS_S = (10, 30, 60, 120, 300, 600, 1800, 3600, 3 * 3600, 6 * 3600, 12 * 3600, DAY_S)
_MOST_TICKS = 12
_LABEL_CHARS = 12


def format_time(at_s: float, layout: str = "%Y-%m-%d %H:%M:%S") -> str:
    return (datetime(1970, 1, 1) + timedelta(seconds=at_s)).strftime(layout)


def _tick_label(at_s: int, step_s: int) -> str:
    if at_s % DAY_S == 0:
        return format_time(at_s, "%d %b")
    return format_time(at_s, "%H:%M:%S" if step_s < 60 else "%H:%M")


class Plot:
    def __init__(self, start_s: float, end_s: float, height: float) -> None:
        self.start_s = start_s
        self.end_s = max(end_s, start_s + 1)
        self._height = height
        self._parts = list(self._ticks())

    def x(self, at_s: float) -> float:
        share = (at_s - self.start_s) / (self.end_s - self.start_s)
        return LEFT + min(max(share, 0), 1) * (WIDTH - LEFT - RIGHT)

    def box(self, start_s: float, end_s: float, top: float, height: float, kind: str, tip: str = "") -> None:
        """Never so thin that a short fault would not show."""
        if end_s >= self.start_s and start_s <= self.end_s:
            width = max(1.0, self.x(end_s) - self.x(start_s))
            title = tag("title", tip) if tip else None
            self._parts.append(
                tag("rect", title, x=self.x(start_s), y=TOP + top, width=width, height=height, class_=kind)
            )

    def line(self, points: Iterable[tuple[float, float]], kind: str, tip: str) -> None:
        shown = [f"{self.x(at_s):.1f},{TOP + y:.1f}" for at_s, y in points if self.start_s <= at_s <= self.end_s]
        if len(shown) > 1:
            self._parts.append(tag("polyline", tag("title", tip), points=" ".join(shown), class_=kind))

    def label(self, y: float, text: str) -> None:
        short = text if len(text) <= _LABEL_CHARS else text[: _LABEL_CHARS - 1] + "\u2026"
        self._parts.append(tag("text", short, tag("title", text), x=LEFT - 8, y=TOP + y + 4, text_anchor="end"))

    def draw(self, name: str) -> Markup:
        size = f"0 0 {WIDTH} {TOP + self._height + BOTTOM:g}"
        return tag("div", tag("svg", *self._parts, viewBox=size, role="img", aria_label=name), class_="scroll")

    def _ticks(self) -> Iterator[Markup]:
        least_s = (self.end_s - self.start_s) / _MOST_TICKS
        step_s = next((one for one in _TICKS_S if one >= least_s), math.ceil(least_s / DAY_S) * DAY_S)
        for at_s in range(math.ceil(self.start_s / step_s) * step_s, math.floor(self.end_s) + 1, step_s):
            text = _tick_label(at_s, step_s)
            yield tag("line", x1=self.x(at_s), x2=self.x(at_s), y1=TOP, y2=TOP + self._height + 4, class_="grid")
            yield tag("text", text, x=self.x(at_s), y=TOP + self._height + 19, text_anchor="middle")
