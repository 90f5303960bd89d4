"""A trip's course, from shapes.txt."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from edge_ctrl.desk.merge.gtfs.plane import Line, Plane, Spot, simplified
from edge_ctrl.errors import InputError
from edge_ctrl.runtime.static_gtfs.cells import Cells
from edge_ctrl.runtime.static_gtfs.groups import groups
from edge_ctrl.runtime.static_gtfs.tables import Tables

MAX_SHAPE_POINTS = 1_000_000  # of the shapes that are kept, once simplified
_TOLERANCE_M = 1.5
_PIECE_POINTS = 500  # simplifying takes up to the square of this
_STOP_ASIDE_M = 60.0
_WRONG_SIDE_M = 15.0  # counted against a stop that is across the street from the bus's doors


class Course(NamedTuple):
    line: Line
    stops_m: list[float | None]  # how far along it each stop is, if it is on it


def read_shapes(tables: Tables, wanted: Collection[str], plane: Plane) -> dict[str, Line]:
    table = "shapes.txt"
    shapes: dict[str, Line] = {}
    if table not in tables or not wanted:
        return shapes
    cells = Cells(tables, table)
    point_count = 0
    for name, rows in groups(tables, table, ("shape_id", "shape_pt_sequence", "shape_pt_lat", "shape_pt_lon")):
        if name not in wanted:
            continue
        points = [(cells.whole(line, row[1]), cells.point(line, *row[2:])) for line, row in rows]
        spots = [plane.spot(point) for _, point in sorted(points)]
        pieces = (spots[start : start + _PIECE_POINTS] for start in range(0, len(spots), _PIECE_POINTS))
        line = Line(spot for piece in pieces for spot in simplified(piece, _TOLERANCE_M))
        if line.length_m:
            shapes[name] = line
        point_count += len(line.spots)
        if point_count > MAX_SHAPE_POINTS:
            cause = f"has over {MAX_SHAPE_POINTS:,} points of shapes nearby"
            raise InputError(f"{tables.path}: {cause}; use a feed of fewer routes")
    return shapes


class _Placing(NamedTuple):
    misfit_m: float
    reached_m: float
    stops_m: list[float | None]


def course_along(shape: Line, stops: Sequence[Spot], drives_on_left: bool) -> Course:
    """A shape may pass a stop twice, so the stops are placed in order, with the least misfit in all."""
    placings = [_Placing(0.0, 0.0, [])]
    for stop in stops:
        longer = [_Placing(one.misfit_m + 2 * _STOP_ASIDE_M, one.reached_m, [*one.stops_m, None]) for one in placings]
        for foot in shape.feet(stop, _STOP_ASIDE_M):
            best = next(one for one in reversed(placings) if one.reached_m <= foot.along_m)
            misfit_m = foot.aside_m if foot.on_left == drives_on_left else foot.aside_m + _WRONG_SIDE_M
            longer.append(_Placing(best.misfit_m + misfit_m, foot.along_m, [*best.stops_m, foot.along_m]))
        placings = _unbeaten(longer)
    return Course(shape, placings[-1].stops_m)


def _unbeaten(placings: list[_Placing]) -> list[_Placing]:
    """Those that fit better than every one that has come less far. The best is last."""
    kept: list[_Placing] = []
    for one in sorted(placings, key=lambda one: (one.reached_m, one.misfit_m)):
        if not kept or one.misfit_m < kept[-1].misfit_m:
            kept.append(one)
    return kept
