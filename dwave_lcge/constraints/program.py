"""A constrained model as arrays over bits, in which each constraint reads g <= 0 or g = 0."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import dimod
import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from dwave_lcge.constraints.bits import Bits
from dwave_lcge.support.arrays import FloatArray, IntArray

# dimod's tolerances for a constraint. Its verdict on each read is the one that users see.
_ABSOLUTE_TOLERANCE = 1e-8  # in the constraint's own units
_RELATIVE_TOLERANCE = 1e-6  # as a share of its right-hand side
_EXACT_INTEGERS = 2**53  # a float holds every whole number below this


class Qubo(NamedTuple):
    """The function ``offset + linear @ x + x @ couplings @ x / 2`` of the bits x."""

    offset: float
    linear: FloatArray
    couplings: csr_array  # symmetric, with an empty diagonal

    @classmethod
    def from_square(cls, offset: float, linear: FloatArray, square: csr_array) -> Qubo:
        """Build ``offset + linear @ x + x @ square @ x``.

        The diagonal joins the linear biases, because a bit is its own square.
        """
        diagonal = square.diagonal()
        couplings = square + square.T - sparse.diags_array(2 * diagonal)
        return cls(offset, linear + diagonal, csr_array(couplings))

    def energies(self, states: FloatArray) -> FloatArray:
        """Return the value of each row of [read, bit]."""
        quadratic: FloatArray = (states @ self.couplings * states).sum(1) / 2
        return self.offset + states @ self.linear + quadratic


class Constraint(NamedTuple):
    """The constraint g <= 0 or g = 0, where g is ``coefficients @ x[bits] + constant``."""

    label: Hashable
    bits: IntArray
    coefficients: FloatArray
    constant: float
    is_equality: bool
    tolerance: float  # a violation up to this size doesn't count
    price: float  # of a soft constraint's violation, or 0 for a hard one
    power: int  # to which that violation is raised

    @property
    def lowest_g(self) -> float:
        return self.constant + float(self.coefficients.clip(max=0).sum())

    @property
    def highest_g(self) -> float:
        return self.constant + float(self.coefficients.clip(min=0).sum())


class BitProgram(NamedTuple):
    """An objective and constraints over bits. All g together are ``matrix @ x + constants``."""

    objective: Qubo
    constraints: list[Constraint]  # those that can be violated
    matrix: csr_array  # [constraint, bit]
    constants: FloatArray

    @classmethod
    def from_cqm(cls, cqm: dimod.ConstrainedQuadraticModel, bits: Bits) -> BitProgram:
        """Write the model in these bits, and leave out the constraints that need no penalty.

        Raises:
            ValueError: A bias isn't finite, a constraint is quadratic, or a hard one can't hold.
        """
        objective = _encode_objective(cqm, bits)
        kept = []
        for label in cqm.constraints:
            constraint = _encode_constraint(cqm, label, bits)
            _require_satisfiable(constraint)
            if _needs_penalty(constraint):
                kept.append(_tighten_coefficients(constraint))
        data = np.concatenate([np.empty(0), *(one.coefficients for one in kept)])
        columns = np.concatenate([np.empty(0, int), *(one.bits for one in kept)])
        row_starts = np.cumsum([0, *(len(one.bits) for one in kept)])
        matrix = csr_array((data, columns, row_starts), (len(kept), len(bits.labels)))
        return cls(objective, kept, matrix, np.array([one.constant for one in kept]))

    def add_penalties(
        self, quadratic: FloatArray, linear: FloatArray | float, gain: float = 1.0
    ) -> Qubo:
        """Return ``gain * objective`` plus ``quadratic * g**2 + linear * g`` for each g."""
        objective, matrix, constants = self.objective, self.matrix, self.constants
        return Qubo.from_square(
            gain * objective.offset + float((quadratic * constants + linear) @ constants),
            gain * objective.linear + (2 * quadratic * constants + linear) @ matrix,
            gain / 2 * objective.couplings + matrix.T @ (sparse.diags_array(quadratic) @ matrix),
        )

    def edges(self) -> tuple[IntArray, IntArray]:
        """Return the two ends of each pair of bits that share a term or a constraint.

        Those whose coupling happens to be zero count too, so that no weight alters the graph.
        """
        members = self.matrix.astype(bool)
        pairs = sparse.triu(members.T @ members + self.objective.couplings.astype(bool), 1, "csr")
        rows, columns = pairs.sorted_indices().tocoo().coords
        return rows, columns


def _encode_objective(cqm: dimod.ConstrainedQuadraticModel, bits: Bits) -> Qubo:
    """Substitute the bits for the variables in the model's objective."""
    index, size = cqm.variables.index, len(cqm.variables)
    linear = np.zeros(size)
    for variable, bias in cqm.objective.iter_linear():
        linear[index(variable)] = bias
    terms = [(index(u), index(v), bias) for u, v, bias in cqm.objective.iter_quadratic() if bias]
    rows, columns, biases = np.reshape(terms, (-1, 3)).T
    square = csr_array((biases, (rows.astype(int), columns.astype(int))), (size, size))
    not_finite = np.flatnonzero(~np.isfinite(linear + square.sum(1)))
    if len(not_finite):
        variable = cqm.variables[not_finite[0]]
        raise ValueError(f"the objective has a bias on {variable!r} that is not a finite number")
    lowest, place_values = bits.lowest, bits.place_values
    return Qubo.from_square(
        cqm.objective.offset + (linear + square @ lowest) @ lowest,
        (linear + (square + square.T) @ lowest) @ place_values,
        place_values.T @ square @ place_values,
    )


