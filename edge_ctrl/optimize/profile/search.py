"""What the MILP needs of one signal, whether its plans have exact ends or windows."""

from dataclasses import dataclass
from typing import Protocol

from edge_ctrl.optimize.highs import Floats
from edge_ctrl.optimize.profile.fluid import Fluid, Run

Choice = dict[int, int]  # the index of each variable's value


class SignalTables(Protocol):
    """Costs in person-seconds: of each value of each variable, and of each two values of two variables."""

    @property
    def singles(self) -> dict[int, Floats]: ...

    @property
    def pairs(self) -> dict[tuple[int, int], Floats]: ...

    def sending(self, other: int) -> dict[int, Floats]:
        """For each variable, how each of its values changes the people sent to a neighbour in each bin."""

    def charging(self, other: int) -> dict[int, Floats]:
        """For each variable, how each of its values changes the price of traffic from a neighbour."""


@dataclass(frozen=True)
class Outcome:
    """The plan that a search ends on."""

    ends_s: tuple[int, ...]
    next_ends_s: tuple[int, ...]
    delay_s: float
    run: Run  # a column for each lane group
    replaced: Run  # the same, under the plan in force
    forced: tuple[int, ...] | None = None


class Search(Protocol):
    @property
    def fluid(self) -> Fluid: ...

    @property
    def tables(self) -> SignalTables: ...

    def unchanged(self) -> Choice:
        """A choice that is allowed."""

    def take(self, choice: Choice) -> bool:
        """True if the tables misled, and have been made again."""

    def outcome(self) -> Outcome: ...
