"""Write the recipe of a prepared request."""

from __future__ import annotations

import functools
import importlib.metadata
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import dimod
from dwave.embedding import MinimizeEnergy

from dwave_lcge.embeddings.problems import LabelledProblem
from dwave_lcge.embeddings.requests import Origin
from dwave_lcge.hardware.labels import to_indices
from dwave_lcge.sampling.arguments import CHAIN_BREAK_METHODS
from dwave_lcge.sampling.prepared import Prepared
from dwave_lcge.sampling.recipe.values import (
    BY_VARIABLE,
    FORMAT,
    VERSION,
    write_label,
    write_value,
)
from dwave_lcge.sampling.request import SampleRequest
from dwave_lcge.sampling.states import list_state_values
from dwave_lcge.sampling.strength.setting import UNTUNED_STRENGTH, StrengthSetting


def write_recipe(request: SampleRequest, prepared: Prepared) -> dict[str, Any]:
    """Return the recipe as plain data, which shares nothing with the request."""
    problem, graph = LabelledProblem.from_problem_like(request.bqm), request.graph
    options, variables = request.options, problem.labels
    parameters, by_variable, left_out = write_parameters(request, variables)
    try:
        method = _name_methods(options.chain_break_method, request.bqm)
    except TypeError:
        method, left_out = None, [*left_out, "chain_break_method"]
    origin = Origin(*options.origin)
    return {
        "format": FORMAT,
        "version": VERSION,
        "variables": [write_label(variable) for variable in variables],
        "couplings": {"count": len(problem.graph.edges), "hash": problem.graph.fingerprint},
        "copies": len(request.embeddings) if options.in_copies else None,
        "chains": _write_chains(request, variables),
        "chain_strength": _write_strength(prepared, variables),
        "chain_break_method": method,
        "penalties": _write_penalties(request),
        "parameters": parameters,
        "parameters_by_variable": by_variable,
        "left_out": left_out,
        "submission": options.submission,
        "dwave_lcge": _read_own_version(),
        "seed": int(options.seed),
        "solver": graph.name,
        "topology": str(graph.topology),
        "graph_hash": graph.fingerprint,
        "chains_were": origin.kind,
        "search_seconds": origin.seconds,
    }


def write_parameters(
    request: SampleRequest, variables: list[Hashable]
) -> tuple[dict[str, Any], dict[str, Any], list[str]]:
    """Return the child's parameters, those that are by variable, and the names of the rest."""
    by_variable: dict[str, list[float]] = {}
    plain, left_out = {}, []
    for name, value in request.parameters.items():
        if name == "initial_state" and value is not None:
            by_variable[name] = list(map(int, list_state_values(value, variables, name)))
        elif name in BY_VARIABLE and isinstance(value, Mapping):
            by_variable[name] = [float(value.get(v, 0)) for v in variables] if value else []
        elif name != "warnings":  # ours, which changes no answer
            try:
                plain[name] = write_value(value)
            except TypeError:
                left_out.append(name)
    return plain, by_variable, left_out


def _write_chains(request: SampleRequest, variables: list[Hashable]) -> list[list[list[int]]]:
    """Return [copy][variable] -> linear indices."""
    copies = [[chains[variable] for variable in variables] for chains in request.embeddings]
    qubits = [qubit for chains in copies for chain in chains for qubit in chain]
    each = iter(to_indices(request.graph.topology, request.graph.style, qubits).tolist())
    return [[[next(each) for _ in chain] for chain in chains] for chains in copies]


def _write_strength(prepared: Prepared, variables: list[Hashable]) -> dict[str, Any] | str:
    # Nothing was simulated if nothing pulls on a chain, or a fixed scale left ample strength.
    is_stand_in = (
        prepared.setting == StrengthSetting(UNTUNED_STRENGTH) and prepared.tuned_breaks == 0
    )
    if is_stand_in or (prepared.setting is None and prepared.breaks_ties):
        return "auto"
    values = [
        [float(one[v]) for v in variables] if isinstance(one, dict) else float(one)
        for one in prepared.strengths
    ]
    if prepared.setting is None:
        return {"setting": None, "times": 1.0, "values": values}
    return {
        "setting": dict(
            zip(StrengthSetting._fields, map(write_value, prepared.setting), strict=True)
        ),
        "times": prepared.times,
        "values": None if prepared.follows_setting else values,
    }


def _name_methods(given: object, bqm: dimod.BinaryQuadraticModel) -> Any:
    """Return the name of each of Ocean's methods, or raise ``TypeError`` for any other."""
    if given is None:
        return None
    if isinstance(given, Sequence):
        return [_name_methods(method, bqm) for method in given]
    is_for_this_model = type(given) is MinimizeEnergy and vars(given)["bqm"] == bqm
    for name, method in CHAIN_BREAK_METHODS.items():
        if method is (MinimizeEnergy if is_for_this_model else given):
            return name
    raise TypeError


def _write_penalties(request: SampleRequest) -> dict[str, Any] | None:
    encoding, forms = request.options.encoding, request.options.penalty_forms
    if encoding is None or forms is None:
        return None
    constraints = [
        {"label": write_label(label), "form": form, "weights": pair and list(map(float, pair))}
        for (label, pair), form in zip(encoding.weights.items(), forms, strict=True)
    ]
    return {"constraints": constraints}


@functools.cache
def _read_own_version() -> str:
    return importlib.metadata.version("dwave-lcge")
