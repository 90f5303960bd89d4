"""Times of day, which wrap at midnight."""

import re

DAY_S = 86_400


def ahead_s(day_s: float, other_day_s: float) -> float:
    """How far one time of day is ahead of another, the short way round."""
    return (day_s - other_day_s + DAY_S // 2) % DAY_S - DAY_S // 2


def format_day(day_s: float) -> str:
    hours, rest_s = divmod(int(day_s) % DAY_S, 3600)
    minutes, seconds = divmod(rest_s, 60)
    return f"{hours:02}:{minutes:02}:{seconds:02}"


def is_time_of_day(text: str) -> bool:
    """Such as "06:30"."""
    return re.fullmatch(r"([01]?[0-9]|2[0-3]):[0-5][0-9]", text) is not None


def time_of_day_s(text: str) -> int:
    hours, minutes = text.split(":")
    return int(hours) * 3600 + int(minutes) * 60
