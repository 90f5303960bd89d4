"""Answers solve requests, in whichever process holds HiGHS."""

from edge_ctrl.optimize.failure import SolveError
from edge_ctrl.optimize.platoon.problem import Problem
from edge_ctrl.optimize.platoon.solve import solve
from edge_ctrl.optimize.profile.problem import ProfileProblem
from edge_ctrl.optimize.profile.solve import ProfileSolver
from edge_ctrl.optimize.request import SolveRequest, SolveResult
from edge_ctrl.site.corridor import Corridor
from firmware_bridge.schema import SchemaError


class Answerer:
    def __init__(self, corridor: Corridor, time_limit_s: float = 30.0) -> None:
        self._profile = ProfileSolver(corridor)
        self._time_limit_s = time_limit_s

    def __call__(self, request: SolveRequest) -> SolveResult:
        try:
            match request.problem:
                case Problem() as problem:
                    return SolveResult(request.name, solve(problem, self._time_limit_s))
                case ProfileProblem() as problem:
                    return SolveResult(request.name, self._profile.solve(problem, self._time_limit_s))
        except (SolveError, SchemaError) as error:
            return SolveResult(request.name, None, str(error))
        return SolveResult(request.name, None, "the request holds no problem")
