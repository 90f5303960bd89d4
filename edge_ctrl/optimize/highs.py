"""The only module that talks to HiGHS.

The binding checks neither lengths nor NaN, and one NaN cost can make a solve ignore its time limit,
so everything is checked here first.
"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import NDArray

from edge_ctrl.optimize.failure import SolveError

Option = bool | int | float | str
Options = Mapping[str, Option]
Floats = NDArray[np.float64]
Ints = NDArray[np.int32]


@dataclass(frozen=True)
class Matrices:
    """Minimize `cost @ x` with `row_low <= A @ x <= row_high`; A is stored row by row."""

    cost: Floats
    column_low: Floats
    column_high: Floats
    integer: Ints
    row_low: Floats
    row_high: Floats
    row_start: Ints
    index: Ints
    value: Floats


# On models as small as ours these cost more than they find; tools/bench_solve.py measures the difference.
SMALL_MIP: Options = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
}


def minimize(matrices: Matrices, options: Options, time_limit_s: float) -> Floats:
    """The optimal columns. A solve that stops early is a failure, since its answer would not repeat."""
    return np.array(_run(matrices, options, time_limit_s).col_value)


def relax(matrices: Matrices, options: Options, time_limit_s: float) -> tuple[Floats, Floats]:
    """For a model with no integer columns: the optimal columns and their reduced costs."""
    solution = _run(matrices, options, time_limit_s)
    return np.array(solution.col_value), np.array(solution.col_dual)


def _run(matrices: Matrices, options: Options, time_limit_s: float) -> highspy.HighsSolution:
    _check(matrices)
    highs = _solver(tuple(options.items()))
    _set(highs, "time_limit", highs.getRunTime() + time_limit_s)  # its clock runs on from one model to the next
    m = matrices
    status = highs.passModel(
        len(m.cost), len(m.row_low), len(m.value),
        int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0,
        m.cost, m.column_low, m.column_high, m.row_low, m.row_high, m.row_start, m.index, m.value, m.integer,
    )  # fmt: skip
    if status == highspy.HighsStatus.kError:
        raise SolveError("HiGHS refused the model")
    highs.run()
    outcome = highs.getModelStatus()
    if outcome != highspy.HighsModelStatus.kOptimal:
        raise SolveError(f"HiGHS stopped: {highs.modelStatusToString(outcome).lower()}")
    return highs.getSolution()


@functools.cache
def _solver(options: tuple[tuple[str, Option], ...]) -> highspy.Highs:
    """Making one takes as long as a small solve. A new model clears all that it knew of the last."""
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    # One thread: the others only add scheduling, and a cabinet has few cores to spare.
    for name, value in (("output_flag", False), ("threads", 1), *options):
        _set(highs, name, value)
    return highs


def _set(highs: highspy.Highs, name: str, value: Option) -> None:
    if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
        raise SolveError(f"HiGHS refused the option {name} = {value}")


def _check(m: Matrices) -> None:
    columns = len(m.cost)
    rows = len(m.row_low)
    if not (
        len(m.column_low) == len(m.column_high) == len(m.integer) == columns
        and len(m.row_high) == len(m.row_start) - 1 == rows
        and len(m.index) == len(m.value) == m.row_start[-1]
        and np.all((m.index >= 0) & (m.index < columns))
    ):
        raise SolveError("the model's arrays do not match in length")
    finite = all(np.isfinite(part).all() for part in (m.cost, m.value, m.column_low, m.column_high))
    if not finite or np.isnan(m.row_low).any() or np.isnan(m.row_high).any():
        raise SolveError("the model holds a number that is not finite")
