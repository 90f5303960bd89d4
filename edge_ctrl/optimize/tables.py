"""A MILP of window tables, into which any delay model fits, however non-linear.

Each variable takes one of a few values and has a binary for each. Each table prices the pairs of values
of two variables, with one column for each pair that is allowed, tied to both by equality rows. The
relaxation is nearly always integral, so it is solved first. When it is not, its reduced costs rule
out most columns, and HiGHS branches on the rest.
"""

from dataclasses import dataclass, replace

import numpy as np

from edge_ctrl.optimize import highs
from edge_ctrl.optimize.highs import Floats, Matrices

# Presolve takes far longer than these solves do; tools/bench_solve.py times them.
_OPTIONS: highs.Options = {"presolve": "off", "simplex_dual_edge_weight_strategy": 0, "simplex_scale_strategy": 0}
_BRANCHING: highs.Options = {**highs.SMALL_MIP, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-3}
_WHOLE = 1 - 1e-6
_ROUNDING_QUANTILES = (0.1, 0.3, 0.499, 0.7, 0.9)  # just off a half, where an even split would be a tie
_COST_TOLERANCE = 1e-6


@dataclass
class Tables:
    singles: list[Floats]  # the cost of each value of each variable
    pairs: dict[tuple[int, int], Floats]  # infinite where the two values cannot go together

    def cost(self, choice: list[int]) -> float:
        alone = sum(costs[index] for costs, index in zip(self.singles, choice, strict=True))
        return float(alone + sum(costs[choice[a], choice[b]] for (a, b), costs in self.pairs.items()))


def choose(tables: Tables, fallback: list[int], time_limit_s: float) -> list[int]:
    """The cheapest value of each variable, by index. `fallback` is any choice that is allowed."""
    if not tables.singles:
        return []
    matrices, firsts = _matrices(tables)
    columns, reduced_costs = highs.relax(matrices, _OPTIONS, time_limit_s)
    weights = _by_variable(columns, firsts)
    if all(own.max() >= _WHOLE for own in weights):
        return [int(own.argmax()) for own in weights]
    # Values are in order, so rounding every variable at the same quantile keeps their differences in bounds.
    rounded = [_round_at(weights, quantile) for quantile in _ROUNDING_QUANTILES]
    best_known = min(tables.cost(choice) for choice in [fallback, *rounded])
    gap = best_known - float(matrices.cost @ columns)
    useful = (reduced_costs <= gap + _COST_TOLERANCE).astype(np.float64)
    integer = np.zeros(len(columns), np.int32)
    integer[: firsts[-1]] = 1
    columns = highs.minimize(replace(matrices, column_high=useful, integer=integer), _BRANCHING, time_limit_s)
    return [int(own.argmax()) for own in _by_variable(columns, firsts)]


def _by_variable(columns: Floats, firsts: list[int]) -> list[Floats]:
    """The binaries of each variable."""
    return np.split(columns[: firsts[-1]], firsts[1:-1])


def _round_at(weights: list[Floats], quantile: float) -> list[int]:
    return [int(np.searchsorted(np.cumsum(own), quantile)) for own in weights]


def _matrices(tables: Tables) -> tuple[Matrices, list[int]]:
    """The model, and the first column of each variable, followed by the first column of the pairs."""
    sizes = [len(costs) for costs in tables.singles]
    firsts = [0, *np.cumsum(sizes).tolist()]
    costs = list(tables.singles)
    column_count = firsts[-1]
    # A row for each variable: its binaries add up to one.
    row_count = len(sizes)
    rows = [np.repeat(np.arange(row_count), sizes)]
    columns = [np.arange(column_count)]
    values = [np.ones(column_count)]
    for variables, table in tables.pairs.items():
        allowed = np.nonzero(table != np.inf)
        pair_costs = table[allowed]
        costs.append(pair_costs)
        pair_columns = np.arange(column_count, column_count + len(pair_costs))
        column_count += len(pair_costs)
        # A row for each value of either variable: the pairs that hold it add up to its binary.
        for variable, indices in zip(variables, allowed, strict=True):
            each = np.arange(sizes[variable])
            rows += [row_count + indices, row_count + each]
            columns += [pair_columns, firsts[variable] + each]
            values += [np.ones(len(pair_columns)), -np.ones(len(each))]
            row_count += sizes[variable]
    row = np.concatenate(rows)
    order = np.argsort(row, kind="stable")
    totals = np.zeros(row_count)
    totals[: len(sizes)] = 1
    matrices = Matrices(
        cost=np.concatenate(costs).astype(np.float64),
        column_low=np.zeros(column_count),
        column_high=np.ones(column_count),
        integer=np.zeros(column_count, np.int32),
        row_low=totals,
        row_high=totals,
        row_start=np.searchsorted(row[order], np.arange(row_count + 1)).astype(np.int32),
        index=np.concatenate(columns)[order].astype(np.int32),
        value=np.concatenate(values)[order],
    )
    return matrices, firsts
