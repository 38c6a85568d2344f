"""The weights that need no tuning: the caller's own, and those that follow from prices.

A caller's weights are in the model's units, and those of a ``BitProgram`` in its scaled ones.
"""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from dwave_lcge.constraints.penalties import Form, Penalty
from dwave_lcge.support.arguments import check_real_number
from dwave_lcge.support.arrays import BoolArray, FloatArray

# What a caller may give for one constraint: the quadratic weight, both weights, or neither.
Weight: TypeAlias = float | Sequence[float] | None

# Stands first in the pair of an exact penalty. Programs rely on getting pairs, and on (0, λ)
# meaning λ g. The sign of this zero tells the two apart, and survives JSON.
_EXACT_MARK = -0.0
# The labels that dimod draws at random for a constraint that is given none.
_RANDOM_LABEL = re.compile(r"c[0-9a-f]{6,32}|[0-9a-f-]{32,36}")


class GivenWeight(NamedTuple):
    """The two weights of one constraint, with None for one that is left to the tuning."""

    quadratic: float | None = None
    linear: float | None = None

    @property
    def is_for_exact_penalty(self) -> bool:
        return self.linear is not None and repr(self.quadratic) == repr(_EXACT_MARK)

    @property
    def form(self) -> Form | None:
        """The form that a linear constraint needs for this weight, or None if any will do."""
        if self.quadratic is None or self.is_for_exact_penalty:
            return None
        return Form.MULTIPLIER if self == (0, None) else Form.PARABOLA


class KeptPenalty(NamedTuple):
    """The penalty that a constraint had in an earlier run, with its weights as reported."""

    form: Form
    quadratic: float
    linear: float

    @property
    def weight(self) -> GivenWeight:
        return GivenWeight(_EXACT_MARK if self.form is Form.EXACT else self.quadratic, self.linear)


class Weights(NamedTuple):
    """The weights of all penalties of a ``BitProgram``, in its order."""

    quadratic: FloatArray
    linear: FloatArray


class PartialWeights(NamedTuple):
    """The weights that are known before tuning, and masks of those that are still to be tuned."""

    known: Weights  # with 0 for a weight that is to be tuned
    tunes_quadratic: BoolArray
    tunes_linear: BoolArray

    @classmethod
    def from_given(
        cls, given: Mapping[Hashable, GivenWeight], penalties: list[Penalty], scale: float
    ) -> PartialWeights:
        """Take the caller's weights, and what follows. The objective was divided by ``scale``."""
        pairs = [
            _infer_weight(given.get(one.row.label, GivenWeight()), one, scale) for one in penalties
        ]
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


def report_weights(
    weights: Weights, penalties: list[Penalty], scale: float
) -> dict[Hashable, tuple[float, float]]:
    """Return the weights as a caller sees them. The one weight of an exact penalty is second."""
    reported = {}
    for one, quadratic, linear in zip(penalties, *map(np.ndarray.tolist, weights), strict=True):
        if one.form is Form.EXACT:
            quadratic, linear = _EXACT_MARK, quadratic
        factor = scale / one.scale
        reported[one.row.label] = quadratic * factor / one.scale, linear * factor
    return reported


def _infer_weight(given: GivenWeight, penalty: Penalty, scale: float) -> GivenWeight:
    """Return the weights for this form of penalty in the program's units, where they are known."""
    factor = penalty.scale / scale
    is_for_other_form = given.is_for_exact_penalty and penalty.form is not Form.EXACT
    quadratic, linear = GivenWeight() if is_for_other_form else given
    price = penalty.row.price if penalty.is_priced else None
    if penalty.form is Form.PARABOLA:
        quadratic = price if quadratic is None else quadratic
        if quadratic is None:
            return GivenWeight()
        quadratic *= factor * penalty.scale
        if linear is not None:
            return GivenWeight(quadratic, linear * factor)
        ratio = penalty.exact_ratio
        return GivenWeight(quadratic, None if ratio is None else quadratic * ratio)

    if quadratic and linear is not None:
        raise ValueError(
            f"constraint {penalty.row.label!r} is quadratic, so its square can't be weighted: "
            "give it one number"
        )
    weight = quadratic if linear is None else linear
    if weight is None:
        weight = price
    scaled = None if weight is None else weight * factor
    return GivenWeight(scaled, 0.0) if penalty.form is Form.EXACT else GivenWeight(0.0, scaled)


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
            is_random = _RANDOM_LABEL.fullmatch(str(label))
            hint = ": labels that dimod drew match only as many constraints" if is_random else ""
            raise ValueError(f"weights names {label!r}, which is no constraint of this model{hint}")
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
