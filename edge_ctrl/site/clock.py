"""Times of day, which wrap at midnight."""

DAY_S = 86_400


def ahead_s(day_s: float, other_day_s: float) -> float:
    """How far one time of day is ahead of another, the short way round."""
    return (day_s - other_day_s + DAY_S // 2) % DAY_S - DAY_S // 2


def format_day(day_s: float) -> str:
    whole_s = int(day_s) % DAY_S
    return f"{whole_s // 3600:02}:{whole_s // 60 % 60:02}:{whole_s % 60:02}"
