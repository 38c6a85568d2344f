"""Every state of a few bits, and the values that terms and expressions have in each."""

from __future__ import annotations

import itertools

import numpy as np

from dwave_lcge.constraints.expressions import Expression
from dwave_lcge.support.arrays import FloatArray


def list_terms(size: int, max_order: int) -> list[tuple[int, ...]]:
    """Return each product of up to ``max_order`` of this many bits, the shortest first."""
    orders = range(max_order + 1)
    return [term for order in orders for term in itertools.combinations(range(size), order)]


def tabulate_terms(terms: list[tuple[int, ...]], size: int) -> FloatArray:
    """Return the terms' values in each state of this many bits, as [state, term]."""
    states = _list_states(size)
    return np.array([states[:, list(term)].prod(axis=1) for term in terms]).T


def tabulate_expression(expression: Expression, size: int) -> FloatArray:
    """Return its value in each state of this many bits, of which its own are the first."""
    places = {bit: Expression(0.0, {place: 1.0}) for place, bit in enumerate(expression.variables)}
    return expression.substitute(places).evaluate(_list_states(size))


def _list_states(size: int) -> FloatArray:
    return np.array(list(itertools.product([0.0, 1.0], repeat=size)))
