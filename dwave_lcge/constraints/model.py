"""A constrained model with numbered variables, in the form that the rewritings change."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import dimod
import numpy as np
from dimod.constrained.expression import ConstraintView, ObjectiveView
from dimod.variables import Variables

from dwave_lcge.constraints.expressions import Expression
from dwave_lcge.support.arrays import BoolArray, FloatArray

# dimod's tolerances for a constraint. Its verdict on each read is the one that users see.
_ABSOLUTE_TOLERANCE = 1e-8  # in the constraint's own units
_RELATIVE_TOLERANCE = 1e-6  # as a share of its right-hand side
_EXACT_INTEGERS = 2**53  # a float holds every whole number below this
# dimod's bounds for a variable that was given none.
_NO_INTEGER_BOUND = _EXACT_INTEGERS - 1
_NO_REAL_BOUND = 1e30


@dataclass
class Row:
    """The constraint ``-width <= g <= 0``.

    The width is 0 for an equality, infinite for an inequality, and between those for a range.
    """

    label: Hashable
    g: Expression
    width: float
    tolerance: float  # a violation up to this size doesn't count
    price: float = 0.0  # of a soft constraint's violation, or 0 for a hard one
    power: int = 1  # to which that violation is raised

    @property
    def is_hard(self) -> bool:
        return not self.price

    def mirror_g(self) -> Expression:
        """Return ``-width - g``, which is at most 0 where the row's lower side holds."""
        mirrored = self.g.times(-1)
        mirrored.constant -= self.width
        return mirrored


@dataclass
class Model:
    """An objective to minimise, rows, and for each variable the values that it may take.

    Those are ``lower``, ``lower + step`` and so on up to ``upper``. A bound may be infinite. A
    continuous variable has a step of 0.
    """

    variables: Variables  # the user's labels, in the order of the numbers
    vartypes: list[dimod.Vartype]
    lower: FloatArray
    upper: FloatArray
    steps: FloatArray
    objective: Expression
    rows: list[Row]
    has_open_bottom: BoolArray  # whether the caller gave no lower bound
    has_open_top: BoolArray

    @classmethod
    def from_cqm(cls, cqm: dimod.ConstrainedQuadraticModel, labels: Sequence[Hashable]) -> Model:
        """Copy the user's model, without the constraints that have no bound.

        Args:
            labels: Those of all constraints, in the order that the rows are to have.

        Raises:
            ValueError: A bias isn't finite, a variable has no value between its bounds, or those
                bounds rule out a hard constraint.
        """
        variables = cqm.variables.copy()
        numbers = {variable: number for number, variable in enumerate(variables)}
        vartypes = [cqm.vartype(variable) for variable in variables]
        domains = np.array([_read_domain(cqm, variable) for variable in variables], dtype=float)
        lower, upper, steps = domains.reshape(-1, 3).T.copy()
        objective = _read_expression(cqm.objective, numbers, "the objective", variables)
        rows = [_read_row(cqm, label, numbers, variables) for label in labels]
        bounded_rows, open_sides = list(filter(None, rows)), (np.isinf(lower), np.isinf(upper))
        model = cls(variables, vartypes, lower, upper, steps, objective, bounded_rows, *open_sides)
        for row in model.rows:
            model._require_satisfiable(row)
        return model

    @property
    def is_real(self) -> BoolArray:
        return np.array([vartype is dimod.REAL for vartype in self.vartypes], dtype=bool)

    @property
    def is_continuous(self) -> BoolArray:
        """Whether a variable is a real that has more than one value, and no steps yet."""
        is_continuous: BoolArray = (self.steps == 0) & (self.lower < self.upper)
        return is_continuous

    def list_rows_by_variable(self) -> list[list[Row]]:
        """Return for each variable the rows in which it occurs."""
        by_variable: list[list[Row]] = [[] for _ in self.variables]
        for row in self.rows:
            for variable in row.g.variables:
                by_variable[variable].append(row)
        return by_variable

    def find_multiplied(self) -> set[int]:
        """Return the variables that occur in a product, in the objective or in a row."""
        expressions = [self.objective, *(row.g for row in self.rows)]
        return {variable for one in expressions for pair in one.products for variable in pair}

    def _require_satisfiable(self, row: Row) -> None:
        """Refuse a hard constraint that the bounds of its variables rule out."""
        violation = self._find_least_violation(row)
        if violation > row.tolerance and row.is_hard:
            raise ValueError(
                f"constraint {row.label!r} can never hold: within their bounds, its "
                f"variables miss it by at least {violation:g}"
            )

    def _find_least_violation(self, row: Row) -> float:
        """Return a lower bound on the violation in any state, which may be negative."""
        lowest, highest = row.g.find_range(self.lower, self.upper)
        if row.width:
            return lowest
        violation = max(lowest, -highest)
        free = [v for v in row.g.linear if self.lower[v] < self.upper[v]]
        sizes = np.abs([row.g.linear[v] * self.steps[v] for v in free])
        are_whole = sizes.all() and not (sizes % 1).any() and sizes.max(initial=0) < _EXACT_INTEGERS
        if free and are_whole and not row.g.products and math.isfinite(lowest):
            # With whole coefficients g moves in steps of their common divisor, and may step over 0.
            step = int(np.gcd.reduce(sizes.astype(np.int64)))
            violation = max(violation, min(lowest % step, -lowest % step))
        return violation


