"""What a node says, checked field by field."""

from firmware_bridge.pico.packing import Reader

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SERIALS = 0x1_0000_0000
LATEST_END_S = 1020
_LONGEST_LEASE_MS = 10_000
_MOST_PHASES = 16
_WINDOWS = {"earliest_s": 2, "calls": 1, "no_return": 1}
_FIELDS: "dict[str, dict[str, Any]]" = {
    "identify": {},
    "release": {},
    "heartbeat": {"token": 0, "reply": 0},
    "plan": {"plan": 0, "boot": 0, "cycle": 0, "pattern": 0, "ends_s": 2, "lease_ms": 0, "windows": _WINDOWS},
}


class Windows:
    def __init__(self, earliest_s: dict[int, int], calls: set[int], no_return: set[int]) -> None:
        self.earliest_s = earliest_s
        self.calls = calls
        self.no_return = no_return


class Plan:
    def __init__(self, fields: "dict[str, Any]") -> None:
        self.number = _number(fields.get("plan"), 0, SERIALS - 1)
        self.boot = _number(fields.get("boot"), 0, SERIALS - 1)
        self.cycle = _number(fields.get("cycle"), 0, SERIALS - 1)
        self.pattern = _number(fields.get("pattern"), 0, 255)
        self.ends_s = _ends_s(fields.get("ends_s"))
        self.lease_ms = _number(fields.get("lease_ms"), 1, _LONGEST_LEASE_MS)
        self.windows: Windows | None = None
        windows = fields.get("windows")
        if windows is not None:
            earliest_s = _ends_s(windows.get("earliest_s", []))
            calls = _phases(windows.get("calls", []))
            self.windows = Windows(earliest_s, calls, _phases(windows.get("no_return", [])))
        self._content = (self.number, self.boot, self.pattern, self.ends_s, windows)

    def repeats(self, other: "Plan") -> bool:
        """A node that has restarted may give an old number to a new plan."""
        return self._content == other._content


def read(body: bytes) -> "tuple[str, Any]":
    """The name, with a heartbeat's token or a `Plan`. Raises ValueError for anything that is not to be acted on."""
    reader = Reader(body)
    if reader.array_length() != 2:
        raise ValueError("not a message")
    name = reader.value()
    fields = reader.fields(_FIELDS[name]) if name in _FIELDS else None
    if fields is None or fields.get("reply"):
        raise ValueError("not for a cabinet")
    if name == "heartbeat":
        return name, _number(fields.get("token"), 0, SERIALS - 1)
    return name, Plan(fields) if name == "plan" else None


def _number(value: object, least: int, most: int) -> int:
    if type(value) is not int or not least <= value <= most:
        raise ValueError("a number is out of range")
    return value


def _list(value: object) -> "list[Any]":
    if not isinstance(value, list):
        raise ValueError("not an array")
    return value


def _phases(value: object) -> set[int]:
    return {_number(phase, 1, _MOST_PHASES) for phase in _list(value)}


def _ends_s(value: object) -> dict[int, int]:
    ends_s = {}
    for pair in _list(value):
        phase, end_s = _list(pair)
        ends_s[_number(phase, 1, _MOST_PHASES)] = _number(end_s, 0, LATEST_END_S)
    if len(ends_s) != len(_list(value)):
        raise ValueError("a phase has two ends")
    return ends_s
