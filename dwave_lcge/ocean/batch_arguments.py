"""The arguments of ``sample_many``, checked and dealt out to its models."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import dimod
import numpy as np
from dimod.core.sampler import Sampler
from dwave.embedding import MinimizeEnergy

from dwave_lcge.ocean.backend import Model, fill_in_reads
from dwave_lcge.sampling.arguments import require_model
from dwave_lcge.sampling.by_qubit import BY_QUBIT
from dwave_lcge.sampling.parameters import Parameters, copy_containers
from dwave_lcge.support.notices import warn_about

_BY_MODEL = ("chain_strength", "initial_state", "recipe", "weights", *BY_QUBIT)
_REFUSED = {
    "copies": "list a model as often as you want it sampled",
    "initial_states": "give initial_state as a list with one state for each model",
    "max_answers": "it would choose the reads by the energy of all models together",
    "srts": "give num_spin_reversal_transforms",
}


@contextmanager
def blame_model(index: int) -> Iterator[None]:
    """Put the model's index in front of any warning or error about bad input."""
    try:
        with warn_about(f"model {index}"):
            yield
    except (TypeError, ValueError) as error:
        error.args = (f"model {index}: {error}",)
        raise


def list_models(models: Iterable[Model]) -> list[Model]:
    """Return the models, and refuse any other thing before a search is spent on them."""
    if isinstance(models, Model | Mapping | str) or not isinstance(models, Iterable):
        raise TypeError(f"models must be a list of models, not one {type(models).__name__}")
    listed = []
    for index, model in enumerate(models):
        with blame_model(index):
            if not isinstance(model, Model):
                raise TypeError(
                    "expected a BinaryQuadraticModel or a ConstrainedQuadraticModel, "
                    f"not {type(model).__name__}"
                )
            if isinstance(model, dimod.BinaryQuadraticModel):
                require_model(model)
        # A generator may change one model and yield it again.
        listed.append(model if isinstance(models, Sequence) else copy.deepcopy(model))
    return listed


def deal_arguments(models: list[Model], given: Parameters, child: Sampler) -> list[dict[str, Any]]:
    """Return the keyword arguments of ``prepare`` for each model."""
    shared = copy_containers(given)
    for name, advice in _REFUSED.items():
        if shared.pop(name, None) is not None:
            raise ValueError(f"a batch takes no {name}: {advice}")
    if isinstance(shared.get("recipe"), Mapping) and len(models) > 1:
        raise ValueError(
            "one recipe has chains for only one model of a submission: give a list with the recipe "
            "of each job of a batch"
        )
    _refuse_method_of_one_model(shared.get("chain_break_method"))
    is_constrained = [isinstance(model, dimod.ConstrainedQuadraticModel) for model in models]
    if any(is_constrained) and shared.get("recipe") is None:
        fill_in_reads(shared, child)
    lists = {name: shared.pop(name) for name in _BY_MODEL if _is_by_model(name, shared.get(name))}
    has_flux_biases = any(isinstance(one, Mapping) and one for one in lists.get("flux_biases", ()))
    if has_flux_biases and shared.get("auto_scale") is None:
        shared["auto_scale"] = False  # also for the models without any, which share the submission
    dealt = [dict(shared) for _ in models]
    for name, entries in lists.items():
        if len(entries) != len(models):
            raise ValueError(
                f"{name} has {len(entries)} entries for {len(models)} models: "
                "a list needs one for each"
            )
        for index, entry in enumerate(entries):
            with blame_model(index):
                dealt[index][name] = _read_entry(name, entry)
    for own in (own for own, wanted in zip(dealt, is_constrained, strict=True) if not wanted):
        if "weights" not in lists and any(is_constrained):
            own.pop("weights", None)
        if "time_limit" not in child.parameters:
            own.pop("time_limit", None)
    return dealt


def _refuse_method_of_one_model(given: object) -> None:
    methods = given if isinstance(given, Sequence) else [given]
    if any(isinstance(method, MinimizeEnergy) for method in methods):
        raise ValueError(
            "a MinimizeEnergy object has the biases of one model: give the class itself as "
            "chain_break_method, and each model gets its own"
        )


def _is_by_model(name: str, value: object) -> bool:
    """Tell whether it has an entry for each model, and isn't one value for all."""
    if not (
        isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim)
    ):
        return False
    if name in BY_QUBIT:  # numbers are by qubit, as the QPU takes them
        return any(entry is None or np.iterable(entry) for entry in value)
    if name == "initial_state" and isinstance(value, tuple) and len(value) == 2:
        return isinstance(value[1], Mapping)  # or else it is dimod's pair of values and labels
    return True


def _read_entry(name: str, entry: object) -> object:
    if name == "initial_state" and entry is None:
        raise ValueError("initial_state is None, and all models share one reverse anneal")
    if name == "recipe" and entry is None:
        raise ValueError("recipe is None: give one for each model, or none at all")
    if name in BY_QUBIT and not isinstance(entry, Mapping | None):
        raise TypeError(f"an entry of {name} must map variables to numbers, not {entry!r:.60}")
    return {} if name in BY_QUBIT and entry is None else entry
