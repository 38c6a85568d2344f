"""Make a job in three steps: choose the strengths, embed the model, scale it to the ranges."""

from __future__ import annotations

import time
from collections.abc import Hashable

import dimod
import numpy as np

from dwave_lcge.embeddings.problems import sorted_labels
from dwave_lcge.sampling import arguments, destination, strength
from dwave_lcge.sampling.balance import Setting
from dwave_lcge.sampling.by_qubit import spread_over_chains
from dwave_lcge.sampling.forecast import shrinking_advice
from dwave_lcge.sampling.job import Job, Prepared
from dwave_lcge.sampling.layout import Layout
from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.sampling.request import SampleRequest
from dwave_lcge.sampling.spins import to_spins
from dwave_lcge.sampling.tuned_strength import TunedStrength

_ROUNDING = 1e-12  # keeps a scaled sum of biases inside its range


def prepare_job(request: SampleRequest) -> Job:
    """Return the job, and warn of what the user may not expect of it. Bad arguments raise.

    The variables are taken in sorted order, so that theirs in the model changes no submitted bit.
    """
    began, variables = time.perf_counter(), sorted_labels(request.bqm.variables)
    layout = Layout.of(request.graph, request.embeddings, variables)
    ranges = destination.ranges_of(request.child, request.parameters)
    parameters = spread_over_chains(
        request.child, request.parameters, layout.wiring, variables, request.bqm.vartype
    )
    is_unset = parameters.get("auto_scale") is None and "auto_scale" in request.child.parameters
    if ranges.fixed and is_unset:
        parameters["auto_scale"] = False

    spins = spin_model(request, variables)
    choice = choose_strengths(request, spins, layout, ranges)
    with np.errstate(over="ignore", invalid="ignore"):  # what overflows is refused below
        factor, scale = scale_to_ranges(choice, ranges)
        model = choice.on_qubits(len(request.embeddings) * spins.offset, factor)
    arguments.require_finite(model, "with its chains has a bias that is too large: scale it down")
    # Rounding in a QUBO would leave fields, of which a fast anneal takes none.
    if not parameters.get("fast_anneal"):
        model.change_vartype(request.bqm.vartype)

    prepared = Prepared(
        model,
        parameters,
        choice.strengths,
        factor,
        scale,
        choice.expected_breaks,
        breaks_ties=is_automatic(request.options.chain_strength) and choice.may_compile,
        seconds=time.perf_counter() - began,
    )
    job, notices = Job(request, layout, prepared), request.options.notices
    if factor < 1:
        notices.warn_once("scale", shrinking_advice(factor))
    for effect in destination.side_effects(request.child, parameters, ranges):
        notices.warn_once(effect, effect)
    return job


def spin_model(request: SampleRequest, variables: list[Hashable]) -> dimod.BinaryQuadraticModel:
    is_fast = bool(request.parameters.get("fast_anneal"))
    spins = to_spins(request.bqm, variables, drops_rounding=is_fast)
    arguments.require_finite(spins, "has biases that are too large: scale it down")
    return spins


def choose_strengths(
    request: SampleRequest, spins: dimod.BinaryQuadraticModel, layout: Layout, ranges: Ranges
) -> strength.Laid:
    given, parameters = request.options.chain_strength, request.parameters
    if not is_automatic(given):
        listed = list(request.bqm.variables)
        each = [
            arguments.chain_strength(given, spins, lambda at=at: layout.structures[at], listed)
            for at in range(len(request.embeddings))
        ]
        return strength.given(spins, layout.wiring, each)
    # Bias that is moved within a chain stands against couplings, so both must scale alike.
    evenly = parameters.get("h_gain_schedule") is not None or bool(parameters.get("fast_anneal"))
    setting = Setting(*given.setting) if isinstance(given, TunedStrength) else None
    return strength.tuned(spins, layout.wiring, ranges, evenly, request.options.seed, setting)


def scale_to_ranges(choice: strength.Laid, ranges: Ranges) -> tuple[float, float]:
    """Return the factor by which we scale the model, and the scale that it has on the chip."""
    load = choice.model.load(ranges, choice.by_chain)
    if not ranges.fixed:
        return 1.0, ranges.scale(load)
    factor = (1 - _ROUNDING) / load if load > 1 else 1.0
    return factor, factor


def is_automatic(chain_strength: object) -> bool:
    """Tell whether it is "auto" or the result of ``tune``, which also share out the fields."""
    if isinstance(chain_strength, str):
        return chain_strength == "auto"
    return isinstance(chain_strength, TunedStrength)
