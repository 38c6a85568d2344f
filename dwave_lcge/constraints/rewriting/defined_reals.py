"""Real variables that one row decides: a name for a sum, a row's slack, or its range."""

from __future__ import annotations

import math

import numpy as np

from dwave_lcge.constraints.expressions import Expression
from dwave_lcge.constraints.model import Model, Row
from dwave_lcge.constraints.rewriting.formulas import Formula


def substitute_defined_reals(model: Model) -> list[Formula]:
    """Remove each real that is in a hard equality, or in one hard row and nowhere else."""
    rows_by_variable, multiplied = model.list_rows_by_variable(), model.find_multiplied()
    formulas = []
    for variable in np.flatnonzero(model.is_continuous).tolist():
        rows = [row for row in rows_by_variable[variable] if variable in row.g.linear]
        is_slack = len(rows) == 1 and variable not in model.objective.linear
        deciding = [row for row in rows if row.is_hard and (is_slack or not row.width)]
        if deciding and variable not in multiplied:
            # The shortest row adds the fewest terms to the others.
            row = min(deciding, key=lambda row: len(row.g.linear) + len(row.g.products))
            formulas.append(eliminate(model, variable, row, rows_by_variable))
    return formulas[::-1]  # an earlier one may hold the variable of a later one


def solve_for(variable: int, g: Expression) -> Expression:
    """Return the value of a variable of ``g.linear`` at which g is zero."""
    solution = g.times(-1 / g.linear[variable])
    del solution.linear[variable]
    return solution


def eliminate(model: Model, variable: int, row: Row, rows_by_variable: list[list[Row]]) -> Formula:
    """Replace a real by the value at which this row's g is zero, and return the way back.

    The row then says that this value is within the real's bounds. ``rows_by_variable`` gets the
    rows into which other variables are brought.
    """
    solution = solve_for(variable, row.g)
    lower, upper = float(model.lower[variable]), float(model.upper[variable])
    _fold_bounds_into_row(row, row.g.linear.pop(variable), lower, upper)
    for other in rows_by_variable[variable]:
        if factor := other.g.linear.pop(variable, 0):
            for brought in solution.linear:
                if not any(known is other for known in rows_by_variable[brought]):
                    rows_by_variable[brought].append(other)
            other.g.add(solution, factor)
    if cost := model.objective.linear.pop(variable, 0):
        model.objective.add(solution, cost)
    model.lower[variable] = model.upper[variable] = 0  # it needs no bits
    return Formula(variable, [solution], lower, upper)


def _fold_bounds_into_row(row: Row, coefficient: float, lower: float, upper: float) -> None:
    """Widen a row by what the term that it has lost could add."""
    least, greatest = sorted([coefficient * lower, coefficient * upper])
    floor, ceiling = -row.width - greatest, -least  # of the remaining g
    if math.isfinite(ceiling):
        row.g.constant -= ceiling
    elif math.isfinite(floor):
        row.g = row.g.times(-1)
        row.g.constant += floor
    else:
        row.g = Expression()
    row.width = ceiling - floor
