"""Linear expressions in the phase boundaries, so that the delay cases read as they do in the paper."""

from collections.abc import Sequence


class Linear:
    """`constant + sum(coefficient * boundary)`, with boundaries named by their column."""

    __slots__ = ("constant", "terms")

    def __init__(self, constant: float, terms: dict[int, float] | None = None) -> None:
        self.constant = constant
        self.terms = terms or {}

    def __add__(self, other: "Linear | float") -> "Linear":
        return self._plus(other, 1.0)

    def __sub__(self, other: "Linear | float") -> "Linear":
        return self._plus(other, -1.0)

    def __mul__(self, factor: float) -> "Linear":
        return Linear(self.constant * factor, {column: value * factor for column, value in self.terms.items()})

    def __le__(self, other: "Linear") -> "Linear":
        """A condition, held as the expression that must not be positive."""
        return self - other

    def at(self, boundaries_s: Sequence[float]) -> float:
        return self.constant + sum(value * boundaries_s[column] for column, value in self.terms.items())

    def _plus(self, other: "Linear | float", sign: float) -> "Linear":
        if not isinstance(other, Linear):
            return Linear(self.constant + sign * other, self.terms)
        terms = dict(self.terms)
        for column, value in other.terms.items():
            total = terms.pop(column, 0.0) + sign * value
            if total != 0:
                terms[column] = total
        return Linear(self.constant + sign * other.constant, terms)
