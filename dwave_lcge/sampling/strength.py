"""``chain_strength="auto"``: balanced fields, and the strength that answers best in simulation."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Hashable
from typing import Any, NamedTuple

import dimod
import numpy as np

from dwave_lcge.sampling.balance import Setting, applied, greatest_strain
from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.sampling.wiring import Ising, LaidModel, Wiring
from dwave_lcge.search.numba_errors import NumbaError

_QUBITS_SIMULATED = 400  # of copies, which are alike: at least one is taken
_UNTUNED = 1.414  # times the greatest strain, as in Ocean's default


class Tuned(NamedTuple):
    strengths: list[float | dict[Hashable, float]]  # by copy: one number if no chain can break
    target: Any  # the embedded Ising model
    is_simulated: bool  # or else the compiled code is out of reach


def tuned(spins: Any, wiring: Wiring, ranges: Ranges, evenly: bool, seed: int) -> Tuned:
    """``wiring`` has one or more copies of the model's variables, in their order.

    With ``evenly``, each field is split evenly over its chain.
    """
    variables = list(spins.variables)
    copies = len(wiring.variables) // max(1, len(variables))
    ising, power = Ising.of(spins, variables).normalised()
    model, strengths, is_simulated = _tune(ising, wiring, ranges, evenly, int(seed))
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
    if not _can_break(model):
        by_copy = [max(row, default=0) or 1.0 for row in rows]
    return Tuned(by_copy, target, is_simulated)


def _can_break(model: LaidModel) -> bool:
    return bool(len(model.links) and model.couplings.any())


@functools.lru_cache(maxsize=32)
def _tune(
    ising: Ising, wiring: Wiring, ranges: Ranges, evenly: bool, seed: int
) -> tuple[LaidModel, Any, bool]:
    size = max(1, len(ising.linear))
    model = LaidModel.of(wiring, ising.repeated(len(wiring.variables) // size))
    if not _can_break(model):
        strength = np.abs(ising.linear).max(initial=0) or 1.0
        return model, np.full(len(wiring.variables), strength), True
    try:
        from dwave_lcge.sampling.tuning import best_setting

        # At least one copy with a chain that can break.
        last = max(wiring.owner[model.links.min()], wiring.owner[:_QUBITS_SIMULATED][-1])
        copies = int(last) // size + 1
        trial = LaidModel.of(wiring.first(copies * size), ising.repeated(copies))
        setting = best_setting(trial, ranges, not evenly and bool(ising.linear.any()), seed)
    except NumbaError as error:
        warnings.warn(f"the chain strength is not tuned, because {error}", stacklevel=2)
        return *applied(model, Setting(_UNTUNED * greatest_strain(model), 1), ranges), False
    return *applied(model, setting, ranges), True
