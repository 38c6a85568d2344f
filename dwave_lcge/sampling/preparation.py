"""Make a job in three steps: choose the strengths, embed the model, scale it to the ranges."""

from __future__ import annotations

import time
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import dimod
import numpy as np

from dwave_lcge.embeddings.problems import sorted_labels
from dwave_lcge.samplesets import get_carried_setting
from dwave_lcge.sampling import arguments, destination
from dwave_lcge.sampling.by_qubit import spread_over_chains
from dwave_lcge.sampling.embedded_model import EmbeddedModel
from dwave_lcge.sampling.forecast import explain_shrinking
from dwave_lcge.sampling.job import Job
from dwave_lcge.sampling.job_chains import JobChains
from dwave_lcge.sampling.prepared import Prepared
from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.sampling.request import SampleRequest
from dwave_lcge.sampling.spins import to_spins
from dwave_lcge.sampling.strength.choice import (
    KnownSettings,
    StrengthChoice,
    change_strengths,
    choose_automatic_strengths,
    use_given_strengths,
)
from dwave_lcge.sampling.strength.setting import CopyStrengths, KeptStrength, StrengthSetting
from dwave_lcge.sampling.tuned_strength import TunedStrength, keep_tuned_strength
from dwave_lcge.support.saved_labels import list_saved_items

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
    has_setting = _has_setting(request.options.chain_strength)
    prepared = Prepared(
        model=model,
        parameters=parameters,
        strengths=choice.by_copy,
        factor=scaled.factor,
        scale=scaled.scale,
        tuned_breaks=choice.expected_breaks,
        breaks_ties=has_setting and choice.has_numba,
        seconds=time.perf_counter() - began,
        setting=None if choice.setting is None else (*choice.setting,),
        times=choice.times,
        follows_setting=choice.follows_setting,
        is_bare_mapping=not has_setting and bool(list_saved_items(request.options.chain_strength)),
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
    given, parameters = _keep_setting(request), request.parameters
    kept = given if isinstance(given, KeptStrength) else None
    if not _has_setting(given):
        return use_given_strengths(
            spins, chains.table, _resolve_by_copy(request, given, spins, chains)
        )
    # Bias that is moved within a chain stands against couplings, so both must scale alike.
    has_gain = parameters.get("h_gain_schedule") is not None
    choice = choose_automatic_strengths(
        spins,
        chains.table,
        ranges,
        seed=request.options.seed,
        splits_evenly=has_gain or bool(parameters.get("fast_anneal")),
        setting=kept.setting if kept else None,
        known=known,
    )
    if kept is None:
        return choice
    by_copy = None if kept.by_copy is None else _resolve_by_copy(request, kept, spins, chains)
    return change_strengths(choice, list(spins.variables), kept.times, by_copy)


def _keep_setting(request: SampleRequest) -> arguments.ChainStrength | None:
    """Return the chain strength, as a ``KeptStrength`` if it came from ``tune`` or from a job."""
    given = request.options.chain_strength
    if isinstance(given, TunedStrength):
        return keep_tuned_strength(given)
    if isinstance(given, Mapping) and (carried := get_carried_setting(given)):
        setting, times, factor = carried
        unscaled = {key: value / factor for key, value in given.items()}
        return KeptStrength(StrengthSetting(*setting), times, [unscaled] * len(request.embeddings))
    return given


def _resolve_by_copy(
    request: SampleRequest,
    given: arguments.ChainStrength | None,
    spins: dimod.BinaryQuadraticModel,
    chains: JobChains,
) -> list[CopyStrengths]:
    """Check the strengths that the caller gives as numbers or as a rule."""
    listed = list(request.bqm.variables)

    def resolve(copy: int) -> CopyStrengths:
        own = given.by_copy[copy] if isinstance(given, KeptStrength) and given.by_copy else given
        if request.options.in_copies:
            own = arguments.select_strengths_of_copy(own, copy, listed)
        return arguments.resolve_given_strength(own, spins, lambda: chains.structures[copy], listed)

    return [resolve(copy) for copy in range(len(request.embeddings))]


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


def _has_setting(chain_strength: object) -> bool:
    """Tell whether it is "auto" or has a setting, either of which also shares out the fields."""
    if isinstance(chain_strength, str):
        return chain_strength == "auto"
    if isinstance(chain_strength, KeptStrength):
        return chain_strength.setting is not None
    return isinstance(chain_strength, TunedStrength) or bool(get_carried_setting(chain_strength))
