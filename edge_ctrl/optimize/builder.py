"""Collects columns and sparse rows, then hands them over as arrays."""

import math
from collections.abc import Mapping

import numpy as np

from edge_ctrl.optimize.highs import Matrices


class Builder:
    def __init__(self) -> None:
        self.cost: list[float] = []
        self._low: list[float] = []
        self._high: list[float] = []
        self._integer: list[bool] = []
        self._row_low: list[float] = []
        self._row_high: list[float] = []
        self._row_start = [0]
        self._index: list[int] = []
        self._value: list[float] = []

    def column(self, low: float, high: float, cost: float = 0.0, *, integer: bool = False) -> int:
        self.cost.append(cost)
        self._low.append(low)
        self._high.append(high)
        self._integer.append(integer)
        return len(self.cost) - 1

    def row(self, terms: Mapping[int, float], low: float = -math.inf, high: float = math.inf) -> None:
        for column, value in terms.items():
            if value != 0:
                self._index.append(column)
                self._value.append(value)
        self._row_start.append(len(self._index))
        self._row_low.append(low)
        self._row_high.append(high)

    def matrices(self) -> Matrices:
        return Matrices(
            cost=np.array(self.cost, np.float64),
            column_low=np.array(self._low, np.float64),
            column_high=np.array(self._high, np.float64),
            integer=np.array(self._integer, np.int32),
            row_low=np.array(self._row_low, np.float64),
            row_high=np.array(self._row_high, np.float64),
            row_start=np.array(self._row_start, np.int32),
            index=np.array(self._index, np.int32),
            value=np.array(self._value, np.float64),
        )
