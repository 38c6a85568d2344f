"""The arguments of ``sample`` that Ocean's composites have too, checked and made uniform."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import dimod
import numpy as np
from dwave.embedding import MinimizeEnergy, majority_vote
from dwave.embedding.chain_strength import uniform_torque_compensation
from dwave.system.warnings import WarningHandler, as_action

from dwave_lcge.support.arguments import real_number
from dwave_lcge.support.notices import Notices


class SampleOptions(NamedTuple):
    """``sample`` was asked for this, apart from the model and its chains."""

    chain_strength: Any
    chain_break_method: Any
    notices: Notices
    seed: int
    chain_break_fraction: bool = True
    return_embedding: bool = False
    warnings: Any = "ignore"
    embedding_parameters: Mapping[str, Any] = {}
    in_copies: bool = False
    encoding: Any = None  # of a model with constraints


def require_model(bqm: Any) -> None:
    if not isinstance(bqm, dimod.BinaryQuadraticModel):
        cure = (
            "use CliqueTemplateComposite.sample_cqm, or pass encode_cqm(cqm).bqm"
            if isinstance(bqm, dimod.CQM)
            else "for dictionaries use sample_ising or sample_qubo"
        )
        raise TypeError(f"expected a BinaryQuadraticModel, not {type(bqm).__name__}: {cure}")
    require_finite(bqm, "has a bias that is not a finite number")


def require_finite(bqm: Any, fault: str) -> None:
    linear, (_, _, quadratic), offset = bqm.to_numpy_vectors(sort_labels=False)
    if not all(np.isfinite(np.asarray(part, float)).all() for part in (linear, quadratic, offset)):
        raise ValueError(f"the model {fault}")


def warning_handler(action: Any) -> Any:
    try:
        return WarningHandler(as_action(action))
    except (KeyError, TypeError):
        raise ValueError(f"warnings must be 'ignore' or 'save', not {action!r}") from None


def chain_strength(
    given: Any, spins: Any, structure: Callable[..., Any], listed: list[Any]
) -> float | dict[Any, float]:
    """Return a number, or one by variable. ``listed`` has those in the caller's order."""
    if given is None or callable(given):
        given = _by_rule(given or uniform_torque_compensation, spins, structure)
        if isinstance(given, numbers.Real) and given == 0:  # the rules scale with the couplings
            given = max(map(abs, spins.linear.values()), default=0) or 1
    if isinstance(given, str):
        raise ValueError(f"chain_strength must be a number or 'auto', not {given!r:.40}")
    if isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim):
        given = _by_variable(given, listed)
    if not isinstance(given, Mapping):
        return _strength(given)
    try:
        return {variable: _strength(given[variable]) for variable in listed}
    except KeyError as error:
        raise ValueError(f"chain_strength has no value for variable {error.args[0]!r}") from None


def _by_rule(rule: Any, spins: Any, structure: Callable[..., Any]) -> Any:
    """Ocean's default squares the couplings, so it gets them near 1, by a power of two."""
    if getattr(rule, "func", rule) is not uniform_torque_compensation:
        return rule(spins, structure())
    linear, (rows, columns, quadratic), _ = spins.to_numpy_vectors(
        variables := list(spins.variables)
    )
    power = math.frexp(np.abs(quadratic).max(initial=0))[1]
    quadratic = rows, columns, np.ldexp(quadratic, -power)
    scaled = dimod.BQM.from_numpy_vectors(
        0 * linear, quadratic, 0, "SPIN", variable_order=variables
    )
    with np.errstate(over="ignore"):
        return float(np.ldexp(rule(scaled, None), power))


def _by_variable(values: Any, variables: list[Any]) -> dict[Any, Any]:
    """Whole numbers are indices, as in Ocean. Other labels take the values in their order."""
    if any(isinstance(variable, numbers.Integral) for variable in variables):
        return dict(enumerate(values))
    if len(values) != len(variables):
        raise ValueError(f"chain_strength has {len(values)} values for {len(variables)} variables")
    return dict(zip(variables, values, strict=True))


def _strength(value: Any) -> float:
    strength = real_number("chain_strength", value[()] if isinstance(value, np.ndarray) else value)
    if not 0 <= strength < math.inf:
        raise ValueError(f"chain_strength must be finite and not negative, not {strength}")
    return strength


def chain_break_methods(given: Any, bqm: Any, embedding: dict[Any, Any]) -> list[Any]:
    methods = list(given) if isinstance(given, Sequence) else [given]
    if not methods or not all(method is None or callable(method) for method in methods):
        raise TypeError(
            "chain_break_method must be a function such as dwave.embedding.majority_vote, "
            f"or a list of them, not {given!r}"
        )
    for index, method in enumerate(methods):
        # MinimizeEnergy must know the chains, which its caller may not.
        if method is MinimizeEnergy or type(method) is MinimizeEnergy:
            methods[index] = MinimizeEnergy(getattr(method, "bqm", bqm).copy(), embedding)
    return [majority_vote if method is None else method for method in methods]


def method_name(method: Any) -> str:
    return str(getattr(getattr(method, "func", method), "__name__", type(method).__name__))
