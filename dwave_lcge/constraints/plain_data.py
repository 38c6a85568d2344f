"""A constrained model as plain data, for pickles.

dimod can't pickle one, and its files change the order of the constraints and refuse some labels.
"""

from __future__ import annotations

from typing import Any

import dimod


def to_plain_data(cqm: dimod.ConstrainedQuadraticModel) -> dict[str, Any]:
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
        constraints.append((_terms(lhs), arguments))
    return {"variables": variables, "objective": _terms(cqm.objective), "constraints": constraints}


def from_plain_data(data: dict[str, Any]) -> dimod.ConstrainedQuadraticModel:
    cqm = dimod.ConstrainedQuadraticModel()
    for variable, vartype, lowest, highest in data["variables"]:
        cqm.add_variable(vartype, variable, lower_bound=lowest, upper_bound=highest)
    cqm.set_objective(data["objective"])
    for terms, arguments in data["constraints"]:
        cqm.add_constraint_from_iterable(terms, **arguments)
    return cqm


def _terms(expression: dimod.constrained.expression.ObjectiveView) -> list[tuple[object, ...]]:
    """Return each term as its variables followed by its bias."""
    terms = [(expression.offset,), *expression.iter_linear(), *expression.iter_quadratic()]
    return [(*variables, float(bias)) for *variables, bias in terms]
