"""Make a job in three steps: choose the strengths, embed the model, scale it to the ranges."""

from __future__ import annotations

import time
from collections.abc import Hashable
from typing import NamedTuple

import dimod
import numpy as np

from dwave_lcge.embeddings.problems import sorted_labels
from dwave_lcge.sampling import arguments, destination
from dwave_lcge.sampling.by_qubit import spread_over_chains
from dwave_lcge.sampling.embedded_model import EmbeddedModel
from dwave_lcge.sampling.forecast import explain_shrinking
from dwave_lcge.sampling.job import Job, Prepared
from dwave_lcge.sampling.job_chains import JobChains
from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.sampling.request import SampleRequest
from dwave_lcge.sampling.spins import to_spins
from dwave_lcge.sampling.strength.choice import (
    KnownSettings,
    StrengthChoice,
    choose_automatic_strengths,
    use_given_strengths,
)
from dwave_lcge.sampling.strength.setting import StrengthSetting
from dwave_lcge.sampling.tuned_strength import TunedStrength, tuned_setting

_ROUNDING_MARGIN = 1e-12  # a share of the scale: it keeps a scaled sum of biases inside its range


class ScaledModel(NamedTuple):
    """The Ising model that is sent, on the sampler's own qubit labels."""

    bqm: dimod.BinaryQuadraticModel
    factor: float  # by which we scaled it down: 1 unless it exceeds the ranges at a fixed scale
    scale: float  # a bias on the chip, over that bias in the user's model


def prepare_job(request: SampleRequest, known: KnownSettings | None = None) -> Job:
    """Return the job, and warn of what the user may not expect of it. Bad arguments raise.

    The variables are taken in sorted order, so that theirs in the model changes no submitted bit.

    Args:
        known: Shared by the jobs of a batch, so that a repeated model is simulated once.
    """
    began = time.perf_counter()
    variables = sorted_labels(request.bqm.variables)
    chains = JobChains.from_embeddings(request.graph, request.embeddings, variables)
    ranges = destination.effective_ranges(request.child, request.parameters)
    parameters = build_parameters(request, chains, variables, ranges)
    spins = read_spin_model(request, variables)

    choice = choose_strengths(request, spins, chains, ranges, known)
    with np.errstate(over="ignore", invalid="ignore"):  # what overflows is refused below
        embedded = embed_model(choice, offset=len(request.embeddings) * float(spins.offset))
        scaled = shrink_if_scale_is_fixed(embedded, ranges)

    model = scaled.bqm
    arguments.require_finite(model, "with its chains has a bias that is too large: scale it down")
    # Rounding in a QUBO would leave fields, of which a fast anneal takes none.
    if not parameters.get("fast_anneal"):
        model.change_vartype(request.bqm.vartype)
    prepared = Prepared(
        model=model,
        parameters=parameters,
        strengths=choice.by_copy,
        factor=scaled.factor,
        scale=scaled.scale,
        tuned_breaks=choice.expected_breaks,
        breaks_ties=_is_auto_or_tuned(request.options.chain_strength) and choice.has_numba,
        seconds=time.perf_counter() - began,
    )
    job = Job(request, chains, prepared)
    _warn_of_shrinking_and_composites(request, prepared, ranges)
    return job


def choose_strengths(
    request: SampleRequest,
    spins: dimod.BinaryQuadraticModel,
    chains: JobChains,
    ranges: Ranges,
    known: KnownSettings | None = None,
) -> StrengthChoice:
    """Return the strength of each chain, with the model's biases shared out over the chains."""
    given, parameters = request.options.chain_strength, request.parameters
    if not _is_auto_or_tuned(given):
        listed = list(request.bqm.variables)

        def resolve_for_copy(copy: int) -> float | dict[Hashable, float]:
            return arguments.resolve_given_strength(
                given, spins, lambda: chains.structures[copy], listed
            )

        by_copy = [resolve_for_copy(copy) for copy in range(len(request.embeddings))]
        return use_given_strengths(spins, chains.table, by_copy)
    # Bias that is moved within a chain stands against couplings, so both must scale alike.
    has_gain = parameters.get("h_gain_schedule") is not None
    return choose_automatic_strengths(
        spins,
        chains.table,
        ranges,
        seed=request.options.seed,
        splits_evenly=has_gain or bool(parameters.get("fast_anneal")),
        setting=StrengthSetting(*tuned_setting(given))
        if isinstance(given, TunedStrength)
        else None,
        known=known,
    )


def embed_model(choice: StrengthChoice, offset: float) -> EmbeddedModel:
    """Return the model with its chains' couplings, in which unbroken chains add no energy."""
    model = choice.biases.add_chains(choice.by_chain)
    unbroken_energy = model.couplings[: len(choice.biases.chain_pairs)].sum()
    return model._replace(offset=offset - unbroken_energy)


def shrink_if_scale_is_fixed(model: EmbeddedModel, ranges: Ranges) -> ScaledModel:
    """Return the model to send. We scale it only if the QPU won't, and it exceeds the ranges."""
    load = model.measure_load(ranges)
    if ranges.has_fixed_scale:
        factor = (1 - _ROUNDING_MARGIN) / load if load > 1 else 1.0
        scale = factor
    else:
        factor = 1.0
        scale = ranges.scale_for(load)
    bqm = dimod.BQM.from_numpy_vectors(
        factor * model.fields,
        (*model.pairs.T, factor * model.couplings),
        factor * model.offset,
        dimod.SPIN,
        variable_order=model.table.labels,
    )
    return ScaledModel(bqm, factor, scale)


def read_spin_model(
    request: SampleRequest, variables: list[Hashable]
) -> dimod.BinaryQuadraticModel:
    """Return the request's model in spin form, and refuse it if that overflows."""
    is_fast = bool(request.parameters.get("fast_anneal"))
    spins = to_spins(request.bqm, variables, drops_rounding=is_fast)
    arguments.require_finite(spins, "has biases that are too large: scale it down")
    return spins


def build_parameters(
    request: SampleRequest, chains: JobChains, variables: list[Hashable], ranges: Ranges
) -> dict[str, object]:
    """Return the parameters for the child: by qubit, and without auto_scale at a fixed scale."""
    parameters = spread_over_chains(
        request.child, request.parameters, chains.table, variables, request.bqm.vartype
    )
    is_unset = parameters.get("auto_scale") is None and "auto_scale" in request.child.parameters
    if ranges.has_fixed_scale and is_unset:
        parameters["auto_scale"] = False
    return parameters


def _warn_of_shrinking_and_composites(
    request: SampleRequest, prepared: Prepared, ranges: Ranges
) -> None:
    """Warn once if the model was scaled down, and once of each thing that a composite spoils."""
    notices = request.options.notices
    if prepared.factor < 1:
        notices.warn_once("scale", explain_shrinking(prepared.factor))
    for effect in destination.find_composite_warnings(request.child, prepared.parameters, ranges):
        notices.warn_once(effect, effect)


def _is_auto_or_tuned(chain_strength: object) -> bool:
    """Tell whether it is "auto" or the result of ``tune``, which also share out the fields."""
    if isinstance(chain_strength, str):
        return chain_strength == "auto"
    return isinstance(chain_strength, TunedStrength)
