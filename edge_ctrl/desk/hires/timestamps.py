"""Times as controllers and spreadsheets spell them. A date stays text until the whole file shows its order."""

import re
from collections.abc import Collection
from datetime import date, timedelta
from functools import lru_cache

from firmware_bridge.messages import DAY_MS

DATE_ORDERS = ("mdy", "dmy", "ymd")

_STAMP = re.compile(
    r"(?P<date>.{6,40}?)(?:,?\s+(?:at\s+)?|T|_)(?P<hour>\d\d?)[:.](?P<minute>\d\d?)[:.](?P<second>\d\d?)"
    r"(?:[.,:](?P<fraction>\d{1,9}))?\s*(?:(?P<half>[ap])\.?\s?m\.?)?\s*(?:Z|UTC|[+-]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"\d{5,19}(?:[.,]\d{1,20})?")
_SPREADSHEET_DAY_ZERO = date(1899, 12, 30)
_UNIX_DAY_ZERO = date(1970, 1, 1)
_UNIX_UNITS_PER_S = (1, 10, 1000, 10**6, 10**9)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


class DateError(ValueError):
    """The text gives the cause and the fix."""


def split_stamp(text: str) -> tuple[str, int] | None:
    """(the date as text, milliseconds since its midnight), or None. A zone is ignored: times are the controller's."""
    text = text.strip().lstrip("'")
    found = _STAMP.fullmatch(text)
    if not found:
        return _from_number(float(text.replace(",", "."))) if _NUMBER.fullmatch(text) else None
    day, hours, minutes, seconds, fraction, half = found.groups()
    hour, minute, second = int(hours), int(minutes), int(seconds)
    if hour > (12 if half else 23) or minute > 59 or second > 59 or not _is_date(day):
        return None
    if half:
        hour %= 12
        if half in "pP":
            hour += 12
    fraction_ms = int(fraction.ljust(3, "0")[:3]) if fraction else 0
    return day, (hour * 3600 + minute * 60 + second) * 1000 + fraction_ms


def _from_number(value: float) -> tuple[str, int] | None:
    """A spreadsheet's day number, or Unix time in one of its units. Their ranges lie far apart."""
    if 30_000 <= value < 80_000:  # days, from 1982 to 2119
        zero = _SPREADSHEET_DAY_ZERO
        # Day numbers carry rounding error, and logs resolve a tenth of a second.
        ms = round(value * DAY_MS / 100) * 100
    elif per_s := next((per_s for per_s in _UNIX_UNITS_PER_S if 5e8 <= value / per_s < 5e9), None):  # 1985 to 2128
        zero = _UNIX_DAY_ZERO
        ms = round(value * 1000 / per_s)
    else:
        return None
    return (zero + timedelta(days=ms // DAY_MS)).isoformat(), ms % DAY_MS


def lost_part(text: str) -> str:
    """What a spreadsheet's number format has cut from a time, if it looks like that."""
    if re.fullmatch(r"\d\d?:\d\d[.,]\d+", text.strip()):
        return "date and hour"
    if re.fullmatch(r"\d\d?:\d\d:\d\d?([.,]\d+)?( ?[ap]m)?", text.strip(), re.IGNORECASE):
        return "date"
    return "seconds" if re.fullmatch(r"[^:]{6,40}[ T]\d\d?:\d\d( ?[ap]m)?", text.strip(), re.IGNORECASE) else ""


@lru_cache(maxsize=1024)
def iso_date(text: str, order: str) -> str:
    """The text as it is, if it is no date in that order."""
    return str(_date(text, order) or text)


@lru_cache(maxsize=1024)
def _is_date(text: str) -> bool:
    return any(_date(text, order) for order in DATE_ORDERS)


def _date(text: str, order: str) -> date | None:
    """`order` applies only where the text leaves it open."""
    numbers = re.findall(r"[0-9]+", text)
    months = [word[:3] for word in re.findall(r"[a-z]+", text.lower()) if word[:3] in _MONTHS]
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if len(months) == 1 and len(numbers) == 2:
        order = "myd" if len(numbers[0]) == 4 else "mdy"
        numbers.insert(0, str(_MONTHS.index(months[0]) + 1))
    elif len(numbers) != 3:
        return None
    elif len(numbers[0]) == 4:
        order = "ymd"
    year, month, day = (numbers[order.index(part)] for part in "ymd")
    if len(year) not in (2, 4):
        return None
    century = 2000 if len(year) == 2 else 0
    try:
        return date(century + int(year), int(month), int(day))
    except (ValueError, OverflowError):
        return None


def day_numbers(texts: Collection[str], order: str | None) -> dict[str, int]:
    """Days since the earliest date. Orders that space the dates alike give the same replay, so need no choice."""
    readings: dict[str, dict[str, int]] = {}
    candidates = (order,) if order else DATE_ORDERS
    for candidate in candidates:
        dates = {text: _date(text, candidate) for text in texts}
        days = {text: day.toordinal() for text, day in dates.items() if day}
        if len(days) == len(texts):
            first = min(days.values(), default=0)
            readings[candidate] = {text: day - first for text, day in days.items()}
    shown = ", ".join(f'"{text}"' for text in list(texts)[:4])
    if not readings and order:
        raise DateError(f"the dates ({shown}) are not all in the order {order}; correct --date-order")
    if not readings:
        raise DateError(f"the dates ({shown}) mix day-first and month-first; write them all like 2024-04-15")
    reading, *others = readings.values()
    if any(other != reading for other in others):
        choices = " or ".join(f"--date-order {candidate}" for candidate in readings)
        raise DateError(f"the dates ({shown}) are ambiguous, since day and month can be read either way; add {choices}")
    return reading


def epoch_days(texts: Collection[str], order: str | None) -> tuple[dict[str, int], str]:
    """(days since 1970; a note if day and month could be swapped, which would change only the dates shown)."""
    days = day_numbers(texts, order)
    if not days:
        return {}, ""
    first = min(days, key=lambda text: days[text])
    orders = [one for one in ([order] if order else DATE_ORDERS) if all(_date(text, one) for text in texts)]
    firsts = [day for one in orders if (day := _date(first, one))]
    zero = (firsts[0] - _UNIX_DAY_ZERO).days
    if zero < 0:
        raise DateError(f'the date "{first}" is before 1970; correct or remove its rows')
    doubt = f'The date "{first}" was read as {firsts[0]}. If that is wrong, add --date-order.'
    return {text: zero + day for text, day in days.items()}, doubt if len(set(firsts)) > 1 else ""
