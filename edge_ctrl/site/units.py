"""Feet and miles an hour. A `Corridor` is always metric: these are for reading, writing and showing one."""

from dataclasses import dataclass

from edge_ctrl.site.corridor import Units

_DECIMALS = 6  # enough that whole feet and miles an hour convert exactly


@dataclass(frozen=True)
class UsUnit:
    suffix: str  # of its keys
    metric_suffix: str
    size: float  # in the metric unit

    def to_metric(self, value: float) -> float:
        return round(value * self.size, _DECIMALS)

    def from_metric(self, value: float) -> float:
        return value / self.size


FOOT = UsUnit("_ft", "_m", 0.3048)
MPH = UsUnit("_mph", "_kmh", 1.609344)


def us_unit(key: str) -> UsUnit | None:
    """What may stand in for the unit of a metric key, such as `length_m`."""
    return next((unit for unit in (FOOT, MPH) if key.endswith(unit.metric_suffix)), None)


def key_in(key: str, units: Units) -> str:
    """In US units `length_m` is `length_ft`. A key that is no length or speed stays as it is."""
    unit = us_unit(key)
    if unit is None or units == "metric":
        return key
    return key.removesuffix(unit.metric_suffix) + unit.suffix


def written(key: str, value: float, units: Units) -> tuple[str, float]:
    """The key and the shortest number that read back as exactly this metric value; itself, if there are none."""
    unit = us_unit(key)
    if unit and units == "us":
        for decimals in range(_DECIMALS + 2):
            number = round(unit.from_metric(value), decimals)
            if unit.to_metric(number) == value:
                return key_in(key, units), number
    return key, value


def rounded_m(length_m: float, units: Units) -> float:
    """To a tenth of a metre or a whole foot, so that an importer writes a short number."""
    if units == "us":
        return FOOT.to_metric(round(FOOT.from_metric(length_m)))
    return round(length_m, 1)


def rounded_kmh(speed_kmh: float, units: Units) -> float:
    """To a tenth of the unit."""
    if units == "us":
        return MPH.to_metric(round(MPH.from_metric(speed_kmh), 1))
    return round(speed_kmh, 1)


def length_text(length_m: float, units: Units) -> str:
    """Such as "150 m" or "492 ft"."""
    if units == "us":
        return f"{FOOT.from_metric(length_m):,.0f} ft"
    return f"{length_m:,.0f} m"


def speed_text(speed_kmh: float, units: Units) -> str:
    """Such as "72.4 km/h" or "45 mph"."""
    if units == "us":
        return f"{round(MPH.from_metric(speed_kmh), 1):g} mph"
    return f"{round(speed_kmh, 1):g} km/h"
