"""A report's pictures of the streets: a map of a network, and a time-space diagram for each route."""

from collections import Counter
from collections.abc import Iterator, Sequence

from edge_ctrl.desk.report import charts
from edge_ctrl.desk.report.history import SHADOW, History
from edge_ctrl.desk.report.markup import Markup, legend, section, tag
from edge_ctrl.desk.report.selection import Period
from edge_ctrl.modes import Mode
from edge_ctrl.site import network, routes, sketch
from edge_ctrl.site.corridor import Corridor

MOST_DIAGRAMS = 12  # unless the routes are named
_WIDTH = 600
_MOST_HEIGHT = 480
_MARGIN = 50
_MOST_LABELS = 40
_LABEL_CHARS = 14
_NO_MODE = "unlogged"


def sections(
    corridor: Corridor, histories: Sequence[History], shown: Period, route_names: Sequence[str]
) -> Iterator[Markup]:
    by_signal = {corridor.index[history.name]: history for history in histories}
    is_network = network.is_network(corridor)
    if is_network:
        yield _map(corridor, by_signal)
    note = (
        "Distance runs up the page. A signal's lower stripe is for traffic going up, its upper for going down."
        " Within a band, a vehicle at the street's speed meets only greens."
    )
    chosen = [routes.find(corridor, name) for name in route_names]
    if not chosen:
        streets = [street for street in routes.streets(corridor) if not by_signal.keys().isdisjoint(street.signals)]
        chosen = streets[:MOST_DIAGRAMS] or [network.main_chain(corridor, min(by_signal))]
        if len(streets) > MOST_DIAGRAMS:
            note += f" These are the first {MOST_DIAGRAMS} of {len(streets)} streets; --route draws any other way."
    diagrams = []
    for route in chosen:
        if is_network or route_names:
            diagrams.append(tag("h3", route.name))
        own = [by_signal[at].along(corridor, route) for at in route.signals if at in by_signal]
        diagrams += charts.time_space(corridor, own, shown, route) if own else [tag("p", "Nothing was recorded there.")]
    yield section("Time-space diagram", note, *diagrams)


def _map(corridor: Corridor, histories: dict[int, History]) -> Markup:
    places_m = sketch.places_m(corridor)
    wide_m = max(1.0, *(east_m for east_m, _ in places_m))
    high_m = max(1.0, *(north_m for _, north_m in places_m))
    scale = min((_WIDTH - 2 * _MARGIN) / wide_m, (_MOST_HEIGHT - _MARGIN) / high_m)
    left = (_WIDTH - scale * wide_m) / 2
    points = [(left + scale * east_m, _MARGIN / 2 + scale * (high_m - north_m)) for east_m, north_m in places_m]
    parts = []
    for first, second in network.pairs(corridor):
        (x1, y1), (x2, y2) = points[first], points[second]
        parts.append(tag("line", x1=x1, y1=y1, x2=x2, y2=y2))
    kinds = [_usual_mode(histories.get(at)) for at in range(len(points))]
    for signal, (x, y), kind in zip(corridor.signals, points, kinds, strict=True):
        parts.append(tag("circle", tag("title", signal.title or signal.name), cx=x, cy=y, r=6, class_=kind))
        if len(points) <= _MOST_LABELS:
            parts.append(tag("text", signal.name[:_LABEL_CHARS], x=x, y=y - 10))
    box = f"0 0 {_WIDTH} {scale * high_m + _MARGIN:.0f}"
    picture = tag("svg", *parts, viewBox=box, role="img", aria_label="Map", class_="map")
    keys = [(kind, str(kind)) for kind in (*Mode, SHADOW) if kind in kinds]
    note = "North is up. Where the file gives no positions, it is sketched from the links' lengths and headings."
    if keys:
        note += " A signal has the colour of its usual mode, and is pale grey if nothing was recorded."
    return section("Map", note, picture, legend(keys))


def _usual_mode(history: History | None) -> str:
    spent_s: Counter[str] = Counter()
    for span in history.modes if history else ():
        spent_s[span.kind or _NO_MODE] += round(span.end_s - span.start_s)
    return max(spent_s, key=spent_s.__getitem__, default=_NO_MODE)
