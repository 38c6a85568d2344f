"""The arguments of ``sample`` that Ocean's composites have too, checked and made uniform."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

import dimod
import numpy as np
from dwave.embedding import (
    EmbeddedStructure,
    MinimizeEnergy,
    discard,
    majority_vote,
    weighted_random,
)
from dwave.embedding.chain_strength import uniform_torque_compensation
from dwave.system.warnings import WarningAction, WarningHandler, as_action

from dwave_lcge.sampling.strength.setting import KeptStrength
from dwave_lcge.sampling.tuned_strength import TunedStrength
from dwave_lcge.sampling.vote import TiesByEnergy
from dwave_lcge.support.arguments import check_real_number
from dwave_lcge.support.arrays import FloatArray, IntArray
from dwave_lcge.support.notices import Notices
from dwave_lcge.support.saved_labels import list_saved_items, restore_mapping

# One strength for all chains, or one for each variable.
StrengthValues: TypeAlias = float | Mapping[Any, float] | Sequence[float] | FloatArray | IntArray
# It gets the model in spin form and its embedding, as in Ocean.
StrengthRule: TypeAlias = Callable[[dimod.BinaryQuadraticModel, EmbeddedStructure], StrengthValues]
ChainStrength: TypeAlias = (
    Literal["auto"] | TunedStrength | KeptStrength | StrengthValues | StrengthRule
)

# It gets the samples and the chains, and returns their values and the numbers of the reads kept.
ChainBreakFunction: TypeAlias = Callable[
    [dimod.SampleSet, Sequence[Sequence[Hashable]]], tuple[IntArray, IntArray]
]
_OneChainBreakMethod: TypeAlias = ChainBreakFunction | type[MinimizeEnergy]
ChainBreakMethod: TypeAlias = _OneChainBreakMethod | Sequence[_OneChainBreakMethod]
# By the names that an ``embedding_context`` and a recipe have for them.
CHAIN_BREAK_METHODS: dict[str, _OneChainBreakMethod] = {
    method.__name__: method for method in (majority_vote, discard, weighted_random, MinimizeEnergy)
}


class ModelEncoding(Protocol):
    """The public face of ``Encoding``, which lies in a folder above this one."""

    bqm: dimod.BinaryQuadraticModel
    weights: dict[Hashable, tuple[float, float] | None]
    classical_best: dict[Hashable, float] | None
    feasible_share: float

    def decode(self, sampleset: dimod.SampleSet) -> dimod.SampleSet: ...


class SampleOptions(NamedTuple):
    """The arguments of ``sample`` that are ours. A job's pickle has these fields by name."""

    chain_strength: ChainStrength | None  # None for uniform torque compensation
    chain_break_method: ChainBreakMethod | None  # None for majority vote
    notices: Notices  # for the warnings that a sampler gives only once
    seed: int  # of the simulations
    chain_break_fraction: bool = True
    return_embedding: bool = False
    warnings: str | WarningAction = "ignore"
    embedding_parameters: Mapping[str, object] = {}  # only to be reported in the result
    in_copies: bool = False  # whether ``copies`` was given, even as 1
    encoding: ModelEncoding | None = None  # of a model with constraints
    # These are only for the recipe.
    origin: tuple[str, float | None] = ("given", None)  # the fields of the chains' ``Origin``
    penalty_forms: list[str | None] | None = None  # in the order of ``encoding.weights``
    submission: int | None = None  # its number, in a batch


def require_model(bqm: object) -> None:
    """Refuse anything but a binary quadratic model with finite biases."""
    if not isinstance(bqm, dimod.BinaryQuadraticModel):
        advice = (
            "use CliqueTemplateComposite.sample_cqm, or pass encode_cqm(cqm).bqm"
            if isinstance(bqm, dimod.CQM)
            else "for dictionaries use sample_ising or sample_qubo, and for a list sample_many"
        )
        raise TypeError(f"expected a BinaryQuadraticModel, not {type(bqm).__name__}: {advice}")
    require_finite(bqm, "has a bias that is not a finite number")


def require_finite(bqm: dimod.BinaryQuadraticModel, fault: str) -> None:
    """Raise ``ValueError``, with "the model" and then ``fault``, if a bias isn't finite."""
    vectors = bqm.to_numpy_vectors(sort_labels=False)
    for biases in (vectors.linear_biases, vectors.quadratic.biases, vectors.offset):
        if not np.isfinite(np.asarray(biases, float)).all():
            raise ValueError(f"the model {fault}")


def create_warning_handler(action: str | WarningAction) -> WarningHandler:
    """Return Ocean's handler for this value of ``warnings``."""
    try:
        return WarningHandler(as_action(action))
    except (KeyError, TypeError):
        raise ValueError(f"warnings must be 'ignore' or 'save', not {action!r}") from None


def resolve_given_strength(
    given: ChainStrength | None,
    spins: dimod.BinaryQuadraticModel,
    make_structure: Callable[[], EmbeddedStructure],
    listed: list[Hashable],
) -> float | dict[Hashable, float]:
    """Check a strength that isn't automatic, and return it as a number or as one by variable.

    Args:
        spins: The model in spin form, for a rule.
        make_structure: It returns the embedding, and is called only if a rule needs that.
        listed: The variables in the caller's order.
    """
    values: object = given
    if given is None or callable(given):
        values = _call_strength_function(
            given or uniform_torque_compensation, spins, make_structure
        )
        if isinstance(values, numbers.Real) and values == 0:  # the rules scale with the couplings
            values = max((abs(bias) for bias in spins.linear.values()), default=0) or 1
    return read_one_or_many_strengths(values, listed)


