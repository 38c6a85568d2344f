"""A sample set whose notes on the embedding survive the way to JSON."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any

import dimod


class SampleSet(dimod.SampleSet):
    """Ocean's saved warnings hold classes, and an embedding's keys can be tuples.

    dwave-inspector needs both as they are, so they are converted only on the way out.
    """

    def to_serializable(self, *arguments: Any, **options: Any) -> Any:
        plain = dimod.SampleSet(self.record, self.variables, _plain(self.info), self.vartype)
        return plain.to_serializable(*arguments, **options)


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
