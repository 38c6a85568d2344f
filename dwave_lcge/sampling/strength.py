"""Lay a model on its chains, with given strengths or with those of ``chain_strength="auto"``."""

from __future__ import annotations

import functools
from collections.abc import Hashable
from typing import Any, NamedTuple

import dimod
import numpy as np

from dwave_lcge.compiled.errors import NumbaError
from dwave_lcge.sampling.balance import Setting, applied, greatest_strain
from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.sampling.wiring import EmbeddedModel, Ising, Wiring
from dwave_lcge.support.notices import warn
from dwave_lcge.support.threads import importing

_QUBITS_SIMULATED = 400  # of copies, which are alike: at least one is taken
UNTUNED = 1.414  # times the greatest strain, as in Ocean's default
_SAFE = 2.0  # times the greatest strain: a strength that needs no simulation


class Laid(NamedTuple):
    """A model lies on its chains, in the units of the user's biases."""

    model: EmbeddedModel
    by_chain: Any  # the strengths, over all copies
    strengths: list[float | dict[Hashable, float]]  # the same by copy, as they are reported
    setting: Setting | None = None  # if they were chosen, and a chain can break
    expected_breaks: float | None = None  # the share of chains, with a margin, if they were chosen
    may_compile: bool = True  # or else numba is out of order
    free_strength: float = 0.0  # at a fixed scale, the greatest that leaves the model as it is

    def on_qubits(self, offset: float, factor: float) -> Any:
        """Return the Ising model for the QPU, in which unbroken chains add no energy."""
        model, (pairs, couplings) = self.model, self.model.with_chains(self.by_chain)
        offset -= couplings[: len(model.links)].sum()
        return dimod.BQM.from_numpy_vectors(
            factor * model.fields,
            (*pairs.T, factor * couplings),
            factor * offset,
            "SPIN",
            variable_order=model.wiring.labels,
        )


def given(spins: Any, wiring: Wiring, strengths: list[Any]) -> Laid:
    """Split each bias evenly, as Ocean does. Each copy has a number, or a number by variable."""
    variables = list(spins.variables)
    model = EmbeddedModel.of(wiring, Ising.of(spins, variables).repeated(len(strengths)))
    rows = [
        [one[v] for v in variables] if isinstance(one, dict) else [one] * len(variables)
        for one in strengths
    ]
    return Laid(model, np.array(rows, dtype=float).ravel(), strengths)


def tuned(
    spins: Any,
    wiring: Wiring,
    ranges: Ranges,
    evenly: bool,
    seed: int,
    setting: Setting | None = None,
) -> Laid:
    """Choose the strengths. The wiring has one or more copies of the variables, in their order.

    With ``evenly``, each field is split evenly over its chain. A ``setting`` is taken as it is,
    except that at a fixed scale no chain is weaker than the ranges allow for free.
    """
    variables = list(spins.variables)
    copies = len(wiring.variables) // max(1, len(variables))
    ising, power = Ising.of(spins, variables).normalised()
    model, expected, may_compile = EmbeddedModel.of(wiring, ising.repeated(copies)), None, True
    free = model.times_power_of_two(power).free_strength(ranges) if ranges.fixed else 0.0
    if not (len(model.links) and model.couplings.any()):
        setting = None
        strengths = np.full(len(wiring.variables), np.abs(ising.linear).max(initial=0) or 1.0)
    else:
        with np.errstate(over="ignore"):
            least = float(np.ldexp(free / greatest_strain(model), -power))
        if setting is None and least >= _SAFE and free >= abs(ranges.quadratic[0]) / 2:
            setting, expected = Setting(UNTUNED), 0.0
        elif setting is None:
            # At least one copy with a chain that can break.
            last = max(wiring.owner[model.links.min()], wiring.owner[:_QUBITS_SIMULATED][-1])
            count = int(last) // len(variables) + 1
            units = (
                ranges._replace(most_scale=2.0**power)
                if free
                else ranges._replace(most_scale=np.inf)
            )
            setting, expected = _simulated(ising, wiring, count, units, evenly, least, int(seed))
            may_compile = expected is not None
        model, strengths = applied(
            model, setting._replace(mean_spin=None) if evenly else setting, ranges
        )
    with np.errstate(over="ignore"):  # the caller refuses what overflows
        model, strengths = model.times_power_of_two(power), np.ldexp(strengths, power)
    strengths = (
        np.maximum(strengths, free) if setting or not free else np.full(len(strengths), free)
    )
    rows = strengths.reshape(max(1, copies), -1).tolist()
    by_copy: list[Any] = [dict(zip(variables, row, strict=True)) for row in rows]
    if setting is None:
        by_copy = [max(row, default=0) or 1.0 for row in rows]
    return Laid(model, strengths, by_copy, setting, expected, may_compile, free)


@functools.lru_cache(maxsize=32)
def _simulated(
    ising: Ising, wiring: Wiring, copies: int, ranges: Ranges, evenly: bool, least: float, seed: int
) -> tuple[Setting, float | None]:
    try:
        with importing:
            from dwave_lcge.sampling.tuning import best_setting, holding_setting

        model = EmbeddedModel.of(wiring.first(copies * len(ising.linear)), ising.repeated(copies))
        if least:
            return holding_setting(model, ranges, least, seed)
        return best_setting(model, ranges, not evenly and bool(ising.linear.any()), seed)
    except NumbaError as error:
        warn(f"the chain strength is not tuned, because {error}")
        return Setting(UNTUNED, 1), None
