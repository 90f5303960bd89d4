import os
import signal
import sys
import time
from contextlib import closing

import pytest

from edge_ctrl.optimize.platoon.problem import Phase, Problem, Signal
from edge_ctrl.optimize.request import SolveRequest
from edge_ctrl.runtime.solver import Solver
from edge_ctrl.samples import SAN_PABLO
from tests.support import corridor, eventually

PROBLEM = Problem(80, 1.25, (Signal(0, (Phase(12, 36, 4),) * 2, ()),))


def site(limit_s):
    return corridor(SAN_PABLO, "[control]", f"[control]\nsolve_limit_s = {limit_s}")


def ask(solver, problem=PROBLEM):
    solver.submit(SolveRequest("one", problem), time.monotonic())
    (result,) = eventually(lambda: solver.poll(time.monotonic()))
    return result


@pytest.mark.parametrize(("blow", "error"), [(signal.SIGSTOP, "deadline"), (signal.SIGKILL, "crashed")])
def test_a_hung_or_dead_solver_is_replaced(blow, error):
    with closing(Solver(site(1))) as solver:
        assert ask(solver).solution.signals[0].ends_s == (40, 80)
        first = solver.pid
        os.kill(first, blow)
        assert error in ask(solver).error
        assert ask(solver).solution and solver.pid != first
        with pytest.raises(ProcessLookupError):
            os.kill(first, 0)


def test_an_impossible_problem_is_an_ordinary_result():
    with closing(Solver(site(5))) as solver:
        assert "do not fit" in ask(solver, Problem(20, 1.25, PROBLEM.signals)).error


def test_a_solver_that_cannot_start_still_answers():
    with closing(Solver(site(1), [sys.executable, "-c", "pass"])) as solver:
        assert "crashed" in ask(solver).error
