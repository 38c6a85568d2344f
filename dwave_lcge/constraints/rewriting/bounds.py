"""Bounds that the rows imply, and the variables that their bounds fix.

Nothing here looks at the objective, and every state that dimod calls feasible stays within bounds.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable

import numpy as np

from dwave_lcge.constraints.expressions import Expression, ExpressionTable
from dwave_lcge.constraints.model import Model
from dwave_lcge.constraints.rewriting.formulas import Formula
from dwave_lcge.support.arrays import BoolArray, FloatArray
from dwave_lcge.support.notices import warn

# Passes that only narrow finite bounds. More carries a bound along longer chains of rows, but
# wastes longer on a cycle such as x < y < x, which gains one step in each.
_MAX_NARROWING_PASSES = 200
_ROUNDING = 1e-13  # the share of a row's terms that summing them may have lost
_MAX_BOUND = 2.0**52  # an implied bound beyond this is as good as none


def substitute_fixed_variables(model: Model) -> list[Formula]:
    """Replace each variable that has one value by it. The way back is that its bounds stay."""
    fixed = np.flatnonzero(model.lower == model.upper).tolist()
    if values := {variable: Expression(float(model.lower[variable])) for variable in fixed}:
        model.objective = model.objective.substitute(values)
        for row in model.rows:
            row.g = row.g.substitute(values)
    return []


def tighten_bounds(model: Model) -> list[Formula]:
    """Narrow each variable to the values at which its hard rows can still hold.

    If the rows contradict each other, the bounds stay as they were, and a warning names one.
    """
    inequalities = _Inequalities(model)
    lower, upper = model.lower, model.upper
    narrowing_passes = 0
    while narrowing_passes < _MAX_NARROWING_PASSES:
        if failing := inequalities.find_failing(lower, upper):
            warn(
                f"no read can be feasible: constraint {failing[0]!r} can't hold within the "
                "bounds that the hard constraints imply"
            )
            return []
        new_lower, new_upper = _round_inward(*inequalities.imply_bounds(lower, upper), model)
        if np.array_equal([lower, upper], [new_lower, new_upper]):
            break
        if np.array_equal(np.isinf([lower, upper]), np.isinf([new_lower, new_upper])):
            narrowing_passes += 1
        lower, upper = new_lower, new_upper
    if (lower <= upper).all():
        model.lower, model.upper = lower, upper
    return []


class _Inequalities:
    """The hard rows as sums of terms that may not exceed a limit. An equality gives two."""

    def __init__(self, model: Model) -> None:
        hard = [row for row in model.rows if row.is_hard]
        two_sided = [row for row in hard if row.width < math.inf]
        sides = [row.g for row in hard] + [row.g.times(-1) for row in two_sided]
        table = ExpressionTable.from_expressions(sides, len(model.variables))
        room = [row.tolerance for row in hard] + [row.tolerance + row.width for row in two_sided]
        self._labels = [row.label for row in hard + two_sided]
        self._limits = room - table.constants
        linear, products = table.linear.tocoo(), table.products.tocoo()
        # For each term: its inequality, its coefficient and its variables. The linear come first.
        self._owners = np.concatenate([linear.row, products.row])
        self._coefficients = np.concatenate([linear.data, products.data])
        self._variables = linear.col
        self._u, self._v = table.pairs[products.col].T

    def find_failing(self, lower: FloatArray, upper: FloatArray) -> list[Hashable]:
        """Return the labels of the rows that can't hold within these bounds, which may cross."""
        least = self._find_least_terms(lower, upper)
        fails = self._sum(least - _ROUNDING * np.abs(least)) > self._limits
        fails[self._owners[np.flatnonzero((lower > upper)[self._variables])]] = True
        return list(itertools.compress(self._labels, fails))

    def imply_bounds(self, lower: FloatArray, upper: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the bounds that follow if all other terms of a row are as low as they can be."""
        least = self._find_least_terms(lower, upper)
        is_endless = np.isinf(least)
        finite = np.where(is_endless, 0.0, least)
        room = self._limits - self._sum(finite - _ROUNDING * np.abs(finite))
        has_endless_others = self._sum(is_endless)[self._owners] > is_endless
        greatest_terms = np.where(has_endless_others, np.inf, room[self._owners] + finite)
        with np.errstate(over="ignore"):
            limits = greatest_terms / self._coefficients

        lower, upper, count = lower.copy(), upper.copy(), len(self._variables)
        is_useful, is_positive = np.abs(limits) < _MAX_BOUND, self._coefficients > 0
        caps, floors = is_useful & is_positive, is_useful & ~is_positive
        np.minimum.at(upper, self._variables[caps[:count]], limits[:count][caps[:count]])
        np.maximum.at(lower, self._variables[floors[:count]], limits[:count][floors[:count]])
        # A product of two that can't be negative caps each by the other's least value.
        for own, other in [(self._u, self._v), (self._v, self._u)]:
            capped = caps[count:] & (lower[other] > 0) & (lower[own] >= 0)
            np.minimum.at(upper, own[capped], limits[count:][capped] / lower[other[capped]])
        capped_squares = caps[count:] & (self._u == self._v)
        roots = np.sqrt(limits[count:][capped_squares].clip(min=0))
        np.minimum.at(upper, self._u[capped_squares], roots)
        np.maximum.at(lower, self._u[capped_squares], -roots)
        return lower, upper

    def _find_least_terms(self, lower: FloatArray, upper: FloatArray) -> FloatArray:
        bounds = np.array([lower, upper])
        with np.errstate(invalid="ignore", over="ignore"):
            corners = (bounds[:, None, self._u] * bounds[None, :, self._v]).reshape(4, -1)
            corners[np.isnan(corners)] = 0  # zero times infinity
            lowest = corners.min(0)
            lowest = np.where(self._u == self._v, lowest.clip(min=0), lowest)
            ends = np.hstack([bounds[:, self._variables], [lowest, corners.max(0)]])
            least: FloatArray = (self._coefficients * ends).min(0)
        return least

    def _sum(self, by_term: FloatArray | BoolArray) -> FloatArray:
        return np.bincount(self._owners, by_term, len(self._limits)).astype(float)


def _round_inward(
    lower: FloatArray, upper: FloatArray, model: Model
) -> tuple[FloatArray, FloatArray]:
    """Move the bounds of each discrete variable to the nearest of its values between them."""
    is_discrete = model.steps > 0
    steps = np.where(is_discrete, model.steps, 1.0)
    anchors = steps - 1  # a whole number has a step of 1, and a spin has 2 and is odd
    return (
        np.where(is_discrete, anchors + steps * np.ceil((lower - anchors) / steps), lower),
        np.where(is_discrete, anchors + steps * np.floor((upper - anchors) / steps), upper),
    )
