"""The row of rewritings, and what is said of a variable that none of them can make discrete."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from dwave_lcge.constraints.model import Model
from dwave_lcge.constraints.rewriting.bounds import substitute_fixed_variables, tighten_bounds
from dwave_lcge.constraints.rewriting.defined_reals import substitute_defined_reals
from dwave_lcge.constraints.rewriting.formulas import Formula
from dwave_lcge.constraints.rewriting.greatest_values import bound_greatest_values
from dwave_lcge.constraints.rewriting.useful_ranges import bound_useful_ranges
from dwave_lcge.support.arrays import BoolArray
from dwave_lcge.support.notices import warn


def _bound_by_objective(model: Model) -> list[Formula]:
    """Bound what the rows leave open. A later greatest value may depend on an earlier one."""
    first = bound_greatest_values(model)
    bound_useful_ranges(model)
    return first + bound_greatest_values(model)


# Each changes the model, and returns formulas for the variables that it has taken over.
STEPS: tuple[Callable[[Model], list[Formula]], ...] = (
    substitute_fixed_variables,
    substitute_defined_reals,
    tighten_bounds,
    substitute_fixed_variables,
    _bound_by_objective,
)
_MAYBE_UNDECLARED = (
    "In an LP file a variable is real if it is never declared as Binary or General, so there check "
    "its spelling"
)
_NAMED_REALS = 4  # the most that an error names


def rewrite(model: Model) -> list[Formula]:
    """Change the model into one with the same optima, whose variables are bounded and discrete.

    Returns:
        The way back, in the order in which to apply it.

    Raises:
        ValueError: A variable stays continuous or unbounded.
    """
    has_default_bounds = model.is_real & (model.lower == 0) & (model.upper == math.inf)
    _warn_of_idle_reals(model, np.flatnonzero(has_default_bounds).tolist())
    formulas: list[Formula] = []
    for step in STEPS:
        formulas = step(model) + formulas
    _require_discrete(model, has_default_bounds)
    return formulas


def _require_discrete(model: Model, has_default_bounds: BoolArray) -> None:
    """Name an unbounded integer first, because a real may only be waiting for its bounds."""
    unbounded = np.flatnonzero(np.isinf(model.upper - model.lower) & ~model.is_real)
    if len(unbounded):
        raise ValueError(
            f"integer variable {model.variables[unbounded[0]]!r} is unbounded, and no bound was "
            "found in the constraints: give it a lower_bound and an upper_bound, as close together "
            "as you can"
        )
    reals = np.flatnonzero(model.is_continuous)
    if len(reals):
        first, *others = (repr(model.variables[variable]) for variable in reals[:_NAMED_REALS])
        also = f" (so {'are' if len(others) > 1 else 'is'} {', '.join(others)})" if others else ""
        hint = f". {_MAYBE_UNDECLARED}" if has_default_bounds[reals].any() else ""
        raise ValueError(
            f"variable {first} is real{also}, and its value doesn't follow from discrete "
            "variables, so a QPU can't hold it: make it a bounded integer that counts steps of "
            f"the size you need{hint}"
        )


def _warn_of_idle_reals(model: Model, reals: list[int]) -> None:
    """Name the first of these that looks like a misspelt name, as it occurs once and does nothing.

    A slack variable also occurs once, but in an equality.
    """
    rows_by_variable = model.list_rows_by_variable()
    for variable in reals:
        rows, cost = rows_by_variable[variable], model.objective.linear.get(variable, 0)
        is_only_in_objective = not rows and cost > 0
        is_only_in_inequality = len(rows) == 1 and not cost and rows[0].width > 0
        if is_only_in_objective or is_only_in_inequality:
            warn(
                f"variable {model.variables[variable]!r} is real, has no bounds of its own, and "
                f"occurs only once. {_MAYBE_UNDECLARED}"
            )
            return
