"""The controller's timing, which no line can tell. `edge-ctrl firmware` writes the file."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FORMAT = 1
DAY_S = 86_400
_THURSDAY = 3  # the weekday of 1 January 1970, from Monday


class Phase:
    def __init__(self, given: "dict[str, Any]") -> None:
        self.min_green_ms: int = given["min_green_ms"]
        self.walk_ms: int = given["walk_ms"]
        self.ped_clear_ms: int = given["ped_clear_ms"]
        self.leading_walk_ms: int = given.get("leading_walk_ms", 0)
        self.clearance_ms: int = given["yellow_ms"] + given["red_clear_ms"] + given.get("trailing_green_ms", 0)
        self.ped_recall: bool = given["ped_recall"]
        self.may_skip: bool = given["may_skip"]

    def shortest_split_ms(self, crossing: bool) -> int:
        green_ms = self.min_green_ms
        if crossing or self.ped_recall:
            green_ms = max(self.leading_walk_ms + green_ms, self.walk_ms + self.ped_clear_ms)
        return green_ms + self.clearance_ms


class Detector:
    def __init__(self, given: "dict[str, Any]") -> None:
        self.channel: int = given["channel"]
        self.calls: int = given["calls"]  # 0 for no phase
        self.extends: set[int] = set(given["extends"])
        self.locking: bool = given["locking"]


class Pattern:
    """A group is the phases between two barriers, and a run is one ring's part of it."""

    def __init__(self, given: "dict[str, Any]") -> None:
        self.number: int = given["number"]
        self.start_s: int = given["start_s"]
        self.offset_s: int = given["offset_s"]
        self.rings: list[list[list[int]]] = given["rings"]
        self.ends_s: dict[int, int] = dict(given["ends_s"])
        self.coordinated: set[int] = set(given["coordinated"])
        self.no_later: list[list[int]] = given["no_later"]  # oncoming, turning
        self.cycle_s = max(self.ends_s.values())
        self.groups = [[ring[at] for ring in self.rings if ring[at]] for at in range(len(self.rings[0]))]
        self.ring_of: dict[int, int] = {}
        self.group_of: dict[int, int] = {}
        self.run_of: dict[int, list[int]] = {}
        for ring_number, ring in enumerate(self.rings):
            for group_number, run in enumerate(ring):
                for phase in run:
                    self.ring_of[phase] = ring_number
                    self.group_of[phase] = group_number
                    self.run_of[phase] = run
        self.beside = {phase: self._beside(phase) for phase in self.ends_s}

    def _beside(self, phase: int) -> set[int]:
        return {other for run in self.groups[self.group_of[phase]] if phase not in run for other in run}

    def before(self, phase: int) -> list[int]:
        """In its own run."""
        run = self.run_of[phase]
        return run[: run.index(phase)]

    def starts_s(self, ends_s: dict[int, int]) -> dict[int, int]:
        starts_s = {}
        barrier_s = 0
        for group in self.groups:
            for run in group:
                at_s = barrier_s
                for phase in run:
                    starts_s[phase] = at_s
                    at_s = ends_s[phase]
            barrier_s = max(ends_s[run[-1]] for run in group)
        return starts_s


class Settings:
    def __init__(self, given: "dict[str, Any]") -> None:
        if given.get("format") != FORMAT:
            raise ValueError("settings.json is of another release; write it again with `edge-ctrl firmware`")
        self.baud: int = given["baud"]
        self.limits: list[dict[str, Any]] = given["limits"]  # these two are as in `hello`
        self.actuation: list[dict[str, Any]] = given["actuation"]
        self.phases: dict[int, Phase] = {one["phase"]: Phase(one) for one in self.limits}
        self.recalled = self._with_recall("minimum") | self._with_recall("maximum")
        self.softly_recalled = self._with_recall("soft")
        self.ped_recalled = {number for number, phase in self.phases.items() if phase.ped_recall}
        self.detectors = [Detector(one) for one in given["detectors"]]  # in the order of their inputs
        self.patterns = [Pattern(one) for one in given["patterns"]]  # in the order of the day
        self.weekdays: list[int] = given["weekdays"]
        self.utc_offsets_s: list[list[int]] = given["utc_offsets_s"]  # from when, and the offset

    def _with_recall(self, recall: str) -> set[int]:
        return {one["phase"] for one in self.actuation if one["recall"] == recall}

    def pattern_at(self, local_s: int) -> Pattern | None:
        """None on a day for which the controller has some other schedule."""
        day, second = divmod(local_s, DAY_S)
        if (day + _THURSDAY) % 7 not in self.weekdays:
            return None
        begun = [pattern for pattern in self.patterns if pattern.start_s <= second]
        return (begun or self.patterns)[-1]
