"""The weights that need no tuning: the caller's own, and those of exact penalties.

A constraint g <= 0 or g = 0 has the penalty ``quadratic * g**2 + linear * g``.
"""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from dwave_lcge.constraints.program import Constraint
from dwave_lcge.support.arguments import check_real_number
from dwave_lcge.support.arrays import BoolArray, FloatArray

# What a caller may give for one constraint: the quadratic weight, both weights, or neither.
Weight: TypeAlias = float | Sequence[float] | None

# The labels that dimod draws at random for a constraint that is given none.
_RANDOM_LABEL = re.compile(r"c[0-9a-f]{6,32}|[0-9a-f-]{32,36}")


class GivenWeight(NamedTuple):
    """The two weights of one constraint, with None for one that is left to the tuning."""

    quadratic: float | None = None
    linear: float | None = None


class Weights(NamedTuple):
    """The weights of all constraints of a ``BitProgram``, in its order."""

    quadratic: FloatArray
    linear: FloatArray


class PartialWeights(NamedTuple):
    """The weights that are known before tuning, and masks of those that are still to be tuned."""

    known: Weights  # with 0 for a weight that is to be tuned
    tunes_quadratic: BoolArray
    tunes_linear: BoolArray

    @classmethod
    def from_given(
        cls, given: Mapping[Hashable, GivenWeight], constraints: list[Constraint]
    ) -> PartialWeights:
        """Take the caller's weights, with what follows from prices and from exact penalties."""
        pairs = [_infer_weight(given.get(one.label, GivenWeight()), one) for one in constraints]
        quadratic = np.array([0.0 if p.quadratic is None else p.quadratic for p in pairs])
        linear = np.array([0.0 if p.linear is None else p.linear for p in pairs])
        return cls(
            Weights(quadratic, linear),
            tunes_quadratic=np.array([p.quadratic is None for p in pairs], dtype=bool),
            tunes_linear=np.array([p.linear is None for p in pairs], dtype=bool),
        )

    @property
    def is_complete(self) -> bool:
        return not (self.tunes_quadratic.any() or self.tunes_linear.any())

    def fill_in(self, tuned: Weights) -> Weights:
        """Return the known weights, and the tuned ones for the rest."""
        return Weights(
            np.where(self.tunes_quadratic, tuned.quadratic, self.known.quadratic),
            np.where(self.tunes_linear, tuned.linear, self.known.linear),
        )


def read_weights(weights: object, labels: list[Hashable]) -> dict[Hashable, GivenWeight]:
    """Check the caller's ``weights``, and return them under these labels of constraints."""
    matched = _match_labels(weights, labels)
    return {label: _read_weight(label, weight) for label, weight in matched.items()}


def find_exact_ratio(constraint: Constraint) -> float | None:
    """Return the d for which g * (g + d) is zero just where the constraint holds, or else None.

    That d is the linear weight over the quadratic one. It is 0 for an equality. An inequality has
    one if only two values of g are feasible, as in "at most one" and in implications.
    """
    if constraint.is_equality:
        return 0.0
    room = -constraint.lowest_g
    sizes = np.abs(constraint.coefficients)
    if abs(room) <= constraint.tolerance or np.allclose(sizes, room, atol=0):
        return float(sizes.min())
    return None


def _infer_weight(given: GivenWeight, constraint: Constraint) -> GivenWeight:
    """Fill in what needs no tuning."""
    quadratic, linear = given
    if quadratic is None and constraint.is_equality and constraint.power == 2:
        quadratic = constraint.price  # this soft constraint costs exactly price * g**2
    if quadratic is not None and linear is None:
        ratio = find_exact_ratio(constraint)
        linear = None if ratio is None else quadratic * ratio
    return GivenWeight(quadratic, linear)


def _match_labels(weights: object, labels: list[Hashable]) -> Mapping[Hashable, object]:
    """Return the caller's weights under the model's labels, and refuse unknown labels.

    dimod's random labels differ from one instance to the next. So if a whole ``Encoding.weights``
    is given, those match by their order.
    """
    if weights is None:
        return {}
    if not isinstance(weights, Mapping):
        raise TypeError(f"weights must map constraints' labels to weights, not be {weights!r:.60}")
    known = set(labels)
    is_whole = len(weights) == len(labels) and not any(map(np.isscalar, weights.values()))
    if is_whole and all(
        given == label or (given not in known and _RANDOM_LABEL.fullmatch(str(given)))
        for given, label in zip(weights, labels, strict=True)
    ):
        return dict(zip(labels, weights.values(), strict=True))
    for label in weights:
        if label not in known:
            raise ValueError(f"weights names {label!r}, which is no constraint of this model")
    return weights


def _read_weight(label: Hashable, weight: object) -> GivenWeight:
    """Check one constraint's entry, which is None, a number or a pair."""
    if weight is None:
        return GivenWeight()
    name = f"the weight of constraint {label!r}"
    linear = None
    if isinstance(weight, tuple | list):
        if len(weight) != 2:
            raise TypeError(f"{name} must be a number or a pair, not {weight!r:.60}")
        quadratic, linear = (check_real_number(name, part) for part in weight)
    else:
        quadratic = check_real_number(name, weight)
    if not 0 <= quadratic < math.inf or (linear is not None and not math.isfinite(linear)):
        raise ValueError(f"{name} must be finite and not negative, not {weight!r}")
    return GivenWeight(quadratic, linear)
