"""Exact penalties: quadratic functions of bits that are zero just where a constraint holds."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import dimod
import numpy as np
from dwave.preprocessing import roof_duality

from dwave_lcge.constraints.expressions import Expression
from dwave_lcge.constraints.model import Row, measure_violations
from dwave_lcge.constraints.truth_tables import list_terms, tabulate_expression, tabulate_terms
from dwave_lcge.support.arrays import FloatArray

NewHelper = Callable[[], int]  # adds a helper bit, and returns its number

MAX_TABLE_BITS = 3  # any function of so many bits is quadratic with at most one helper

_TERMS = list_terms(MAX_TABLE_BITS, max_order=MAX_TABLE_BITS)
_TERM_VALUES = tabulate_terms(_TERMS, MAX_TABLE_BITS)
_ROUNDING = 1e-12  # of a table's greatest value: a smaller coefficient stands for zero
_ROOF_ROUNDING = 1e-6  # of the greatest coefficient: roof duality rounds them to whole numbers
_LP_DECIMALS = 6  # to which a linear program's answer is rounded, which makes it whole


def find_price(row: Row, new_helper: NewHelper | None = None) -> Expression | None:
    """Return a soft row's violation to its power, if that is a quadratic function of the bits."""
    if len(row.g.variables) <= MAX_TABLE_BITS:
        return _build_from_table(_tabulate_violations(row) ** row.power, row, new_helper)
    return _find_one_sided_violation(row) if row.power == 1 else None


def find_penalty(row: Row, max_couplings: int) -> Expression | None:
    """Return a penalty of at least 1 for each violation of a linear row, with no helper."""
    if len(row.g.variables) <= MAX_TABLE_BITS:
        return _tabulate_penalty(row, None)
    return _count_clashes(row, max_couplings) if row.width == math.inf else None


def find_quadratic_penalty(row: Row, new_helper: NewHelper) -> Expression | None:
    """Return a penalty for a row on few bits, or for products of one sign that must be zero."""
    if len(row.g.variables) <= MAX_TABLE_BITS:
        return _tabulate_penalty(row, new_helper)
    violation = _find_one_sided_violation(row)
    if violation is None:
        return None
    sizes = violation.coefficients
    if abs(violation.constant) > row.tolerance or sizes.min() <= row.tolerance:
        return violation.times(1 / np.abs(sizes).min())
    # Each term must be zero, whatever its size, so all may as well count alike.
    return Expression(
        0.0, dict.fromkeys(violation.linear, 1.0), dict.fromkeys(violation.products, 1.0)
    )


def _find_one_sided_violation(row: Row) -> Expression | None:
    """Return the row's violation as g or as its opposite, if that can't be negative."""
    sides = [row.g, row.mirror_g()] if row.width < math.inf else [row.g]
    return next((side for side in sides if _is_never_negative(side)), None)


def _is_never_negative(expression: Expression) -> bool:
    """Tell whether it is a sum of products of bits or their opposites, with no negative factor.

    Roof duality finds the greatest constant that such a sum can leave over.
    """
    unit = np.abs(expression.coefficients).max()
    lowest, _ = expression.find_range_of_bits()
    if expression.products and lowest < 0:
        model = dimod.BQM(expression.linear, expression.products, 0, dimod.BINARY)
        model.scale(1 / unit)
        lowest = expression.constant + unit * roof_duality(model)[0]
    return bool(lowest >= -_ROOF_ROUNDING * unit)