def measure_violations(
    g: FloatArray, widths: FloatArray | float, tolerances: FloatArray | float
) -> FloatArray:
    """Return how far each g lies outside its row, or 0 where that holds."""
    excess = np.maximum(g, -widths - g)
    return np.where(excess > tolerances, excess, 0.0)


def _read_domain(
    cqm: dimod.ConstrainedQuadraticModel, variable: Hashable
) -> tuple[float, float, float]:
    """Return the variable's lowest value, its highest, and the step between its values."""
    vartype = cqm.vartype(variable)
    if vartype is dimod.SPIN:
        return -1.0, 1.0, 2.0
    given = float(cqm.lower_bound(variable)), float(cqm.upper_bound(variable))
    no_bound = _NO_REAL_BOUND if vartype is dimod.REAL else _NO_INTEGER_BOUND
    lower = -math.inf if given[0] <= -no_bound else given[0]
    upper = math.inf if given[1] >= no_bound else given[1]
    if vartype is dimod.BINARY:
        lower, upper = max(lower, 0), min(upper, 1)
    if vartype is not dimod.REAL:
        lower, upper = np.ceil(lower), np.floor(upper)
    if not lower <= upper:
        raise ValueError(
            f"{vartype.name.lower()} variable {variable!r} has no value from its lower bound of "
            f"{given[0]:g} to its upper bound of {given[1]:g}"
        )
    return lower, upper, 0.0 if vartype is dimod.REAL else 1.0


def _read_expression(
    view: ObjectiveView | ConstraintView, numbers: dict[Hashable, int], name: str, labels: Variables
) -> Expression:
    """Copy one of dimod's expressions, which an error calls by this name."""
    expression = Expression(float(view.offset))
    expression.linear = {numbers[v]: float(bias) for v, bias in view.iter_linear() if bias}
    for u, v, bias in view.iter_quadratic():
        expression.add_term((numbers[u], numbers[v]), float(bias))
    for variables, coefficient in expression.iter_terms():
        if not math.isfinite(coefficient):
            term = f"a bias on {labels[variables[0]]!r}" if variables else "a constant"
            raise ValueError(f"{name} has {term} that is not a finite number")
    return expression


def _read_row(
    cqm: dimod.ConstrainedQuadraticModel,
    label: Hashable,
    numbers: dict[Hashable, int],
    labels: Variables,
) -> Row | None:
    """Return the constraint with a ``>=`` turned around, or None if it has no bound."""
    comparison = cqm.constraints[label]
    lhs, rhs = comparison.lhs, float(comparison.rhs)
    sign = -1 if comparison.sense is dimod.sym.Sense.Ge else 1
    is_equality = comparison.sense is dimod.sym.Sense.Eq
    g = _read_expression(lhs, numbers, f"constraint {label!r}", labels)
    if sign * rhs == math.inf and not is_equality:
        return None
    if not math.isfinite(rhs):
        raise ValueError(f"constraint {label!r} has a right-hand side that is not a finite number")
    g.constant -= rhs
    return Row(
        label=label,
        g=g.times(sign),
        width=0.0 if is_equality else math.inf,
        tolerance=_ABSOLUTE_TOLERANCE + _RELATIVE_TOLERANCE * abs(rhs),
        price=float(lhs.weight()) if lhs.is_soft() else 0.0,
        power=2 if lhs.is_soft() and lhs.penalty() == "quadratic" else 1,
    )
