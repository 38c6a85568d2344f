"""Check a saved recipe, and give its content in the terms of one model."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import dimod

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import LabelledProblem, Problem
from dwave_lcge.embeddings.requests import ORIGIN_KINDS, Origin
from dwave_lcge.embeddings.template_format import NewerFormatError, require_format
from dwave_lcge.hardware.graph import to_checked_indices
from dwave_lcge.hardware.topology import Topology
from dwave_lcge.sampling.arguments import ChainBreakMethod, look_up_chain_break_methods
from dwave_lcge.sampling.parameters import Parameters
from dwave_lcge.sampling.recipe.values import BY_VARIABLE, FORMAT, VERSION, read_value, spell_label
from dwave_lcge.sampling.strength.setting import KeptStrength, StrengthSetting
from dwave_lcge.support.arguments import is_real

# The QPU's switches. dimod's ``to_serializable`` turns True and False into 1 and 0.
_SWITCHES = (
    "auto_scale",
    "fast_anneal",
    "flux_drift_compensation",
    "reduce_intersample_correlation",
    "reinitialize_state",
)
_ANNEAL_LENGTHS = ("annealing_time", "anneal_schedule")  # either one replaces both
_NONE = type(None)


class SavedPenalty(NamedTuple):
    label: str  # as ``spell_label`` gives it
    form: str | None  # None if the constraint needs no penalty
    weights: list[float] | None


class Recipe(NamedTuple):
    """A recipe that is well formed. Its lists by variable are in the order of ``variables``."""

    variables: list[str]  # as ``spell_label`` gives them
    couplings: int
    couplings_hash: str
    in_copies: bool
    chains: list[Chains]  # by copy
    strength: KeptStrength | None  # None for "auto"
    chain_break_method: ChainBreakMethod | None
    penalties: list[SavedPenalty] | None
    parameters: dict[str, Any]
    by_variable: dict[str, list[float]]
    left_out: list[str]
    submission: int | None
    seed: int
    solver: str | None
    topology: Topology
    graph_hash: str
    origin: Origin

    def order_variables(self, bqm: dimod.BinaryQuadraticModel) -> list[Hashable]:
        """Return the model's variables in the recipe's order, or refuse a model with others."""
        by_text = {spell_label(variable): variable for variable in bqm.variables}
        known = set(self.variables)
        for text, variable in by_text.items():
            if text not in known:
                raise ValueError(
                    f"the recipe is for another model: it has no variable {variable!r}"
                )
        if len(known) != bqm.num_variables:
            lacking = next((text for text in self.variables if text not in by_text), None)
            if lacking is None:
                raise ValueError("two variables have the same repr, so no recipe tells them apart")
            raise ValueError(f"the recipe is for another model: it has a variable {lacking}")
        return [by_text[text] for text in self.variables]

    def number_problem(self, bqm: dimod.BinaryQuadraticModel) -> LabelledProblem:
        """Return the model's graph, with its variables numbered as in the recipe."""
        labels = self.order_variables(bqm)
        rows, columns, _ = bqm.to_numpy_vectors(labels).quadratic
        graph = Problem.from_pairs(len(labels), list(zip(rows, columns, strict=True)))
        return LabelledProblem(list(bqm.variables), labels, graph)

    def put_under(self, given: Parameters) -> dict[str, Any]:
        """Return the child's parameters with the given ones on top. None takes one away."""
        has_length = any(given.get(name) is not None for name in _ANNEAL_LENGTHS)
        replaced = _ANNEAL_LENGTHS if has_length else ()
        merged = {k: v for k, v in self.parameters.items() if k not in replaced} | dict(given)
        saved = {*self.parameters, *self.by_variable, *self.left_out}
        return {k: v for k, v in merged.items() if not (v is None and k in saved and k in given)}

    def label_parameters(self, labels: list[Hashable], given: Parameters) -> dict[str, Any]:
        """Return the parameters that are by variable, except those that are given anew."""
        return {
            name: dict(zip(labels, values, strict=False))
            for name, values in self.by_variable.items()
            if name not in given
        }

    def require_left_out(self, given: Parameters, has_method: bool) -> None:
        """Refuse a call that lacks an argument which the recipe couldn't hold."""
        for name in self.left_out:
            if not (has_method if name == "chain_break_method" else name in given):
                raise ValueError(
                    f"the recipe's run had a {name} that is no plain data, and so was not saved: "
                    "give it again"
                )


def read_recipe(document: object) -> Recipe:
    """Return the recipe in a document, or raise an error that names what is wrong with it."""
    if not isinstance(document, Mapping):
        is_list = isinstance(document, list)
        advice = "A list is for sample_many" if is_list else "Load a saved one with json.load"
        raise TypeError(
            f"recipe must be the dictionary that job.recipe gives, not {document!r:.60}. {advice}"
        )
    try:
        require_format(dict(document), FORMAT, VERSION)
        return _read_fields(document)
    except NewerFormatError as error:
        raise ValueError(f"the recipe's {error}") from None
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        if isinstance(document.get("recipe"), Mapping):
            raise ValueError("this holds a recipe under the key 'recipe': give that") from None
        raise ValueError(f"the recipe is damaged: {error}") from None


