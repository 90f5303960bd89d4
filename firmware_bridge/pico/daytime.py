"""The local time, from a GPS receiver's RMC sentences."""

from firmware_bridge.pico.settings import DAY_S

_HOLDOVER_MS = 6 * 3_600_000  # a crystal is out by under a second after this long
_JITTER_MS = 300  # in when a sentence is read, which should not move the clock
_LONGEST_SENTENCE = 100
_DAYS_BEFORE_MONTH = (0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334)


class Daytime:
    def __init__(self, utc_offsets_s: list[list[int]]) -> None:
        self._utc_offsets_s = utc_offsets_s
        self._partial = b""
        self._boot_utc_ms = 0
        self._heard_ms: int | None = None

    def hear(self, data: bytes, now_ms: int) -> None:
        lines = (self._partial + data).split(b"\n")
        self._partial = lines.pop()[-_LONGEST_SENTENCE:]
        for line in lines:
            try:
                utc_ms = _utc_ms(line.strip())
            except (ValueError, IndexError):
                continue
            # An old receiver can be 1,024 weeks behind.
            if utc_ms // 1000 >= self._utc_offsets_s[0][0]:
                self._heard_ms = now_ms
                if abs(utc_ms - now_ms - self._boot_utc_ms) > _JITTER_MS:
                    self._boot_utc_ms = utc_ms - now_ms

    def local_ms(self, now_ms: int) -> int | None:
        """Since 1970; None unless there has been a fix lately."""
        if self._heard_ms is None or now_ms - self._heard_ms > _HOLDOVER_MS:
            return None
        utc_ms = self._boot_utc_ms + now_ms
        offset_s = 0
        for from_s, later_offset_s in self._utc_offsets_s:
            if from_s > utc_ms // 1000:
                break
            offset_s = later_offset_s
        return utc_ms + 1000 * offset_s


def _utc_ms(sentence: bytes) -> int:
    """Raises ValueError or IndexError for anything but a sound RMC sentence with a fix."""
    if sentence[:1] != b"$" or sentence[3:6] != b"RMC" or sentence[-3:-2] != b"*":
        raise ValueError("another sentence")
    checksum = 0
    for byte in sentence[1:-3]:
        checksum ^= byte
    fields = sentence.split(b",")
    if checksum != int(sentence[-2:], 16) or fields[2] != b"A":
        raise ValueError("damaged, or without a fix")
    hour, minute, second = _three_numbers(fields[1])
    day, month, year = _three_numbers(fields[9])
    fraction_ms = int((fields[1][7:] + b"000")[:3])
    return 1000 * (_days_since_1970(2000 + year, month, day) * DAY_S + hour * 3600 + minute * 60 + second) + fraction_ms


def _three_numbers(digits: bytes) -> tuple[int, int, int]:
    return int(digits[0:2]), int(digits[2:4]), int(digits[4:6])


def _days_since_1970(year: int, month: int, day: int) -> int:
    """Right until 2100."""
    last_february_year = year if month > 2 else year - 1
    leap_days = (last_february_year - 1968) // 4
    return 365 * (year - 1970) + leap_days + _DAYS_BEFORE_MONTH[month - 1] + day - 1
