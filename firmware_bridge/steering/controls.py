"""What passes between a controller and whoever steers it."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Controls:
    """A NEMA controller's phase inputs."""

    hold: frozenset[int] = frozenset()
    force_off: frozenset[int] = frozenset()
    omit: frozenset[int] = frozenset()
    call: frozenset[int] = frozenset()
    ped_call: frozenset[int] = frozenset()
    ped_recycle: frozenset[int] = frozenset()  # held greens in which a button may start another walk

    def without_force_off(self, phase: int) -> "Controls":
        return replace(self, force_off=self.force_off - {phase})


@dataclass(frozen=True)
class Sight:
    """The controller at one moment."""

    at_ms: int
    second_ms: int  # when its clock last ticked
    green: frozenset[int]
    walk: frozenset[int]
    ped_clear: frozenset[int]
    calls: frozenset[int]  # for vehicles; they include those placed from outside
    ped_calls: frozenset[int]
    cycle_left_s: int | None = None  # by its coordinator's clock, until `Layout.zero_s`
    yellow: frozenset[int] = frozenset()

    @property
    def served(self) -> frozenset[int]:
        """The phases that have the right of way. A leading walk has it before its green."""
        return self.green | self.walk
