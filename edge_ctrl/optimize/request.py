"""A solve is a request going out and a result coming in, so it can be late, recorded and replayed."""

from dataclasses import dataclass

from edge_ctrl.optimize.platoon.problem import Problem, Solution
from edge_ctrl.optimize.profile.problem import ProfileProblem, ProfileSolution


@dataclass(frozen=True)
class SolveRequest:
    TAG = "solve_request"

    name: str
    problem: Problem | ProfileProblem | None  # left out of recordings, since a replay makes it again


@dataclass(frozen=True)
class SolveResult:
    TAG = "solve_result"

    name: str
    solution: Solution | ProfileSolution | None
    error: str = ""
    solve_ms: float = 0.0
