"""The schedule of an on/off study. Every node works it out alone, so it rests on SHA-256 and nothing else.

In each fortnight, half the days of the first week are drawn to be on, and the second week is the opposite.
So every week and every weekday is balanced, and adding weeks changes no earlier day.
"""

import hashlib
import re
from enum import StrEnum
from typing import get_args

from edge_ctrl.site.clock import DAY_S, is_time_of_day, time_of_day_s
from edge_ctrl.site.corridor import Study, Weekday
from edge_ctrl.site.dates import day_number, iso_date
from firmware_bridge.schema import SchemaError

WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
_FIRST_WEEKDAY = WEEKDAYS.index("thu")  # of 1970


class Arm(StrEnum):
    ON = "on"
    OFF = "off"


def schedule(study: Study) -> dict[int, Arm]:
    """Every day of the study, in order, as days since 1970."""
    first = day_number(study.start)
    arms = {}
    for elapsed in range(7 * study.weeks):
        day = first + elapsed
        if weekday(day) not in study.days:
            continue
        fortnight, into = divmod(elapsed, 14)
        drawn = weekday(day) in _on_in_first_week(study, fortnight)
        in_first_week = into < 7
        arms[day] = Arm.ON if drawn == in_first_week else Arm.OFF
    return arms


def _on_in_first_week(study: Study, fortnight: int) -> list[Weekday]:
    def lot(word: str) -> bytes:
        return hashlib.sha256(f"{study.seed}/{fortnight}/{word}".encode()).digest()

    count = len(study.days) // 2
    if len(study.days) % 2 and lot("odd")[0] % 2:
        count += 1
    return sorted(study.days, key=lot)[:count]


def weekday(day: int) -> Weekday:
    return WEEKDAYS[(day + _FIRST_WEEKDAY) % 7]


def change_s(study: Study) -> int:
    return time_of_day_s(study.change_at)


def day_at(study: Study, local_s: float) -> int:
    """A day of the study runs from `change_at` on its date. `local_s` is seconds since 1970, in local time."""
    return int((local_s - change_s(study)) // DAY_S)


def schedule_lines(study: Study) -> list[str]:
    arms = schedule(study)
    on_days = list(arms.values()).count(Arm.ON)
    counts = f"{on_days} days on and {len(arms) - on_days} off"
    lines = [f"Study: {counts}, from {iso_date(min(arms))} to {iso_date(max(arms))}, changing at {study.change_at}"]
    days = list(arms)
    for at in range(0, len(days), len(study.days)):
        week = days[at : at + len(study.days)]
        cells = [f"{weekday(day).title()} {arms[day]:3}" for day in week]
        lines.append(f"  {iso_date(week[0])}  {'  '.join(cells)}".rstrip())
    return lines


def validate(study: Study) -> None:
    if not _is_date(study.start):
        cause = f'"{study.start}" is not a date from 2000 to 2099; write it like "2027-03-01"'
        raise SchemaError(cause, "study", "start")
    if not is_time_of_day(study.change_at):
        raise SchemaError(f'"{study.change_at}" is not a time of day; write it like "03:00"', "study", "change_at")
    for day in study.days:
        if study.days.count(day) > 1:
            raise SchemaError(f'"{day}" appears twice; remove one', "study", "days")


def _is_date(text: str) -> bool:
    return bool(re.fullmatch("20[0-9]{2}-[0-9]{2}-[0-9]{2}", text)) and iso_date(day_number(text)) == text
