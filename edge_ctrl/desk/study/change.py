"""The change between two kinds of day, with the day as the sample.

It is the least-squares difference, allowing for the weekday and the day's traffic where there are days enough.
"""

import math
import statistics
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from edge_ctrl.desk.student import t95

_LEAST_FREEDOM = 5  # to be left after an allowance; with less, it costs more than it gains
_POWER_Z = 0.84  # for a chance of four in five
_SMALLEST_PERCENT = 5.0  # that is worth more days
_NONE = 1e-9


@dataclass(frozen=True)
class Sample:
    on: bool
    value: float
    weekday: Hashable = None
    traffic: float | None = None


@dataclass(frozen=True)
class Change:
    """`off` and `on` are the means that all the days would have had. Percentages are of `off`, if that is not zero."""

    off: float
    on: float
    days: int
    percent: float | None = None
    low: float | None = None
    high: float | None = None
    shown: bool = False  # its 95 % interval excludes no change
    for_traffic: bool = False  # it allows for the traffic
    sought_percent: float | None = None  # the size of change that `more_days` would probably show
    more_days: int | None = None


def change(samples: Sequence[Sample]) -> Change | None:
    """None unless there are days of both kinds."""
    if len({sample.on for sample in samples}) < 2:
        return None
    days = len(samples)
    groups = _groups(samples)
    freedom = days - len(set(groups)) - 1
    values = _centred([sample.value for sample in samples], groups)
    arms = _centred([1.0 if sample.on else 0.0 for sample in samples], groups)
    traffic = _centred([sample.traffic or 0.0 for sample in samples], groups)
    for_traffic = freedom > _LEAST_FREEDOM and _can_allow_for(samples, traffic, arms)
    if for_traffic:
        values = _without(values, traffic)
        arms = _without(arms, traffic)
        freedom -= 1
    difference = _dot(values, arms) / _dot(arms, arms)
    mean = statistics.fmean(sample.value for sample in samples)
    on_share = sum(1 for sample in samples if sample.on) / days

    def percent(size: float) -> float | None:
        base = mean - on_share * size
        return max(-100.0, 100 * size / base) if base > _NONE else None

    off = max(0.0, mean - on_share * difference)
    on = max(0.0, mean + (1 - on_share) * difference)
    if freedom < 1 or sum(1 for sample in samples if sample.on) in (1, days - 1):
        return Change(off, on, days, percent(difference))
    residuals = _without(values, arms)
    error = math.sqrt(_dot(residuals, residuals) / freedom / _dot(arms, arms))
    half = t95(freedom) * error
    shown = abs(difference) > half + _NONE
    sought = max(abs(difference), off * _SMALLEST_PERCENT / 100)
    more_days = None
    if shown:
        more_days = 0
    elif sought > _NONE:
        more_days = _more_days(days, freedom, error / sought)
    return Change(
        off=off,
        on=on,
        days=days,
        percent=percent(difference),
        low=percent(difference - half),
        high=percent(difference + half),
        shown=shown,
        for_traffic=for_traffic,
        sought_percent=100 * sought / off if off > _NONE else None,
        more_days=more_days,
    )


def _more_days(days: int, freedom: int, error_ratio: float) -> int:
    """`error_ratio` is the standard error now, over the change that is sought."""
    more = max(0, math.ceil(days * ((1.96 + _POWER_Z) * error_ratio) ** 2) - days)
    while (t95(freedom + more) + _POWER_Z) * error_ratio > math.sqrt((days + more) / days):
        more += 1
    return more


def _groups(samples: Sequence[Sample]) -> list[Hashable]:
    """Weekdays, if enough of them have days of both kinds."""
    weekdays = {sample.weekday for sample in samples}
    on = {sample.weekday for sample in samples if sample.on}
    off = {sample.weekday for sample in samples if not sample.on}
    if len(samples) - len(weekdays) - 1 > _LEAST_FREEDOM and len(on & off) > len(weekdays) / 2:
        return [sample.weekday for sample in samples]
    return [None] * len(samples)


def _can_allow_for(samples: Sequence[Sample], traffic: list[float], arms: list[float]) -> bool:
    if any(sample.traffic is None for sample in samples) or _dot(traffic, traffic) < _NONE:
        return False
    apart = _without(arms, traffic)
    return _dot(apart, apart) > _NONE


def _centred(values: list[float], groups: list[Hashable]) -> list[float]:
    by_group = defaultdict(list)
    for group, value in zip(groups, values, strict=True):
        by_group[group].append(value)
    means = {group: statistics.fmean(own) for group, own in by_group.items()}
    return [value - means[group] for group, value in zip(groups, values, strict=True)]


def _without(values: list[float], cause: list[float]) -> list[float]:
    """What a straight line in `cause` leaves unexplained."""
    slope = _dot(values, cause) / _dot(cause, cause)
    return [value - slope * one for value, one in zip(values, cause, strict=True)]


def _dot(one: list[float], other: list[float]) -> float:
    return math.fsum(a * b for a, b in zip(one, other, strict=True))
