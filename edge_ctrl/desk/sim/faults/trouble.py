"""What faults change, and the links and loops then go by."""

from dataclasses import dataclass, field


@dataclass
class Trouble:
    """What is wrong at one signal just now. Chances are for each datagram that it sends."""

    loss: float = 0.0
    duplication: float = 0.0
    delay_s: int = 0  # at most; each copy draws its own, which reorders them
    cut_from: set[int] = field(default_factory=set)  # neighbours that do not hear it
    other_version: bool = False
    noise: float = 0.0  # the chance that a byte on the serial line is wrong
    unplugged: bool = False
    solver_error: str = ""
    solver_delay_s: int = 0
    dead_loops: set[int] = field(default_factory=set)  # channels that traffic no longer moves
