"""Builds, solves and prices one platoon problem."""

from edge_ctrl.optimize import highs
from edge_ctrl.optimize.failure import SolveError
from edge_ctrl.optimize.platoon import milp
from edge_ctrl.optimize.platoon.boundaries import Boundaries
from edge_ctrl.optimize.platoon.objective import Objective
from edge_ctrl.optimize.platoon.problem import Problem, Solution
from edge_ctrl.optimize.platoon.validate import validate

OPTIONS: highs.Options = {
    # The default gap of 0.01 % would hide the tie-break, and miss the optimum by up to a person-second.
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-7,
    # Presolve too costs more than it saves here.
    "presolve": "off",
    **highs.SMALL_MIP,
}


def solve(problem: Problem, time_limit_s: float = 30.0) -> Solution:
    """Raises SchemaError for a problem that has no plan, and SolveError if HiGHS fails."""
    validate(problem)
    boundaries = Boundaries(problem)
    objective = Objective(problem, boundaries)
    try:
        matrices = milp.build(objective).matrices()
    except (ValueError, OverflowError) as error:
        raise SolveError(f"the problem holds a number that is not finite: {error}") from error
    columns = highs.minimize(matrices, OPTIONS, time_limit_s)
    plan_s = [round(value) for value in columns[: boundaries.count].tolist()]
    if any(plan_s[a] - plan_s[b] > most for a, b, most in boundaries.limits):
        raise SolveError("HiGHS returned a plan outside the limits")
    return objective.price(plan_s)
