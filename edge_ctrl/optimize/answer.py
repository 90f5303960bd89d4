"""Answers a solve request, in whichever process holds HiGHS."""

from edge_ctrl.optimize.failure import SolveError
from edge_ctrl.optimize.platoon.solve import solve
from edge_ctrl.optimize.request import SolveRequest, SolveResult
from firmware_bridge.schema import SchemaError


def answer(request: SolveRequest, time_limit_s: float = 30.0) -> SolveResult:
    if request.problem is None:
        return SolveResult(request.name, None, "the request holds no problem")
    try:
        return SolveResult(request.name, solve(request.problem, time_limit_s))
    except (SolveError, SchemaError) as error:
        return SolveResult(request.name, None, str(error))
