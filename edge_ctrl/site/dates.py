"""Dates as days since 1970. A node's logic may not import `datetime`, which can read the clock."""

_FIRST_YEAR = 1970


def day_number(iso: str) -> int:
    """From a date like 2027-03-01."""
    year, month, day = map(int, iso.split("-"))
    days = sum(sum(_month_lengths(earlier)) for earlier in range(_FIRST_YEAR, year))
    return days + sum(_month_lengths(year)[: month - 1]) + day - 1


def iso_date(day: int) -> str:
    year = _FIRST_YEAR
    while day >= sum(_month_lengths(year)):
        day -= sum(_month_lengths(year))
        year += 1
    month = 1
    for length in _month_lengths(year):
        if day < length:
            break
        day -= length
        month += 1
    return f"{year}-{month:02}-{day + 1:02}"


def _month_lengths(year: int) -> list[int]:
    leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    return [31, 29 if leap else 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
