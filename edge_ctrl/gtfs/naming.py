"""Gives each vehicle a name of its own, though a feed's labels and even its ids may repeat."""

from collections.abc import Sequence

from edge_ctrl.gtfs.records import Vehicle
from edge_ctrl.site.geometry import apart_m

_SAME_PLACE_M = 50.0
_FASTEST_MPS = 30.0


class Naming:
    def __init__(self) -> None:
        # Which alias to go by, for vehicles with an id and for those without, once their names have repeated.
        self._alias: dict[bool, int] = {}

    def name(self, vehicle: Vehicle) -> str:
        alias = self._alias.get(vehicle.has_id)
        if alias is None or not vehicle.aliases:
            return vehicle.name
        return vehicle.aliases[alias]

    def tell_apart(self, vehicles: Sequence[Vehicle]) -> None:
        """It never goes back to a shorter name, since a bus that is renamed counts twice for a while."""
        for has_id in (False, True):
            alike = [vehicle for vehicle in vehicles if vehicle.aliases and vehicle.has_id == has_id]
            while self._any_clash(alike):
                following = self._alias.get(has_id, -1) + 1
                if following == len(alike[0].aliases):
                    break
                self._alias[has_id] = following

    def _any_clash(self, vehicles: Sequence[Vehicle]) -> bool:
        first_named: dict[str, Vehicle] = {}
        for vehicle in vehicles:
            first = first_named.setdefault(self.name(vehicle), vehicle)
            if first is not vehicle and not _listed_twice(first, vehicle):
                return True
        return False


def _listed_twice(one: Vehicle, other: Vehicle) -> bool:
    """Some feeds list a vehicle again for its next trip, or leave its last position in."""
    between_s = abs(one.utc_s - other.utc_s) if one.utc_s and other.utc_s else 0.0
    return one.has_id and apart_m(one.point, other.point) <= _SAME_PLACE_M + _FASTEST_MPS * between_s
