"""A constrained model as arrays over bits, in which each constraint reads g <= 0 or g = 0."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import dimod
import numpy as np
from scipy import sparse

from dwave_lcge.constraints.bits import Bits

_ABSOLUTE, _RELATIVE = 1e-8, 1e-6  # dimod's tolerances


class Quadratic(NamedTuple):
    """Its value is ``offset + linear @ x + x @ couplings @ x / 2``."""

    offset: float
    linear: Any
    couplings: Any  # sparse and symmetric, with an empty diagonal

    @classmethod
    def of(cls, offset: float, linear: Any, square: Any) -> Quadratic:
        """Take ``x @ square @ x``, whose diagonal is linear because a bit is its own square."""
        diagonal = square.diagonal()
        couplings = square + square.T - sparse.diags_array(2 * diagonal)
        return cls(offset, linear + diagonal, sparse.csr_array(couplings))

    def values(self, bits: Any) -> Any:
        return self.offset + bits @ self.linear + (bits @ self.couplings * bits).sum(1) / 2


class Constraint(NamedTuple):
    """Its g is ``coefficients @ x[bits] + constant``."""

    label: Hashable
    bits: Any
    coefficients: Any
    constant: float
    is_equality: bool
    tolerance: float
    price: float  # of a soft constraint's violation, or 0 for a hard one
    power: int  # to which that violation is raised

    @property
    def extremes(self) -> tuple[float, float]:
        parts = self.coefficients.clip(max=0), self.coefficients.clip(min=0)
        return self.constant + parts[0].sum(), self.constant + parts[1].sum()


class Program(NamedTuple):
    objective: Quadratic
    constraints: list[Constraint]  # those that can be violated
    matrix: Any  # their coefficients as [constraint, bit], sparse
    constants: Any

    @classmethod
    def of(cls, cqm: Any, bits: Bits) -> Program:
        objective = _objective(cqm, bits)
        every = (_constraint(cqm, label, bits) for label in cqm.constraints)
        kept = [_tightened(one) for one in every if _can_fail(one)]
        entries = (
            np.concatenate([[], *(one.coefficients for one in kept)]),
            np.concatenate([np.empty(0, int), *(one.bits for one in kept)]),
            np.cumsum([0, *(len(one.bits) for one in kept)]),
        )
        matrix = sparse.csr_array(entries, (len(kept), len(bits.labels)))
        return cls(objective, kept, matrix, np.array([one.constant for one in kept]))

    def penalised(self, quadratic: Any, linear: Any, gain: float = 1.0) -> Quadratic:
        """Add ``quadratic * g**2 + linear * g`` for each constraint to ``gain * objective``."""
        objective, matrix, constants = self.objective, self.matrix, self.constants
        return Quadratic.of(
            gain * objective.offset + (quadratic * constants + linear) @ constants,
            gain * objective.linear + (2 * quadratic * constants + linear) @ matrix,
            gain / 2 * objective.couplings + matrix.T @ (sparse.diags_array(quadratic) @ matrix),
        )

    def edges(self) -> Any:
        """List the pairs of bits that may be coupled, so that no weight alters the graph."""
        members = self.matrix.astype(bool)
        pairs = sparse.triu(members.T @ members + self.objective.couplings.astype(bool), 1, "csr")
        return pairs.sorted_indices().tocoo().coords


def _objective(cqm: Any, bits: Bits) -> Quadratic:
    index, size = cqm.variables.index, len(cqm.variables)
    linear = np.zeros(size)
    for variable, bias in cqm.objective.iter_linear():
        linear[index(variable)] = bias
    terms = [(index(u), index(v), bias) for u, v, bias in cqm.objective.iter_quadratic() if bias]
    rows, columns, biases = np.reshape(terms, (-1, 3)).T
    square = sparse.csr_array((biases, (rows.astype(int), columns.astype(int))), (size, size))
    if len(faults := np.flatnonzero(~np.isfinite(linear + square.sum(1)))):
        variable = cqm.variables[faults[0]]
        raise ValueError(f"the objective has a bias on {variable!r} that is not a finite number")
    lowest, worth = bits.lowest, bits.worth
    return Quadratic.of(
        cqm.objective.offset + (linear + square @ lowest) @ lowest,
        (linear + (square + square.T) @ lowest) @ worth,
        worth.T @ square @ worth,
    )


def _constraint(cqm: Any, label: Hashable, bits: Bits) -> Constraint:
    comparison = cqm.constraints[label]
    lhs, sign = comparison.lhs, -1 if comparison.sense is dimod.sym.Sense.Ge else 1
    if any(bias for *_, bias in lhs.iter_quadratic()):
        raise ValueError(
            f"constraint {label!r} is quadratic: replace each product by a new variable "
            "with linear constraints, or move the constraint into the objective"
        )
    constant, places, coefficients = lhs.offset - comparison.rhs, list[int](), []
    starts, worths = bits.worth.indptr, bits.worth.data
    for variable, bias in lhs.iter_linear():
        index = cqm.variables.index(variable)
        own = range(starts[index], starts[index + 1]) if bias else ()
        constant += float(bias) * int(bits.lowest[index])
        places += own
        coefficients += [bias * worths[bit] for bit in own]
    if not np.isfinite([constant, *coefficients]).all():
        raise ValueError(f"constraint {label!r} has a term that is not a finite number")
    return Constraint(
        label,
        np.array(places, dtype=int),
        sign * np.array(coefficients, dtype=float),
        sign * constant,
        is_equality=comparison.sense is dimod.sym.Sense.Eq,
        tolerance=_ABSOLUTE + _RELATIVE * abs(comparison.rhs),
        price=lhs.weight() if lhs.is_soft() else 0.0,
        power=2 if lhs.is_soft() and lhs.penalty() == "quadratic" else 1,
    )


def _can_fail(constraint: Constraint) -> bool:
    """Tell whether the constraint needs a penalty, and refuse a hard one that always fails."""
    (least, most), tolerance = constraint.extremes, constraint.tolerance
    nearest, farthest = least, most
    if constraint.is_equality:
        nearest, farthest = max(least, -most), max(most, -least)
        sizes = np.abs(constraint.coefficients)
        if len(sizes) and not (sizes % 1).any() and sizes.max() < 2**53:
            step = np.gcd.reduce(sizes.astype(np.int64))
            nearest = max(nearest, min(least % step, -least % step))
    if nearest > tolerance and not constraint.price:
        raise ValueError(
            f"constraint {constraint.label!r} can never hold: within their bounds, its "
            f"variables miss it by at least {nearest:g}"
        )
    return bool(farthest > tolerance and len(constraint.bits))


def _tightened(constraint: Constraint) -> Constraint:
    """Cut each coefficient down to the greatest violation, which leaves the same states feasible.

    A bit that is larger than that satisfies the constraint alone, and would only set the scale.
    """
    if constraint.is_equality or constraint.price:
        return constraint
    most = constraint.extremes[1]
    cut = constraint.coefficients.clip(-most, most)
    excess = (constraint.coefficients - cut).clip(min=0).sum()
    return constraint._replace(coefficients=cut, constant=constraint.constant + excess)
