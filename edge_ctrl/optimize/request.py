"""A solve is a request going out and a result coming in, so it can be late, recorded and replayed."""

from dataclasses import dataclass

from edge_ctrl.optimize.platoon.problem import Problem, Solution


@dataclass(frozen=True)
class SolveRequest:
    name: str
    problem: Problem | None  # left out of recordings, since a replay makes it again


@dataclass(frozen=True)
class SolveResult:
    name: str
    solution: Solution | None
    error: str = ""
    solve_ms: float = 0.0
