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
    weights = np.split(columns[: firsts[-1]], firsts[1:-1])
    if all(own.max() >= _WHOLE for own in weights):
        return [int(own.argmax()) for own in weights]
    # Values are in order, so rounding every variable at the same quantile keeps their differences in bounds.
    rounded = [[int(np.searchsorted(np.cumsum(own), at)) for own in weights] for at in (0.1, 0.3, 0.499, 0.7, 0.9)]
    gap = min(map(tables.cost, [fallback, *rounded])) - float(matrices.cost @ columns)
    useful = (reduced_costs <= gap + 1e-6).astype(np.float64)
    integer = (np.arange(len(columns)) < firsts[-1]).astype(np.int32)
    columns = highs.minimize(replace(matrices, column_high=useful, integer=integer), _BRANCHING, time_limit_s)
    return [int(own.argmax()) for own in np.split(columns[: firsts[-1]], firsts[1:-1])]


def _matrices(tables: Tables) -> tuple[Matrices, list[int]]:
    sizes = [len(costs) for costs in tables.singles]
    firsts = [0, *np.cumsum(sizes).tolist()]
    costs, count, row_count = list(tables.singles), firsts[-1], len(sizes)
    rows, columns, values = [np.repeat(np.arange(len(sizes)), sizes)], [np.arange(count)], [np.ones(count)]
    for (a, b), table in tables.pairs.items():
        allowed = np.nonzero(table != np.inf)
        costs.append(table[allowed])
        own = np.arange(count, count := count + len(costs[-1]))
        for variable, indices in zip((a, b), allowed, strict=True):
            each = np.arange(sizes[variable])
            rows += [row_count + indices, row_count + each]
            columns += [own, firsts[variable] + each]
            values += [np.ones(len(own)), -np.ones(len(each))]
            row_count += sizes[variable]
    row = np.concatenate(rows)
    order = np.argsort(row, kind="stable")
    totals = (np.arange(row_count) < len(sizes)).astype(np.float64)
    return Matrices(
        cost=np.concatenate(costs).astype(np.float64),
        column_low=np.zeros(count),
        column_high=np.ones(count),
        integer=np.zeros(count, np.int32),
        row_low=totals,
        row_high=totals,
        row_start=np.searchsorted(row[order], np.arange(row_count + 1)).astype(np.int32),
        index=np.concatenate(columns)[order].astype(np.int32),
        value=np.concatenate(values)[order],
    ), firsts
