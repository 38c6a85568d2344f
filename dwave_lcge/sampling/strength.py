"""``chain_strength="auto"``: balanced fields, and the strength that answers best in simulation."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Hashable
from typing import Any, NamedTuple

import dimod
import numpy as np

from dwave_lcge.compiled.errors import NumbaError
from dwave_lcge.sampling.balance import Setting, applied
from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.sampling.wiring import EmbeddedModel, Ising, Wiring
from dwave_lcge.support.threads import importing

_QUBITS_SIMULATED = 400  # of copies, which are alike: at least one is taken
_UNTUNED = 1.414  # times the greatest strain, as in Ocean's default


class Tuned(NamedTuple):
    strengths: list[float | dict[Hashable, float]]  # by copy: one number if no chain can break
    target: Any  # the embedded Ising model
    setting: Setting | None  # or none, if no chain can break
    expected_breaks: float | None  # the share of chains, if it was simulated
    may_compile: bool  # or else numba is out of order


def tuned(
    spins: Any,
    wiring: Wiring,
    ranges: Ranges,
    evenly: bool,
    seed: int,
    setting: Setting | None = None,
) -> Tuned:
    """``wiring`` has one or more copies of the model's variables, in their order.

    With ``evenly``, each field is split evenly over its chain. A ``setting`` is taken as it is.
    """
    variables = list(spins.variables)
    copies = len(wiring.variables) // max(1, len(variables))
    ising, power = Ising.of(spins, variables).normalised()
    model, expected, may_compile = EmbeddedModel.of(wiring, ising.repeated(copies)), None, True
    if not (len(model.links) and model.couplings.any()):
        setting, strengths = (
            None,
            np.full(len(wiring.variables), np.abs(ising.linear).max(initial=0) or 1.0),
        )
    else:
        if setting is None:
            # At least one copy with a chain that can break.
            last = max(wiring.owner[model.links.min()], wiring.owner[:_QUBITS_SIMULATED][-1])
            count = int(last) // len(variables) + 1
            setting, expected = _simulated(ising, wiring, count, ranges, evenly, int(seed))
            may_compile = expected is not None
        model, strengths = applied(
            model, setting._replace(mean_spin=None) if evenly else setting, ranges
        )
    pairs, couplings = model.with_chains(strengths)
    with np.errstate(over="ignore"):  # the caller refuses what overflows
        fields, couplings, strengths = (
            np.ldexp(x, power) for x in (model.fields, couplings, strengths)
        )
        offset = copies * spins.offset - couplings[: len(model.links)].sum()
    target = dimod.BQM.from_numpy_vectors(
        fields, (*pairs.T, couplings), offset, "SPIN", variable_order=wiring.labels
    )
    rows = strengths.reshape(max(1, copies), -1).tolist()
    by_copy: list[Any] = [dict(zip(variables, row, strict=True)) for row in rows]
    if setting is None:
        by_copy = [max(row, default=0) or 1.0 for row in rows]
    return Tuned(by_copy, target, setting, expected, may_compile)


@functools.lru_cache(maxsize=32)
def _simulated(
    ising: Ising, wiring: Wiring, copies: int, ranges: Ranges, evenly: bool, seed: int
) -> tuple[Setting, float | None]:
    try:
        with importing:
            from dwave_lcge.sampling.tuning import best_setting

        model = EmbeddedModel.of(wiring.first(copies * len(ising.linear)), ising.repeated(copies))
        return best_setting(model, ranges, not evenly and bool(ising.linear.any()), seed)
    except NumbaError as error:
        warnings.warn(f"the chain strength is not tuned, because {error}", stacklevel=2)
        return Setting(_UNTUNED, 1), None
