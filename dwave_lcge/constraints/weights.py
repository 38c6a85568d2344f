"""The weights that need no tuning: the caller's own, and those of exact penalties."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from dwave_lcge.constraints.program import Constraint
from dwave_lcge.support.arguments import real_number

Pair = tuple[float, float]  # the weights of g**2 and of g
_DRAWN = re.compile(r"c[0-9a-f]{6,32}|[0-9a-f-]{32,36}")  # as dimod labels a constraint


def named_weights(weights: Any, labels: list[Hashable]) -> dict[Hashable, Pair]:
    """Check the caller's weights, and return them as pairs with NaN for what is open."""
    return {label: _checked(label, one) for label, one in _by_label(weights, labels).items()}


def given_weights(named: Mapping[Hashable, Pair], constraints: list[Constraint]) -> Any:
    """Add what follows from exact penalties, and return all as [2, constraint]."""
    pairs = []
    for constraint in constraints:
        quadratic, linear = named.get(constraint.label, (math.nan, math.nan))
        if math.isnan(quadratic) and constraint.is_equality and constraint.power == 2:
            quadratic = constraint.price
        pairs.append(
            (quadratic, quadratic * exact_ratio(constraint) if math.isnan(linear) else linear)
        )
    return np.reshape(pairs, (-1, 2)).T


def exact_ratio(constraint: Constraint) -> float:
    """Find the d for which g * (g + d) is zero just where the constraint holds, or else NaN.

    There is one if only two values of g are feasible, as in "at most one" and in implications.
    """
    if constraint.is_equality:
        return 0.0
    room, sizes = -constraint.extremes[0], np.abs(constraint.coefficients)
    if abs(room) <= constraint.tolerance or np.allclose(sizes, room, atol=0):
        return float(sizes.min())
    return math.nan


def _by_label(weights: Any, labels: list[Hashable]) -> Mapping[Hashable, Any]:
    if weights is None:
        return {}
    if not isinstance(weights, Mapping):
        raise TypeError(f"weights must map constraints' labels to weights, not be {weights!r:.60}")
    known = set(labels)
    unknown = [label for label in weights if label not in known]
    # dimod draws a new label for each constraint that is given none, so those match by place.
    is_whole = len(weights) == len(labels) and not any(map(np.isscalar, weights.values()))
    pairs = zip(weights, labels, strict=False)
    if is_whole and all(a == b or (a not in known and _DRAWN.fullmatch(str(a))) for a, b in pairs):
        return dict(zip(labels, weights.values(), strict=True))
    if unknown:
        raise ValueError(f"weights names {unknown[0]!r}, which is no constraint of this model")
    return weights


def _checked(label: Hashable, weight: Any) -> Pair:
    if weight is None:
        return math.nan, math.nan
    name = f"the weight of constraint {label!r}"
    is_pair = isinstance(weight, tuple | list) and len(weight) == 2
    if isinstance(weight, tuple | list) and not is_pair:
        raise TypeError(f"{name} must be a number or a pair, not {weight!r:.60}")
    parts = [real_number(name, part) for part in (weight if is_pair else [weight])]
    if not all(map(math.isfinite, parts)) or parts[0] < 0:
        raise ValueError(f"{name} must be finite and not negative, not {weight!r}")
    return parts[0], parts[1] if is_pair else math.nan