def _encode_constraint(
    cqm: dimod.ConstrainedQuadraticModel, label: Hashable, bits: Bits
) -> Constraint:
    """Substitute the bits for the variables in one constraint, and turn a ``>=`` around."""
    comparison = cqm.constraints[label]
    lhs = comparison.lhs
    if any(bias for *_, bias in lhs.iter_quadratic()):
        raise ValueError(
            f"constraint {label!r} is quadratic: replace each product by a new variable "
            "with linear constraints, or move the constraint into the objective"
        )
    constant = lhs.offset - comparison.rhs
    members: list[int] = []
    coefficients: list[float] = []
    first_bits, place_values = bits.place_values.indptr, bits.place_values.data
    for variable, bias in lhs.iter_linear():
        index = cqm.variables.index(variable)
        constant += float(bias) * int(bits.lowest[index])
        if bias:
            own_bits = range(first_bits[index], first_bits[index + 1])
            members += own_bits
            coefficients += [bias * place_values[bit] for bit in own_bits]
    if not np.isfinite([constant, *coefficients]).all():
        raise ValueError(f"constraint {label!r} has a term that is not a finite number")
    sign = -1 if comparison.sense is dimod.sym.Sense.Ge else 1
    return Constraint(
        label=label,
        bits=np.array(members, dtype=int),
        coefficients=sign * np.array(coefficients, dtype=float),
        constant=sign * constant,
        is_equality=comparison.sense is dimod.sym.Sense.Eq,
        tolerance=_ABSOLUTE_TOLERANCE + _RELATIVE_TOLERANCE * abs(comparison.rhs),
        price=lhs.weight() if lhs.is_soft() else 0.0,
        power=2 if lhs.is_soft() and lhs.penalty() == "quadratic" else 1,
    )


def _require_satisfiable(constraint: Constraint) -> None:
    """Refuse a hard constraint that the bounds of its variables rule out."""
    violation = _least_violation(constraint)
    if violation > constraint.tolerance and not constraint.price:
        raise ValueError(
            f"constraint {constraint.label!r} can never hold: within their bounds, its "
            f"variables miss it by at least {violation:g}"
        )


def _least_violation(constraint: Constraint) -> float:
    """Return a lower bound on the violation in any state, which may be negative."""
    lowest = constraint.lowest_g
    if not constraint.is_equality:
        return lowest
    violation = max(lowest, -constraint.highest_g)
    sizes = np.abs(constraint.coefficients)
    if len(sizes) and not (sizes % 1).any() and sizes.max() < _EXACT_INTEGERS:
        # With whole coefficients g moves in steps of their common divisor, and may step over 0.
        step = np.gcd.reduce(sizes.astype(np.int64))
        violation = max(violation, min(lowest % step, -lowest % step))
    return violation


def _needs_penalty(constraint: Constraint) -> bool:
    """Tell whether the constraint has bits, and some state of them violates it."""
    worst = constraint.highest_g
    if constraint.is_equality:
        worst = max(worst, -constraint.lowest_g)
    return bool(worst > constraint.tolerance and len(constraint.bits))


def _tighten_coefficients(constraint: Constraint) -> Constraint:
    """Cut each coefficient down to the greatest violation, which leaves the same states feasible.

    A bit with a larger one satisfies a hard inequality alone, and would only set the scale.
    """
    if constraint.is_equality or constraint.price:
        return constraint
    highest = constraint.highest_g
    tightened = constraint.coefficients.clip(-highest, highest)
    removed = (constraint.coefficients - tightened).clip(min=0).sum()
    return constraint._replace(coefficients=tightened, constant=constraint.constant + removed)
