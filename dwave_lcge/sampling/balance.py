"""How a model's fields and its chains' strengths are shared out, given a few numbers."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.sampling.wiring import EmbeddedModel

_LEAST_SHARE = 0.35  # of the strongest chain: heat alone would break a weaker one
_NEGLIGIBLE = 1e-12  # of the greatest bias: far below any noise, and near the error of rounding


class Setting(NamedTuple):
    strength: float  # of the strongest chain, in units of the greatest strain
    unevenness: float = 0.0  # 0 gives all chains that strength, and 1 follows their strain
    mean_spin: float | None = None  # that the fields are balanced for, or None to split them evenly


def strains(model: EmbeddedModel) -> Any:
    """Couplings with random signs strain a chain by the root of the sum of their squares."""
    # A power of two scales exactly, and keeps the squares from overflowing or vanishing.
    power = math.frexp(np.abs(model.couplings).max(initial=0))[1]
    squares = model.per_qubit(np.ldexp(model.couplings, -power) ** 2)
    return np.ldexp(np.sqrt(np.bincount(model.wiring.owner, squares)), power)


def greatest_strain(model: EmbeddedModel) -> float:
    """Return the greatest strain on a chain that can break, which is the unit of strength.

    Where that is negligible, the greatest strain on any chain stands in, or the greatest field.
    """
    strain, field = strains(model), np.abs(model.fields).max()
    on_breakable = strain[model.wiring.owner[model.links[:, 0]]].max()
    negligible = _NEGLIGIBLE * max(strain.max(), field)
    return float(next(one for one in (on_breakable, strain.max(), field) if one >= negligible))


def applied(model: EmbeddedModel, setting: Setting, ranges: Ranges) -> tuple[EmbeddedModel, Any]:
    """The model with its fields in place, and the strength of each chain."""
    unit = greatest_strain(model)
    shares = np.clip(strains(model) / unit, _LEAST_SHARE, 1) ** setting.unevenness
    strength = setting.strength * unit
    if setting.mean_spin is not None:
        # A field that sets the QPU's scale would shrink the whole problem.
        load = max(strength, np.abs(model.couplings).max()) / abs(ranges.quadratic[0])
        most = max(load * min(map(abs, ranges.linear)), np.abs(model.fields).max())
        model = _balanced(model, setting.mean_spin, most)
    return model, strength * shares


def _balanced(model: EmbeddedModel, mean_spin: float, most: float) -> EmbeddedModel:
    """Move bias within each chain, which changes no unbroken state's energy (Choi, 2008).

    Each qubit's bias cancels the pull of its couplings toward neighbours with the mean spin. What
    is left goes mostly to the qubits with much coupling, where it is needed to resist them. A chain
    goes only as far from the even split as keeps its fields within ``most``.
    """
    owner, even = model.wiring.owner, model.fields
    pull = mean_spin * model.per_qubit(model.couplings)
    weight = np.sqrt(model.per_qubit(np.abs(model.couplings)))
    weight += 1e-9 * weight.max()
    share = weight / model.per_chain(weight)
    shift = share * (model.ising.linear[owner] + model.per_chain(pull)) - pull - even
    room = most - np.sign(shift) * even
    allowed = np.divide(room, np.abs(shift), out=np.ones_like(room), where=np.abs(shift) > room)
    firsts = np.searchsorted(owner, np.arange(len(model.ising.linear)))
    return model._replace(fields=even + np.minimum.reduceat(allowed, firsts)[owner] * shift)
