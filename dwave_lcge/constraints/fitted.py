"""Penalties that are fitted to all states of a small quadratic row which has no exact one.

A multiplier is no use for such a row as ``n * k >= 6``. Under any weight, its lowest state has both
integers at their least, or both at their greatest.
"""

from __future__ import annotations

import functools

import numpy as np

from dwave_lcge.constraints.expressions import Expression
from dwave_lcge.constraints.model import Row, measure_violations
from dwave_lcge.constraints.truth_tables import list_terms, tabulate_expression, tabulate_terms
from dwave_lcge.support.arrays import FloatArray

_MAX_BITS = 8  # each further bit doubles the states, and the time of the fit
_COUPLING_COST = 0.03  # against a charge of 1 on the feasible states: more strains the chains less
_DECIMALS = 6  # to which the coefficients are rounded, which drops those that stand for zero


def fit_penalty(row: Row) -> Expression | None:
    """Return a penalty of at least 1 for each violation, or None if the row has too many bits.

    It charges the feasible states as little as it can, above all those in which the row is tight,
    because an optimum is usually there.
    """
    bits = row.g.variables
    if len(bits) > _MAX_BITS:
        return None
    g = tabulate_expression(row.g, len(bits))
    holds = measure_violations(g, row.width, row.tolerance) == 0
    if holds.all() or not holds.any():
        return Expression()
    slacks = np.minimum(-g, g + row.width)[holds]
    importance = np.zeros(len(g))
    importance[holds] = (1 + (slacks - slacks.min()) / np.abs(row.g.coefficients).min()) ** -2
    coefficients = _fit_coefficients(len(bits), tuple(importance / importance.sum()), tuple(holds))
    penalty = Expression()
    terms = list_terms(len(bits), max_order=2)
    for term, coefficient in zip(terms, coefficients.tolist(), strict=True):
        penalty.add_term([bits[place] for place in term], coefficient)
    return penalty if penalty.variables else None


@functools.lru_cache(maxsize=256)  # a model often has many rows of one shape
def _fit_coefficients(
    size: int, importance: tuple[float, ...], holds: tuple[bool, ...]
) -> FloatArray:
    """Solve the linear program, in which a coefficient is the difference of two unknowns."""
    from scipy.optimize import linprog

    terms = list_terms(size, max_order=2)
    values = tabulate_terms(terms, size)
    charges = np.array(importance) @ values
    strains = _COUPLING_COST * np.array([len(term) == 2 for term in terms])
    costs = np.concatenate([strains + charges, strains - charges])
    solution = linprog(costs, A_ub=np.hstack([-values, values]), b_ub=np.array(holds) - 1.0)
    positive, negative = np.split(solution.x, 2)
    coefficients: FloatArray = (positive - negative).round(_DECIMALS)
    return coefficients