def _count_clashes(row: Row, max_couplings: int) -> Expression | None:
    """Return the number of clashes, if a linear inequality holds whenever there is none.

    Two bits *clash* if together they violate it. In ``a + b + c <= M * y``, each of the three
    clashes with y being 0.
    """
    bits = sorted(row.g.linear, key=lambda bit: -abs(row.g.linear[bit]))
    sizes = np.abs([row.g.linear[bit] for bit in bits])
    room = row.tolerance - row.g.find_range_of_bits()[0]
    # Each bit clashes with the later ones up to its end, and can be joined by all from there on.
    starts = np.arange(len(bits)) + 1
    ends = np.maximum(starts, np.searchsorted(-sizes, sizes - room))
    later_sums = np.append(sizes[::-1].cumsum()[::-1], 0)
    if (sizes + later_sums[ends] > room).any() or (ends - starts).sum() > max_couplings:
        return None
    clashes = Expression()
    for bit, start, end in zip(bits, starts, ends, strict=True):
        for partner in bits[start:end]:
            clashes.add_term((bit, partner), 1.0)
    negative = [bit for bit, value in row.g.linear.items() if value < 0]
    return clashes.substitute({bit: Expression(1.0, {bit: -1.0}) for bit in negative})


def _tabulate_penalty(row: Row, new_helper: NewHelper | None) -> Expression | None:
    fails = _tabulate_violations(row) > 0
    # On two bits, 1 for each violation is quadratic already.
    has_three_bits = len(row.g.variables) == MAX_TABLE_BITS
    table = _find_quadratic_table(tuple(fails.tolist())) if has_three_bits else None
    return _build_from_table(fails * 1.0 if table is None else table, row, new_helper)


def _tabulate_violations(row: Row) -> FloatArray:
    """Return the row's violation in each state of three bits, even if it has fewer."""
    g = tabulate_expression(row.g, MAX_TABLE_BITS)
    return measure_violations(g, row.width, row.tolerance)


@functools.cache
def _find_quadratic_table(fails: tuple[bool, ...]) -> FloatArray | None:
    """Return a quadratic function's values that are 0 for feasible states, and 1 or more elsewhere.

    Of those it takes the one with the smallest couplings, which strains the chains least.
    """
    from scipy.optimize import linprog

    failing, terms = np.array(fails), _TERM_VALUES[:, :-1]
    # Each coefficient is a difference of two unknowns that can't be negative.
    values = np.hstack([terms, -terms])
    costs = [float(len(term) == 2) for term in _TERMS[:-1]] * 2
    solution = linprog(
        costs,
        A_ub=-values[failing],
        b_ub=-np.ones(failing.sum()),
        A_eq=values[~failing],
        b_eq=np.zeros((~failing).sum()),
    )
    return (values @ solution.x).round(_LP_DECIMALS) if solution.success else None


def _build_from_table(
    table: FloatArray, row: Row, new_helper: NewHelper | None
) -> Expression | None:
    """Return a quadratic function of the row's bits whose least value over a helper is the table's.

    The result is None if it needs a helper, and may have none.
    """
    coefficients = np.linalg.solve(_TERM_VALUES, table)
    coefficients[np.abs(coefficients) <= _ROUNDING * np.abs(table).max()] = 0
    *lower_order, cubic = coefficients.tolist()
    bits, function = row.g.variables, Expression()
    for term, coefficient in zip(_TERMS[:-1], lower_order, strict=True):
        if coefficient and all(place < len(bits) for place in term):
            function.add_term([bits[place] for place in term], coefficient)
    if cubic and len(bits) == MAX_TABLE_BITS:
        if new_helper is None:
            return None
        a, b, c = bits
        function.add(_reduce_cubic_term(cubic, a, b, c, new_helper()))
    return function


def _reduce_cubic_term(coefficient: float, a: int, b: int, c: int, helper: int) -> Expression:
    """Return a quadratic function whose least value over the helper is ``coefficient * a b c``.

    -abc is the least value of ``helper * (2 - a - b - c)``, after Freedman and Drineas (2005). A
    positive term becomes a negative one by abc = ab - ab(1 - c).
    """
    products = {(a, helper): -1.0, (b, helper): -1.0, (c, helper): -1.0}
    reduced = Expression(0.0, {helper: 2.0}, products)
    if coefficient > 0:
        reduced = reduced.substitute({c: Expression(1.0, {c: -1.0})})
        reduced.add_term((a, b), 1.0)
    return reduced.times(abs(coefficient))
