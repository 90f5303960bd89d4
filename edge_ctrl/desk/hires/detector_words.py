"""What the cells of a detector table mean, in the words of ATSPM, GTSS and agencies' own sheets."""

import re
import unicodedata
from enum import StrEnum

from edge_ctrl.desk import sheet
from edge_ctrl.site.corridor import Turn
from edge_ctrl.site.units import FOOT


class Use(StrEnum):
    """Each is its key in the corridor file. Best first, for a channel that is listed twice."""

    STOP_BAR = "stop_bar"
    ADVANCE = "advance"
    PRESENCE = "presence"
    CHECK_IN = "check_in"
    CHECK_OUT = "check_out"


_LIST_SEPARATOR = re.compile(r"[,;/|+&]|\band\b", re.IGNORECASE)
_NOT_TRAFFIC = re.compile(r"yellow|red.?light|(?<![a-z])(?:red\b|ped)|bike|bicycle|exit|preempt")
_BUSES = re.compile(r"(?<![a-z])(?:bus|buses|transit|tsp)(?![a-z])")
# The first that fits wins: an "advance count" is upstream, and a bare "stop bar" is a long loop.
_KEYWORDS = {
    Use.CHECK_OUT: re.compile("checkout"),
    Use.CHECK_IN: re.compile("checkin"),
    Use.ADVANCE: re.compile("adv|setback|upstream|^a[cp]$"),
    Use.STOP_BAR: re.compile("count|^llc$"),
    Use.PRESENCE: re.compile("presence|stopbar|stopline|^sbp$"),
}
_HEADINGS_DEG = {"n": 0, "ne": 45, "e": 90, "se": 135, "s": 180, "sw": 225, "w": 270, "nw": 315}
_DIRECTION = re.compile(r"([ns][ew]?|[ew])b?([ltru]{0,3})2?")
_TURN_WORDS = {"through": "t", "thru": "t", "straight": "t", "left": "l", "right": "r", "uturn": "u"}
_WAY_WORDS = {"north": "n", "south": "s", "east": "e", "west": "w", "bound": "b", **_TURN_WORDS, "turn": ""}
_AMOUNT = r"[0-9]{1,6}(?:[.,][0-9]{1,18})?(?:e\+0[0-9])?"
_LENGTH = re.compile(rf"(?:({_AMOUNT})'? ?x ?)?({_AMOUNT}) ?(m|met(?:er|re)s?|ft\.?|feet|')?")


def use_of(function: str) -> Use | None:
    """A cell may list several functions, and one that is of no use here does not spoil the others."""
    parts = [sheet.word(part) for part in _LIST_SEPARATOR.split(function) if _measures_traffic(part)]
    for use, keywords in _KEYWORDS.items():
        if any(keywords.search(part) for part in parts):
            return use
    return Use.CHECK_IN if is_for_buses(function) else None


def _measures_traffic(function: str) -> bool:
    text = function.casefold()
    only_speed = "speed" in text and not re.search("count|presence", text)
    return not only_speed and not _NOT_TRAFFIC.search(text)


def is_for_buses(text: str) -> bool:
    return _BUSES.search(text.casefold()) is not None


def is_for_others(users: str) -> bool:
    """Whether a vehicle type or a lane type rules out the cars and buses that wait for a green."""
    if re.search("car|veh|auto|all", users.casefold()):
        return False
    return not _measures_traffic(users) or sheet.word(users) in ("e", "lrt", "lightrail", "lightrailtransit")


def _abbreviated(text: str) -> str:
    """Of "12 Northbound left", it is "nbl"."""
    letters = sheet.word(text).lstrip("0123456789")
    for long, short in _WAY_WORDS.items():
        letters = letters.replace(long, short)
    return letters


def heading_deg(text: str) -> int | None:
    """Of "NB", "Northbound" or "NBL"."""
    found = _DIRECTION.fullmatch(_abbreviated(text))
    return _HEADINGS_DEG[found[1]] if found else None


def turn_of(text: str) -> Turn | None:
    """Of "L", "Thru-Right" or "NB left". A shared lane counts as a through lane, and a U-turn as a left."""
    letters = _abbreviated(text)
    if found := _DIRECTION.fullmatch(letters):
        letters = found[2]
    if not re.fullmatch("[ltru]{1,3}", letters):
        return None
    short_for_turn = letters in ("lt", "rt", "ut") and len(sheet.word(text)) <= len("nblt")
    if "t" in letters and not short_for_turn:
        return "through"
    return "right" if letters.startswith("r") else "left"


def length_m(text: str, unit_m: float, may_be_thousands: bool) -> float | None:
    """Of "330", "100 m" or "6 x 40". `unit_m` is for a number that has no unit of its own."""
    text = unicodedata.normalize("NFKC", text).casefold().lstrip("'+")
    if may_be_thousands:
        text = re.sub(r"^([12])[,. ](?=[0-9]{3}(?![0-9e]))", r"\1", text)
    found = _LENGTH.fullmatch(text)
    if found is None:
        return None
    width, amount, unit = found.groups()
    if unit:
        unit_m = 1.0 if unit.startswith("m") else FOOT.size
    return unit_m * max(float(one.replace(",", ".")) for one in (width, amount) if one)
