"""Classical reads, judged by the model's own objective and rows."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dwave_lcge.constraints.expressions import ExpressionTable
from dwave_lcge.constraints.model import measure_violations
from dwave_lcge.constraints.rewriting.formulas import apply_formulas
from dwave_lcge.constraints.scoring import Outcomes
from dwave_lcge.constraints.translation import Translation
from dwave_lcge.support.arrays import BoolArray, FloatArray


class Verdict(NamedTuple):
    outcomes: Outcomes
    fails: BoolArray  # [read, penalty], for the hard rows alone


class Judge:
    """Judges states of the bits as decoding would, and remembers the best one that is feasible.

    Attributes:
        best_values: That state's values as the bits give them, or None if no state was feasible.
    """

    def __init__(self, translation: Translation) -> None:
        model, penalties = translation.model, translation.program.penalties
        self._bits = translation.bits
        # The rewritten model no longer holds the variables of the other formulas.
        has_bits = model.lower < model.upper
        self._formulas = [one for one in translation.formulas if has_bits[one.variable]]
        rows = [penalty.row for penalty in penalties]
        self._constant_miss = _count_hopeless_rows(translation)
        objective = model.objective.times(1 / translation.scale)
        objective.constant = 0  # a great one would round the differences away
        expressions = [objective, *(row.g for row in rows)]
        self._table = ExpressionTable.from_expressions(expressions, len(model.variables))
        self._widths = np.array([row.width for row in rows])
        self._tolerances = np.array([row.tolerance for row in rows])
        self._prices = np.array([row.price for row in rows]) / translation.scale
        self._is_hard = np.array([row.is_hard for row in rows], dtype=bool)
        self._is_squared = np.array([row.power == 2 for row in rows], dtype=bool)
        self._units = np.array([penalty.unit for penalty in penalties])
        self._best_cost = math.inf
        self.best_values: FloatArray | None = None

    def judge(self, states: FloatArray) -> Verdict:
        """Judge the states, as [read, bit]."""
        values = self._bits.decode(states)
        apply_formulas(self._formulas, values)
        evaluated = self._table.evaluate(values)
        violations = measure_violations(evaluated[:, 1:], self._widths, self._tolerances)
        hard = np.where(self._is_hard, violations, 0.0)
        soft = violations - hard
        soft[:, self._is_squared] **= 2
        misses = hard @ (1 / self._units) + self._constant_miss
        outcomes = Outcomes(evaluated[:, 0] + soft @ self._prices, misses)

        feasible_costs = np.where(outcomes.misses == 0, outcomes.costs, math.inf)
        if feasible_costs.min() < self._best_cost:
            self._best_cost = feasible_costs.min()
            self.best_values = values[feasible_costs.argmin()].copy()
        return Verdict(outcomes, hard > 0)


def _count_hopeless_rows(translation: Translation) -> int:
    """Count the hard rows that have no penalty because they fail in every state."""
    penalised = {penalty.row.label for penalty in translation.program.penalties}
    any_values = translation.bits.lowest[np.newaxis]
    return sum(
        bool(measure_violations(row.g.evaluate(any_values), row.width, row.tolerance))
        for row in translation.model.rows
        if row.is_hard and row.label not in penalised
    )