def _read_fields(document: Mapping[str, Any]) -> Recipe:
    variables = [repr(label) for label in _read(document, "variables", list)]
    if len(set(variables)) < len(variables):
        raise ValueError("'variables' lists one twice")
    copies, couplings = _read(document, "copies", int, _NONE), _read(document, "couplings", dict)
    topology = Topology.parse(_read(document, "topology", str))
    chains = _read_chains(document, 1 if copies is None else copies, len(variables), topology)
    penalties = _read(document, "penalties", dict, _NONE)
    parameters = {k: read_value(v) for k, v in _read(document, "parameters", dict).items()}
    parameters |= {
        name: bool(parameters[name]) for name in _SWITCHES if parameters.get(name) in (0, 1)
    }
    by_variable = _read(document, "parameters_by_variable", dict)
    for name in by_variable:
        if name not in BY_VARIABLE:
            raise ValueError(f"{name!r} is no parameter by variable")
        _require_numbers(name, _read(by_variable, name, list), 0, len(variables))
    origin = Origin(
        _read(document, "chains_were", str), _read(document, "search_seconds", float, int, _NONE)
    )
    if origin.kind not in ORIGIN_KINDS or _read(document, "seed", int) < 0:
        raise ValueError("'chains_were' or 'seed' has a value that it can't have")
    return Recipe(
        variables=variables,
        couplings=_read(couplings, "count", int),
        couplings_hash=_read(couplings, "hash", str),
        in_copies=copies is not None,
        chains=chains,
        strength=_read_strength(document, len(chains), len(variables)),
        chain_break_method=look_up_chain_break_methods(_read_method_names(document)),
        penalties=None if penalties is None else _read_penalties(penalties),
        parameters=parameters,
        by_variable=by_variable,
        left_out=[str(name) for name in _read(document, "left_out", list)],
        submission=_read(document, "submission", int, _NONE),
        seed=document["seed"],
        solver=_read(document, "solver", str, _NONE),
        topology=topology,
        graph_hash=_read(document, "graph_hash", str),
        origin=origin,
    )


def _read_chains(document: object, copies: int, size: int, topology: Topology) -> list[Chains]:
    by_copy: list[Chains] = _read(document, "chains", list)
    if not (
        len(by_copy) == copies >= 1
        and all(isinstance(chains, list) and len(chains) == size for chains in by_copy)
        and all(isinstance(chain, list) and chain for chains in by_copy for chain in chains)
    ):
        raise ValueError("'chains' needs a list of qubits for each copy and variable")
    qubits = [qubit for chains in by_copy for chain in chains for qubit in chain]
    if any(type(qubit) is not int for qubit in qubits):
        raise ValueError("'chains' has a qubit that is no whole number")
    to_checked_indices(topology, "int", qubits)
    return by_copy


def _read_strength(document: object, copies: int, size: int) -> KeptStrength | None:
    strength = _read(document, "chain_strength", dict, str)
    if strength == "auto":
        return None
    setting, fields = None, _read(strength, "setting", dict, _NONE)
    if fields is not None:
        setting = StrengthSetting(
            _read_size(fields, "strength"),
            _read_size(fields, "unevenness"),
            _read(fields, "mean_spin", float, int, _NONE),
        )
        if not (setting.unevenness <= 1 and -1 <= (setting.mean_spin or 0) <= 1):
            raise ValueError("'unevenness' and 'mean_spin' must be at most 1 in size")
    by_copy = _read(strength, "values", list, *([] if setting is None else [_NONE]))
    if by_copy is not None:
        if len(by_copy) != copies:
            raise ValueError("'values' needs strengths for each copy")
        for values in by_copy:
            _require_numbers(
                "values", values if isinstance(values, list) else [values] * size, size
            )
    return KeptStrength(setting, _read_size(strength, "times"), by_copy)


def _read_method_names(document: object) -> Any:
    names = _read(document, "chain_break_method", str, list, _NONE)
    if isinstance(names, list) and not (
        names and all(isinstance(one, str | None) for one in names)
    ):
        raise ValueError("'chain_break_method' must have only names")
    return names


def _read_penalties(penalties: object) -> list[SavedPenalty]:
    found = []
    for entry in _read(penalties, "constraints", list):
        form = _read(entry, "form", str, _NONE)
        weights = _read(entry, "weights", _NONE if form is None else list)
        if form is not None:
            _require_numbers("weights", weights, 2)
            if weights[0] < 0:
                raise ValueError("the first of two 'weights' must not be negative")
        found.append(SavedPenalty(repr(entry.get("label")), form, weights))
    return found


def _read(document: object, key: str, *kinds: type) -> Any:
    """Return the value under a key that must be there, even if its value may be None."""
    if not isinstance(document, Mapping) or key not in document:
        raise ValueError(f"{key!r} is missing")
    if type(document[key]) not in kinds:
        raise ValueError(f"{key!r} has the wrong type")
    return document[key]


def _read_size(document: object, key: str) -> float:
    size = float(_read(document, key, float, int))
    if not 0 <= size < math.inf:
        raise ValueError(f"{key!r} must be finite and not negative")
    return size


def _require_numbers(key: str, values: list[object], *lengths: int) -> None:
    if len(values) not in lengths or not all(is_real(v) and math.isfinite(v) for v in values):
        raise ValueError(f"{key!r} needs {lengths[-1]} finite numbers")
