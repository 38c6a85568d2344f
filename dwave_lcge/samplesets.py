"""The classes in a result, which pickles name: notes on the embedding that survive saving."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import dimod
from dwave.embedding import EmbeddedStructure


class SampleSet(dimod.SampleSet):
    """Ocean's saved warnings hold classes, and an embedding's keys can be tuples.

    dwave-inspector needs both as they are, so they are converted only on the way out.
    """

    def to_serializable(self, *arguments: Any, **options: Any) -> Any:
        plain = dimod.SampleSet(self.record, self.variables, _plain(self.info), self.vartype)
        return plain.to_serializable(*arguments, **options)


class Embedding(EmbeddedStructure):
    """Ocean's chains with the couplers between them, which unlike Ocean's can be pickled."""

    def __init__(self, target_edges: Iterable[Any], embedding: Mapping[Any, Any]) -> None:
        self._target_edges = list(target_edges)
        super().__init__(self._target_edges, dict(embedding))

    def copy(self) -> Embedding:
        """The couplers never change, so copies share them."""
        twin = dict.__new__(Embedding)
        dict.update(twin, self)
        twin.__dict__.update(self.__dict__)
        return twin

    __copy__ = copy

    def with_strength(self, chain_strength: Any) -> Embedding:
        twin = self.copy()
        twin._chain_strength = chain_strength
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"_chain_strength": self.chain_strength}
        return Embedding, (self._target_edges, dict(self)), state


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
