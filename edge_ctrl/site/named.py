"""What the names of approaches and lane groups say of their headings and turns."""

import re

from edge_ctrl.site.corridor import Turn

_COMPASS_DEG = {"n": 0, "ne": 45, "e": 90, "se": 135, "s": 180, "sw": 225, "w": 270, "nw": 315}
_SIDES = "(north|south)? ?(east|west)?"
_CODE = r"(?:[ns][ew]b?|[nsew]b)"
_TURN_LETTERS: dict[str, Turn] = {
    "u": "u_turn",
    "l2": "hard_left",
    "l": "left",
    "t": "through",
    "r": "right",
    "r2": "hard_right",
}
_TURN_WORDS: dict[str, Turn] = {
    "u ?turns?": "u_turn",
    "hard left": "hard_left",
    "(?<!hard )lefts?|lt": "left",
    "through|thru|th|straight|ahead": "through",
    "(?<!hard )rights?|rt": "right",
    "hard right": "hard_right",
}


def named_heading_deg(name: str) -> float | None:
    """For "NB", "NE", "Main St eastbound" or "from the south". A bare "north" could be either way."""
    words = _words(name)
    for pattern, turned_deg in ((rf"\b{_SIDES} ?bound\b", 0), (rf"\bfrom (?:the )?{_SIDES}\b", 180)):
        found = re.search(pattern, words)
        letters = "".join(side[0] for side in found.groups() if side) if found else ""
        if letters:
            return (_COMPASS_DEG[letters] + turned_deg) % 360
    # NE may also be part of the street's name.
    code = re.search(r"\b([ns][ew]|[nsew])b\b", words) or re.search(r"\b([ns][ew])\b", words)
    return _COMPASS_DEG[code[1]] if code else None


def named_turns(name: str) -> set[Turn]:
    """For "NB left", "EBTR" or "through/right". Empty if the name does not say."""
    words = _words(name)
    code = re.search(rf"\b{_CODE} ?(u?(?:l2)?l?t?r?(?:r2)?)\b(?<=[ultr2])", words)
    if code and not code[0].endswith(" lt"):  # on its own, that is "left turn"
        return {_TURN_LETTERS[letter] for letter in re.findall("[ultr]2?", code[1])}
    return {turn for pattern, turn in _TURN_WORDS.items() if re.search(rf"\b(?:{pattern})\b", words)}


def _words(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name.lower())
