"""Lines on a flat map. A spot is a complex number: metres east, plus j times metres north."""

import bisect
import math
from collections.abc import Iterable, Sequence
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

from edge_ctrl.site.corridor import Point
from edge_ctrl.site.geometry import displaced, displacement_m

Spot = complex
_DECIMALS = 6  # of a degree: about a tenth of a metre


class Plane(NamedTuple):
    origin: Point

    def spot(self, point: Point) -> Spot:
        return complex(*displacement_m(self.origin, point))

    def point(self, spot: Spot) -> Point:
        latitude, longitude = displaced(self.origin, spot.real, spot.imag)
        return round(latitude, _DECIMALS), round(longitude, _DECIMALS)


def heading_of(step: Spot) -> float:
    return math.degrees(math.atan2(step.real, step.imag))


def step_towards(heading_deg: float) -> Spot:
    """One metre long."""
    return complex(math.sin(math.radians(heading_deg)), math.cos(math.radians(heading_deg)))


class Foot(NamedTuple):
    """Where a line comes nearest to a spot."""

    along_m: float
    aside_m: float
    on_left: bool  # the spot is


def _seen_from(start: Spot, end: Spot, spot: Spot) -> Spot:
    """The spot's metres along the segment, plus j times its metres to the left."""
    step = end - start
    return (spot - start) / step * abs(step) if step else spot - start


class Line:
    def __init__(self, spots: Iterable[Spot]) -> None:
        self.spots = [spot for spot, _ in groupby(spots)]
        self.along_m = list(accumulate((abs(end - start) for start, end in pairwise(self.spots)), initial=0.0))
        self.length_m = self.along_m[-1]

    def at(self, along_m: float) -> Spot:
        """Beyond its ends, a line goes straight on."""
        if not self.length_m:
            return self.spots[0]
        index = min(max(bisect.bisect(self.along_m, along_m), 1), len(self.spots) - 1)
        step = self.spots[index] - self.spots[index - 1]
        return self.spots[index - 1] + step / abs(step) * (along_m - self.along_m[index - 1])

    def heading_deg(self, from_m: float, to_m: float) -> float:
        return heading_of(self.at(to_m) - self.at(from_m))

    def between(self, from_m: float, to_m: float) -> list[Spot]:
        """It may run backwards."""
        low_m, high_m = sorted((from_m, to_m))
        inner = [spot for spot, along_m in zip(self.spots, self.along_m, strict=True) if low_m < along_m < high_m]
        return [self.at(from_m), *(inner if from_m < to_m else reversed(inner)), self.at(to_m)]

    def feet(self, spot: Spot, within_m: float = math.inf) -> list[Foot]:
        """One for each segment that comes so near, in order."""
        found = []
        for index, (start, end) in enumerate(pairwise(self.spots)):
            length_m = self.along_m[index + 1] - self.along_m[index]
            if abs(spot - start) > length_m + within_m:
                continue
            seen = _seen_from(start, end, spot)
            along_m = min(max(seen.real, 0.0), length_m)
            if abs(seen - along_m) <= within_m:
                found.append(Foot(self.along_m[index] + along_m, abs(seen - along_m), seen.imag > 0))
        return found

    def passings(self, spot: Spot, within_m: float) -> list[Foot]:
        """The nearest foot, for each time that the line comes so near."""
        found: list[Foot] = []
        for foot in self.feet(spot, within_m):
            if found and foot.along_m - found[-1].along_m <= 2 * within_m:
                found[-1] = min(found[-1], foot, key=lambda one: one.aside_m)
            else:
                found.append(foot)
        return found


def simplified(spots: Sequence[Spot], tolerance_m: float) -> list[Spot]:
    """Douglas and Peucker's method: keep the spot that is farthest from the chord, and do the same on both sides."""
    kept = {0, len(spots) - 1}
    stretches = [(0, len(spots) - 1)]
    while stretches:
        first, last = stretches.pop()
        length_m = abs(spots[last] - spots[first])
        asides_m = {}
        for index in range(first + 1, last):
            seen = _seen_from(spots[first], spots[last], spots[index])
            asides_m[index] = abs(seen - min(max(seen.real, 0.0), length_m))
        if asides_m and max(asides_m.values()) > tolerance_m:
            farthest = max(asides_m, key=asides_m.__getitem__)
            kept.add(farthest)
            stretches += [(first, farthest), (farthest, last)]
    return [spots[index] for index in sorted(kept)]
