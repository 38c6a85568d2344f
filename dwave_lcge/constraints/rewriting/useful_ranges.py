"""Bounds for integers that were given none, beyond which no optimum lies.

Take an integer that the objective wants low, as in ``minimise 3 u + 5 v`` with ``2 u + 3 v >= 7``.
At 4, u satisfies its rows whatever v is, so a greater u is of no use. The same holds upside down.
"""

from __future__ import annotations

import math

import numpy as np

from dwave_lcge.constraints.model import Model
from dwave_lcge.constraints.rewriting.greatest_values import find_floors

_ROUNDING = 1e-9  # a floor this little above a whole number stands for it


def bound_useful_ranges(model: Model) -> None:
    """Bound each side that the caller left open. The integers keep their bits."""
    rows_by_variable, multiplied = model.list_rows_by_variable(), model.find_multiplied()
    for sign, is_open in [(1, model.has_open_top), (-1, model.has_open_bottom)]:
        for variable in np.flatnonzero(is_open & ~model.is_real).tolist():
            if variable in multiplied or sign * model.objective.linear.get(variable, 0) < 0:
                continue
            floors = find_floors(variable, rows_by_variable[variable], sign)
            tops = [one.times(sign).find_range(model.lower, model.upper)[1] for one in floors]
            lower, upper = sorted([sign * model.lower[variable], sign * model.upper[variable]])
            useful = max([lower, *tops])
            if math.isfinite(useful) and useful < upper:
                bounds = sign * lower, sign * math.ceil(useful - _ROUNDING)
                model.lower[variable], model.upper[variable] = sorted(bounds)
