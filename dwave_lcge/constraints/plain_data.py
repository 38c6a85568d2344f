"""A constrained model as plain data, for pickles.

dimod can't pickle one, and its files change the order of the constraints and refuse some labels.
"""

from __future__ import annotations

import dataclasses
from typing import Any

import dimod
from dimod.constrained.expression import ConstraintView, ObjectiveView

from dwave_lcge.constraints.expressions import Expression
from dwave_lcge.constraints.rewriting.formulas import Formula


def to_plain_data(cqm: dimod.ConstrainedQuadraticModel) -> dict[str, object]:
    """Return the model's variables, objective and constraints as lists and tuples."""
    variables = [
        (v, cqm.vartype(v).name, float(cqm.lower_bound(v)), float(cqm.upper_bound(v)))
        for v in cqm.variables
    ]
    constraints = []
    for label, comparison in cqm.constraints.items():
        lhs = comparison.lhs
        arguments = {"sense": comparison.sense.value, "rhs": float(comparison.rhs), "label": label}
        if lhs.is_soft():
            arguments |= {"weight": float(lhs.weight()), "penalty": lhs.penalty()}
        constraints.append((_list_terms(lhs), arguments))
    objective = _list_terms(cqm.objective)
    return {"variables": variables, "objective": objective, "constraints": constraints}


def from_plain_data(data: dict[str, Any]) -> dimod.ConstrainedQuadraticModel:
    """Return the model that ``to_plain_data`` described."""
    cqm = dimod.ConstrainedQuadraticModel()
    for variable, vartype, lowest, highest in data["variables"]:
        cqm.add_variable(vartype, variable, lower_bound=lowest, upper_bound=highest)
    cqm.set_objective(data["objective"])
    for terms, arguments in data["constraints"]:
        cqm.add_constraint_from_iterable(terms, **arguments)
    return cqm


def formula_to_plain_data(formula: Formula) -> dict[str, object]:
    expressions = [dataclasses.asdict(expression) for expression in formula.expressions]
    return formula._asdict() | {"expressions": expressions}


def formula_from_plain_data(data: dict[str, Any]) -> Formula:
    expressions = [Expression(**fields) for fields in data["expressions"]]
    return Formula(**data)._replace(expressions=expressions)


def _list_terms(expression: ObjectiveView | ConstraintView) -> list[tuple[object, ...]]:
    """Return each term as its variables followed by its bias."""
    linear = [(v, float(bias)) for v, bias in expression.iter_linear()]
    quadratic = [(u, v, float(bias)) for u, v, bias in expression.iter_quadratic()]
    return [(float(expression.offset),), *linear, *quadratic]