def read_one_or_many_strengths(
    values: object, listed: list[Hashable]
) -> float | dict[Hashable, float]:
    """Check a list or a mapping of strengths, and return it by variable. A number stays one."""
    if isinstance(values, str):
        raise ValueError(f"chain_strength must be a number or 'auto', not {values!r:.40}")
    values = restore_mapping(values, listed)
    if listed and (items := list_saved_items(values)) and not isinstance(values, Mapping):
        values = dict(items)  # saved pairs that lack a variable
    if isinstance(values, list | tuple) or (isinstance(values, np.ndarray) and values.ndim):
        values = _key_strengths_by_variable(list(values), listed)
    if not isinstance(values, Mapping):
        return _read_strength(values)
    try:
        return {variable: _read_strength(values[variable]) for variable in listed}
    except KeyError as error:
        raise ValueError(f"chain_strength has no value for variable {error.args[0]!r}") from None


def select_strengths_of_copy(values: Any, copy: int, listed: list[Hashable]) -> Any:
    """Return one copy's part of strengths with the keys (copy, variable), or else all of them."""
    keys = [(copy, variable) for variable in listed]
    by_key = restore_mapping(values, keys)
    if not isinstance(by_key, Mapping) or all(variable in by_key for variable in listed):
        return values
    return {key[1]: by_key[key] for key in keys} if all(key in by_key for key in keys) else values


def look_up_chain_break_methods(given: Any) -> Any:
    """Return ``chain_break_method`` with Ocean's methods in place of their names."""
    if isinstance(given, list | tuple):
        return [look_up_chain_break_methods(method) for method in given]
    if isinstance(given, str) and given == TiesByEnergy.__name__:
        return None  # the default under "auto"
    if isinstance(given, str) and given not in CHAIN_BREAK_METHODS:
        raise TypeError(
            f"chain_break_method must be a function or one of {', '.join(CHAIN_BREAK_METHODS)}, "
            f"not {given!r:.60}"
        )
    return CHAIN_BREAK_METHODS[given] if isinstance(given, str) else given


def resolve_chain_break_methods(
    given: ChainBreakMethod | None,
    bqm: dimod.BinaryQuadraticModel,
    embedding: Mapping[Hashable, Sequence[Hashable]],
) -> list[ChainBreakFunction]:
    """Check ``chain_break_method``, and return it as a list of functions for these chains."""
    methods = list(given) if isinstance(given, Sequence) else [given]
    if not methods or not all(method is None or callable(method) for method in methods):
        raise TypeError(
            "chain_break_method must be a function such as dwave.embedding.majority_vote, "
            f"or a list of them, not {given!r}"
        )
    return [_bind_method(method, bqm, embedding) for method in methods]


def method_name(method: object) -> str:
    """Return the name of a function, of the one in a ``functools.partial``, or of a class."""
    function = getattr(method, "func", method)
    return str(getattr(function, "__name__", type(method).__name__))


def _bind_method(
    method: _OneChainBreakMethod | None,
    bqm: dimod.BinaryQuadraticModel,
    embedding: Mapping[Hashable, Sequence[Hashable]],
) -> ChainBreakFunction:
    """Return the function to call. ``MinimizeEnergy`` is made anew, as it must know the chains."""
    function: ChainBreakFunction = majority_vote if method is None else method
    needs_chains = method is MinimizeEnergy or type(method) is MinimizeEnergy
    if needs_chains:
        function = MinimizeEnergy(getattr(method, "bqm", bqm).copy(), embedding)
    return function


def _call_strength_function(
    rule: StrengthRule,
    spins: dimod.BinaryQuadraticModel,
    make_structure: Callable[[], EmbeddedStructure],
) -> StrengthValues:
    """Return what the rule gives for this model.

    Ocean's default rule squares the couplings. So that those neither overflow nor vanish, it gets
    them scaled to near 1 by a power of two, which is exact.
    """
    if getattr(rule, "func", rule) is not uniform_torque_compensation:
        return rule(spins, make_structure())
    variables = list(spins.variables)
    vectors = spins.to_numpy_vectors(variables)
    rows, columns, couplings = vectors.quadratic
    _, exponent = math.frexp(np.abs(couplings).max(initial=0))
    scaled = dimod.BQM.from_numpy_vectors(
        np.zeros(len(variables)),
        (rows, columns, np.ldexp(couplings, -exponent)),
        0,
        dimod.SPIN,
        variable_order=variables,
    )
    with np.errstate(over="ignore"):
        return float(np.ldexp(np.asarray(rule(scaled, None), float), exponent))


def _key_strengths_by_variable(
    values: list[object], variables: list[Hashable]
) -> dict[Hashable, object]:
    """Return the values by variable. Whole numbers are indices, as in Ocean. Others go in order."""
    if any(isinstance(variable, numbers.Integral) for variable in variables):
        return dict(enumerate(values))
    if len(values) != len(variables):
        raise ValueError(f"chain_strength has {len(values)} values for {len(variables)} variables")
    return dict(zip(variables, values, strict=True))


def _read_strength(value: object) -> float:
    """Check one strength, which may come as an array without dimensions."""
    strength = check_real_number(
        "chain_strength", value[()] if isinstance(value, np.ndarray) else value
    )
    if not 0 <= strength < math.inf:
        raise ValueError(f"chain_strength must be finite and not negative, not {strength}")
    return strength
