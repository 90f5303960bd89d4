"""An SVG plot with time running to the right. Its shapes stretch to any width, while its text keeps its size."""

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
_INNER = WIDTH - LEFT - RIGHT
_TICKS_S = (10, 30, 60, 120, 300, 600, 1800, 3600, 3 * 3600, 6 * 3600, 12 * 3600, DAY_S)
_MOST_TICKS = 12
_MOST_PHONE_TICKS = 4
_LABEL_CHARS = 12
_LEAST_MARGIN_CHARS = 5  # so that plots of figures line up

Point = tuple[float, float]  # a time, and a distance down from the top


def format_time(at_s: float, layout: str = "%Y-%m-%d %H:%M:%S") -> str:
    return (datetime(1970, 1, 1) + timedelta(seconds=at_s)).strftime(layout)


class Plot:
    """Unless it is `dated`, its times are times of day."""

    def __init__(self, start_s: float, end_s: float, height: float, dated: bool = True) -> None:
        self.start_s = start_s
        self.end_s = max(end_s, start_s + 1)
        self._height = height
        self._dated = dated
        self._margin_chars = _LEAST_MARGIN_CHARS
        self._axis = list(self._ticks())
        self._parts: list[Markup] = []
        self._texts: list[Markup] = []

    def x(self, at_s: float) -> float:
        return min(max(self._free_x(at_s), LEFT), LEFT + _INNER)

    def _free_x(self, at_s: float) -> float:
        return LEFT + _INNER * (at_s - self.start_s) / (self.end_s - self.start_s)

    def box(self, start_s: float, end_s: float, top: float, height: float, kind: str, tip: str = "") -> None:
        """Never so thin that a short fault would not show."""
        if end_s >= self.start_s and start_s <= self.end_s:
            width = max(1.0, self.x(end_s) - self.x(start_s))
            title = tag("title", tip) if tip else None
            self._parts.append(
                tag("rect", title, x=self.x(start_s), y=TOP + top, width=width, height=height, class_=kind)
            )

    def boxes(self, boxes: Iterable[tuple[float, float, float, float]], kind: str) -> None:
        """Many as one shape, each from (start, end, top, height)."""
        steps = [
            f"M{self.x(start_s):.1f} {TOP + top:.1f}v{height:.1f}H{self.x(end_s):.1f}v-{height:.1f}z"
            for start_s, end_s, top, height in boxes
        ]
        self._path(steps, f"area {kind}")

    def line(self, points: Iterable[Point], kind: str, tip: str) -> None:
        shown = [f"{self.x(at_s):.1f},{TOP + y:.1f}" for at_s, y in points if self.start_s <= at_s <= self.end_s]
        if len(shown) > 1:
            self._parts.append(tag("polyline", tag("title", tip), points=" ".join(shown), class_=kind))

    def traces(self, runs: Iterable[Iterable[Point]], kind: str) -> None:
        """Thin lines, one through each run of points."""
        steps = ["M" + " ".join(f"{self.x(at_s):.1f} {TOP + y:.0f}" for at_s, y in run) for run in runs]
        self._path(steps, f"trace {kind}")

    def dots(self, points: Iterable[Point], kind: str) -> None:
        """Each is written as a step from the last, which takes the fewest bytes."""
        places = {(round(self.x(at_s)), round(TOP + y)) for at_s, y in points if self.start_s <= at_s <= self.end_s}
        steps = []
        last = (0, 0)
        for place in sorted(places):
            steps.append(f"m{place[0] - last[0]} {place[1] - last[1]}h0")
            last = place
        self._path(steps, f"dots {kind}")

    def polygon(self, corners: Iterable[Point], kind: str, tip: str) -> None:
        """What lies beyond the plot is cut off."""
        points = " ".join(f"{self._free_x(at_s):.1f},{TOP + y:.1f}" for at_s, y in corners)
        self._parts.append(tag("polygon", tag("title", tip), points=points, class_=kind))

    def _path(self, steps: list[str], kind: str) -> None:
        if steps:
            self._parts.append(tag("path", d="".join(steps), class_=kind))

    def rule(self, y: float) -> None:
        self._axis.append(tag("line", x1=0, x2="100%", y1=TOP + y, y2=TOP + y, class_="grid"))

    def label(self, y: float, text: str) -> None:
        short = text if len(text) <= _LABEL_CHARS else text[: _LABEL_CHARS - 1] + "\u2026"
        self._margin_chars = max(self._margin_chars, len(short))
        self._texts.append(tag("text", short, tag("title", text), x=-6, y=TOP + y + 4, text_anchor="end"))

    def caption(self, y: float, text: str) -> None:
        """Within the plot, at its left."""
        self._texts.append(tag("text", text, x=0, y=TOP + y, class_="caption"))

    def draw(self, name: str) -> Markup:
        height = TOP + self._height + BOTTOM
        shapes = tag("svg", *self._parts, viewBox=f"{LEFT} 0 {_INNER} {height:g}", preserveAspectRatio="none")
        whole = tag("svg", *self._axis, shapes, *self._texts, height=height, role="img", aria_label=name)
        return tag("div", whole, class_="plot", style=f"padding-left:{self._margin_chars + 1}ch")

    def _ticks(self) -> Iterator[Markup]:
        least_s = (self.end_s - self.start_s) / _MOST_TICKS
        step_s = next((one for one in _TICKS_S if one >= least_s), math.ceil(least_s / DAY_S) * DAY_S)
        times_s = range(math.ceil(self.start_s / step_s) * step_s, math.floor(self.end_s) + 1, step_s)
        for index, at_s in enumerate(times_s):
            x = f"{100 * (self.x(at_s) - LEFT) / _INNER:.1f}%"
            kind = "minor" if index % max(1, math.ceil((len(times_s) - 1) / _MOST_PHONE_TICKS)) else "major"
            yield tag("line", x1=x, x2=x, y1=TOP, y2=TOP + self._height + 4, class_="grid")
            yield tag("text", self._tick_label(at_s, step_s), x=x, y=TOP + self._height + 19, class_=kind)

    def _tick_label(self, at_s: int, step_s: int) -> str:
        if at_s % DAY_S == 0 and self._dated:
            return format_time(at_s, "%d %b")
        return format_time(at_s, "%H:%M:%S" if step_s < 60 else "%H:%M")
