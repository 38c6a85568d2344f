"""The form of each row's penalty, written in bits."""

from __future__ import annotations

import dataclasses
import enum
import math
from typing import NamedTuple

import numpy as np

from dwave_lcge.constraints import exact
from dwave_lcge.constraints.expressions import Expression
from dwave_lcge.constraints.fitted import fit_penalty
from dwave_lcge.constraints.model import Row

_MAX_TOLERANCE = 0.01  # of a row's least coefficient: more lets small violations go unpunished
_ROUNDING = 1e-12  # the share of a row's terms that summing them may have lost


class Form(enum.Enum):
    PARABOLA = "quadratic * g**2 + linear * g, for a linear g"
    EXACT = "quadratic * p, where p is zero just where the row holds"
    MULTIPLIER = "linear * g, which adds no couplings beyond those of g"


class Penalty(NamedTuple):
    """What a row adds to the objective, once it has its two weights."""

    row: Row  # in the model's variables
    form: Form
    term: Expression  # g or p in bits, divided by ``scale``
    scale: float  # a power of two that brings the coefficients near 1, so that no square overflows
    unit: float  # the row's usual coefficient, in which its violations are measured
    is_priced: bool = False  # whether a soft row's price, as the first weight, is just its cost
    is_fitted: bool = False  # whether p is only nearly exact, and charges some feasible states
    # The d for which g * (g + d) is zero just where the row holds, if a parabola has one.
    exact_ratio: float | None = None


def choose_penalty(
    row: Row, g: Expression, form: Form | None, new_helper: exact.NewHelper, max_couplings: int
) -> Penalty | None:
    """Return the row's penalty, or None if no bit can change whether it holds.

    Args:
        g: The row's g in bits.
        form: The form that the caller's weight is meant for, which a linear row then gets.
        new_helper: Adds a helper bit, and returns its number.
    """
    if g.variables:
        # dimod's tolerance grows with the right-hand side, until a row with a date says nothing.
        strict = _MAX_TOLERANCE * float(np.abs(g.coefficients).min())
        rounding = _ROUNDING * (abs(g.constant) + float(np.abs(g.coefficients).sum()))
        row = dataclasses.replace(row, tolerance=min(row.tolerance, max(strict, rounding)))
    in_bits = _drop_idle_side(dataclasses.replace(row, g=g))
    if in_bits is None:
        return None
    if g.products:
        return _choose_for_quadratic_row(row, in_bits, new_helper)

    in_bits = _tighten_coefficients(in_bits)
    if form is Form.MULTIPLIER:
        return _make_penalty(row, in_bits, form, in_bits.g)
    ratio = _find_exact_ratio(in_bits)
    is_priced = row.power == 2 and not row.width  # its cost is the price times g**2
    is_exact = is_priced or (row.is_hard and ratio is not None)
    if form is None and not is_exact:
        # A linear row gets no helper: it has a parabola, with which the model stays smaller.
        own = exact.find_price(in_bits) if row.price else exact.find_penalty(in_bits, max_couplings)
        if own is not None:
            return _make_penalty(row, in_bits, Form.EXACT, own, is_priced=not row.is_hard)
    parabola = _make_penalty(row, in_bits, Form.PARABOLA, in_bits.g, is_priced)
    if parabola is None or ratio is None:
        return parabola
    return parabola._replace(exact_ratio=ratio / parabola.scale)


def round_to_power_of_two(size: float) -> float:
    """Return the greatest power of two up to this size, or 1 for 0. Dividing by it is exact."""
    return math.ldexp(0.5, math.frexp(size)[1]) if size else 1.0


def _choose_for_quadratic_row(
    row: Row, in_bits: Row, new_helper: exact.NewHelper
) -> Penalty | None:
    if row.price and (cost := exact.find_price(in_bits, new_helper)) is not None:
        return _make_penalty(row, in_bits, Form.EXACT, cost, is_priced=True)
    if (own := exact.find_quadratic_penalty(in_bits, new_helper)) is not None:
        return _make_penalty(row, in_bits, Form.EXACT, own)
    if row.is_hard and (fitted := fit_penalty(in_bits)) is not None:
        penalty = _make_penalty(row, in_bits, Form.EXACT, fitted)
        return penalty and penalty._replace(is_fitted=True)
    return _make_penalty(row, in_bits, Form.MULTIPLIER, in_bits.g)


def _make_penalty(
    row: Row, in_bits: Row, form: Form, term: Expression, is_priced: bool = False
) -> Penalty | None:
    if not term.variables:
        return None
    scale = round_to_power_of_two(np.abs(term.coefficients).max())
    return Penalty(row, form, term.times(1 / scale), scale, in_bits.g.usual_coefficient, is_priced)


def _drop_idle_side(row: Row) -> Row | None:
    """Return a range as an inequality if only one side can fail, and None if neither can."""
    lowest, highest = row.g.find_range_of_bits()
    fails_above = highest > row.tolerance
    fails_below = lowest < -row.width - row.tolerance
    if not row.g.variables or not (fails_above or fails_below):
        return None
    if not row.width or (fails_above and fails_below):
        return row
    g = row.mirror_g() if fails_below else row.g
    return dataclasses.replace(row, g=g, width=math.inf)


def _tighten_coefficients(row: Row) -> Row:
    """Cut each coefficient down to the greatest violation, which leaves the same states feasible.

    A bit with a larger one satisfies a hard inequality alone, and would only set the scale.
    """
    if row.width < math.inf or row.price:
        return row
    _, highest = row.g.find_range_of_bits()
    tightened = {bit: min(max(value, -highest), highest) for bit, value in row.g.linear.items()}
    removed = sum(max(value - highest, 0) for value in row.g.linear.values())
    return dataclasses.replace(row, g=Expression(row.g.constant + removed, tightened))


def _find_exact_ratio(row: Row) -> float | None:
    """Return the d for which g * (g + d) is zero just where a linear row holds, or else None.

    That d is the linear weight over the quadratic one. It is 0 for an equality. An inequality has
    one if only two values of g are feasible, as in "at most one" and in implications.
    """
    if not row.width:
        return 0.0
    lowest, _ = row.g.find_range_of_bits()
    sizes = np.abs(row.g.coefficients)
    if row.width < math.inf:
        are_ends_reached = np.allclose(sizes, row.width, atol=0) and not lowest % row.width
        return row.width if are_ends_reached else None
    if abs(lowest) <= row.tolerance or np.allclose(sizes, -lowest, atol=0):
        return float(sizes.min())
    return None
