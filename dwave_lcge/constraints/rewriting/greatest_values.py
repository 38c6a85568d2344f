"""Variables that stand for a greatest value, such as a makespan, or for a least one.

Take a variable that the objective wants low. At an optimum it is the greatest of the *floors* that
its rows put under it, so decoding can work it out. It still gets bits, over the values that those
floors can take, because they make its rows pull on the other variables. The same holds upside down.
"""

from __future__ import annotations

import math
from fractions import Fraction

import dimod
import numpy as np

from dwave_lcge.constraints.expressions import Expression
from dwave_lcge.constraints.model import Model, Row
from dwave_lcge.constraints.rewriting.defined_reals import eliminate, solve_for
from dwave_lcge.constraints.rewriting.formulas import Formula

_MAX_STEPS = 127  # over a real's range: more follows finer data, with bits too small for a QPU
_MAX_DENOMINATOR = 10**6  # in the search for a common step of decimal numbers
_ROUNDING = 1e-9  # of a step


def bound_greatest_values(model: Model) -> list[Formula]:
    """Give bounds and steps to each such real, and to each such integer that has no bounds."""
    is_unbounded = np.isinf(model.lower) | np.isinf(model.upper)
    waiting = set(np.flatnonzero(is_unbounded | model.is_continuous).tolist())
    rows_by_variable, multiplied = model.list_rows_by_variable(), model.find_multiplied()
    formulas: list[Formula] = []
    # One variable's floors may hold another, as with the start times of tasks in a row.
    has_progressed = True
    while has_progressed:
        has_progressed = False
        for variable in sorted(waiting - multiplied):
            if formula := _settle(model, variable, rows_by_variable, waiting):
                formulas.append(formula)
                waiting.remove(variable)
                has_progressed = True
    return formulas


def find_floors(variable: int, rows: list[Row], sign: int) -> list[Expression]:
    """Return the values at which its rows stop a variable that falls, or with sign -1 rises."""
    return [_find_floor(row, variable, sign) for row in _find_stopping_rows(variable, rows, sign)]


def _find_stopping_rows(variable: int, rows: list[Row], sign: int) -> list[Row]:
    own = [row for row in rows if variable in row.g.linear]
    return [row for row in own if sign * row.g.linear[variable] < 0 or row.width < math.inf]


def _settle(
    model: Model, variable: int, rows_by_variable: list[list[Row]], waiting: set[int]
) -> Formula | None:
    """Make the variable discrete and return its way back, if it is a greatest or a least value."""
    rows = rows_by_variable[variable]
    cost = model.objective.linear.get(variable, 0)
    for sign in (1, -1):  # for a greatest value, and for a least
        stopping = _find_stopping_rows(variable, rows, sign)
        others = {other for row in stopping for other in row.g.variables} - {variable}
        if sign * cost < 0 or others & waiting or not all(row.is_hard for row in stopping):
            continue
        floors = [_find_floor(row, variable, sign) for row in stopping]
        ranges = [floor.times(sign).find_range(model.lower, model.upper) for floor in floors]
        own_lower, own_upper = sorted(sign * np.array([model.lower, model.upper])[:, variable])
        is_real = model.vartypes[variable] is dimod.REAL
        is_lone_inequality = len(stopping) == 1 and stopping[0].width == math.inf
        if is_real and is_lone_inequality and ranges[0][0] >= own_lower:
            return eliminate(model, variable, stopping[0], rows_by_variable)  # it equals its floor
        lower = min(own_upper, max([own_lower, *(lowest for lowest, _ in ranges)]))
        upper = min(own_upper, max([own_lower, *(highest for _, highest in ranges)]))
        if math.isinf(lower) or math.isinf(upper):
            continue
        if is_real:
            model.steps[variable], upper = _choose_step(model, floors, lower, upper)
        else:
            lower, upper = math.ceil(lower - _ROUNDING), math.ceil(upper - _ROUNDING)
        lower, upper = sorted([sign * float(lower), sign * float(upper)])
        model.lower[variable], model.upper[variable] = lower, upper
        return Formula(variable, floors or [Expression(lower)], lower, upper, sign, not is_real)
    return None


def _find_floor(row: Row, variable: int, sign: int) -> Expression:
    """Return the value at which this row stops the variable."""
    floor = solve_for(variable, row.g)
    if sign * row.g.linear[variable] > 0:  # g falls, to the far end of the row's range
        floor.constant -= row.width / row.g.linear[variable]
    return floor


def _choose_step(
    model: Model, floors: list[Expression], lower: float, upper: float
) -> tuple[float, float]:
    """Return a real's step, and its last value up to ``upper``.

    The step reaches every value of the floors, unless that takes too many.
    """
    sizes = [lower]
    for floor in floors:
        for variables, coefficient in floor.iter_terms():
            units = [_find_unit(model, variable) for variable in variables]
            sizes.append(coefficient * math.prod(units))
    step = _find_common_step(sizes)
    if step and upper - lower <= _MAX_STEPS * step:
        return step, min(upper, lower + step * math.floor((upper - lower) / step + _ROUNDING))
    return (upper - lower) / _MAX_STEPS, upper


def _find_unit(model: Model, variable: int) -> float:
    """Return a number of which all the variable's values are multiples, if its step is exact."""
    return float(model.steps[variable]) if model.vartypes[variable] is dimod.REAL else 1.0


def _find_common_step(numbers: list[float]) -> float:
    """Return the greatest fraction of which all are multiples, or 0 if none is found."""
    fractions = {n: Fraction(n).limit_denominator(_MAX_DENOMINATOR) for n in set(numbers)}
    if not all(math.isclose(n, fraction, rel_tol=_ROUNDING) for n, fraction in fractions.items()):
        return 0.0
    numerator = math.gcd(*(fraction.numerator for fraction in fractions.values()))
    return numerator / math.lcm(*(fraction.denominator for fraction in fractions.values()))
