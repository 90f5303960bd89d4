"""Which way a vehicle faces, from the bearing that its feed gives and from how it is seen to move."""

from dataclasses import dataclass, replace

from edge_ctrl.gtfs.match import HEADING_TOLERANCE_DEG
from edge_ctrl.gtfs.records import Vehicle
from edge_ctrl.site.corridor import Point
from edge_ctrl.site.geometry import apart_m, heading_deg, turn_deg

MOVED_M = 15.0  # less than this may be the receiver's wander


@dataclass(frozen=True)
class Heading:
    anchor: Point  # where it was when it last moved
    bearing_deg: float | None = None  # the best guess
    moved_deg: float | None = None  # of that move
    given_deg: float | None = None  # what the feed said then
    stuck: bool = False  # the feed went on saying so while it drove another way

    def after(self, vehicle: Vehicle, on_approach: bool) -> "Heading":
        given_deg = vehicle.bearing_deg
        stuck = self.stuck and given_deg == self.given_deg
        if apart_m(self.anchor, vehicle.point) >= MOVED_M:
            moved_deg = heading_deg(self.anchor, vehicle.point)
            stuck = stuck or self._belies(given_deg, moved_deg)
            bearing_deg = given_deg if _is_sound(given_deg) and not stuck else moved_deg
            return Heading(vehicle.point, bearing_deg, moved_deg, given_deg, stuck)
        if on_approach or stuck:
            return self  # a waiting bus's bearing wanders, but the bus has not turned
        if _is_sound(given_deg) or self.bearing_deg is None:
            return replace(self, bearing_deg=given_deg)
        return self

    def _belies(self, given_deg: float | None, moved_deg: float) -> bool:
        """It takes two moves the same way, since a receiver's wander goes to and fro."""
        if given_deg is None or given_deg != self.given_deg or self.moved_deg is None:
            return False
        steady = turn_deg(self.moved_deg, moved_deg) <= HEADING_TOLERANCE_DEG
        return steady and turn_deg(given_deg, moved_deg) > HEADING_TOLERANCE_DEG


def _is_sound(given_deg: float | None) -> bool:
    """Due north, or a bearing out of range, often stands for "unknown". It serves only until there is better."""
    return given_deg is not None and 0 < given_deg < 360
