"""The way back from a rewriting: a variable's value, worked out from those of others."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dwave_lcge.constraints.expressions import Expression
from dwave_lcge.support.arrays import FloatArray

_ROUNDING = 1e-9  # a value this near a whole number stands for it


class Formula(NamedTuple):
    """A variable is the greatest of some expressions, or the least, but stays within its bounds.

    Where a bound stops it, the row that the expression came from fails. So dimod, which checks no
    bounds, calls that read infeasible.
    """

    variable: int
    expressions: list[Expression]
    lower: float
    upper: float
    sign: int = 1  # 1 for the greatest, and -1 for the least
    is_whole: bool = False

    def evaluate(self, values: FloatArray) -> FloatArray:
        """Return the variable's value for each row of [read, variable]."""
        greatest = np.max([self.sign * one.evaluate(values) for one in self.expressions], axis=0)
        if self.is_whole:
            greatest = np.ceil(greatest - _ROUNDING)
        own: FloatArray = np.clip(self.sign * greatest, self.lower, self.upper)
        return own + 0.0  # turns -0.0 into 0.0


def apply_formulas(formulas: Iterable[Formula], values: FloatArray) -> None:
    """Fill in the formulas' variables in [read, variable], one after the other."""
    for formula in formulas:
        values[:, formula.variable] = formula.evaluate(values)
