"""The classes in a result, which pickles name: notes on the embedding that survive saving."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import dimod
import numpy as np
from dwave.embedding import EmbeddedStructure

_INSPECTOR_BY_VARIABLE = ("from_bqm_sampleset", "_problem_stats")


class SampleSet(dimod.SampleSet):
    """Ocean's saved warnings hold classes, and an embedding's keys can be tuples.

    dwave-inspector needs both as they are, so they are converted only on the way out.
    """

    def to_serializable(self, *arguments: Any, **options: Any) -> Any:
        plain = dimod.SampleSet(self.record, self.variables, _plain(self.info), self.vartype)
        return plain.to_serializable(*arguments, **options)


class PicklableStructure(EmbeddedStructure):
    """This holds chains with the couplers between them, as Ocean's does, and can be pickled."""

    def __init__(self, target_edges: Iterable[Any], embedding: Mapping[Any, Any]) -> None:
        self._target_edges = list(target_edges)
        super().__init__(self._target_edges, dict(embedding))

    def copy(self) -> PicklableStructure:
        """The couplers never change, so copies share them."""
        twin = dict.__new__(PicklableStructure)
        dict.update(twin, self)
        twin.__dict__.update(self.__dict__)
        return twin

    __copy__ = copy

    def with_strength(self, chain_strength: Any) -> PicklableStructure:
        twin = self.copy()
        twin._chain_strength = chain_strength
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"_chain_strength": self.chain_strength}
        return PicklableStructure, (self._target_edges, dict(self)), state


Embedding = PicklableStructure  # its name in the pickles of version 0.1.0


class AsNumber:
    """Programs written for Ocean print and round the chain strength, which there is one number."""

    def __float__(self) -> float:
        raise NotImplementedError

    def __round__(self, digits: int | None = None) -> float:
        return round(float(self), digits)

    def __format__(self, spec: str) -> str:
        return format(float(self), spec) if spec else str(self)


class PlainStrengths(AsNumber, dict[Any, float]):
    """Strengths by variable. As a number, it is the greatest of them."""

    def __float__(self) -> float:
        return float(max(self.values(), default=0))


class Strengths(PlainStrengths):
    """Strengths by variable, for variables that JSON can't have as keys.

    dwave-inspector both looks strengths up by variable and hands them to orjson, which reads a
    dictionary's storage directly. So the storage has the variables' text, and Python sees them.
    """

    def __init__(self, strengths: Mapping[Any, float]) -> None:
        self._given = dict(strengths)
        super().__init__({str(variable): value for variable, value in self._given.items()})

    def __reduce__(self) -> tuple[Any, ...]:
        return Strengths, (self._given,)


def _delegated(name: str) -> Any:
    def method(self: Strengths, *arguments: Any) -> Any:
        plain = (other._given if isinstance(other, Strengths) else other for other in arguments)
        return getattr(self._given, name)(*plain)

    return method


for _name in ("get", "keys", "values", "items", "copy"):
    setattr(Strengths, _name, _delegated(_name))
for _name in ("getitem", "iter", "reversed", "contains", "len", "eq", "ne", "or", "repr"):
    setattr(Strengths, f"__{_name}__", _delegated(f"__{_name}__"))


def by_variable(strengths: Mapping[Any, float]) -> dict[Any, float]:
    """A mapping that dwave-inspector can use."""
    plain = {v.item() if isinstance(v, np.generic) else v: value for v, value in strengths.items()}
    return (PlainStrengths if all(type(v) in (str, int, float) for v in plain) else Strengths)(
        plain
    )


class ContextOfCopies(dict[str, Any]):
    """The ``embedding_context`` of copies, whose embedding has the keys (copy, variable).

    Two of dwave-inspector's functions need the model's own variables under the same name. No key
    can be both, and it offers no hook, so those two are shown the first copy.
    """

    def get(self, key: str, default: Any = None) -> Any:
        value = super().get(key, default)
        if sys._getframe(1).f_code.co_name in _INSPECTOR_BY_VARIABLE and isinstance(value, Mapping):
            first = {variable: item for (copy, variable), item in value.items() if copy == 0}
            return (
                PicklableStructure(value._target_edges, first)
                if isinstance(value, PicklableStructure)
                else first
            )
        return value


def _plain(value: Any) -> Any:
    """Classes become names, and a mapping with keys that JSON can't hold a list of pairs."""
    if isinstance(value, type):
        return value.__name__
    if isinstance(value, Mapping):
        pairs = [(key, _plain(item)) for key, item in value.items()]
        return dict(pairs) if all(isinstance(key, str | Real) for key in value) else pairs
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value
