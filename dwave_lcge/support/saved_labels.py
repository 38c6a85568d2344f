"""Labels that come back from JSON, where a key has become text and a tuple a list."""

from __future__ import annotations

import json
from collections.abc import Hashable, Iterable, Mapping
from typing import Any


def restore_tuples(label: object) -> Hashable:
    """Return the label with its lists turned into tuples."""
    return tuple(map(restore_tuples, label)) if isinstance(label, list) else label


def list_saved_items(saved: object) -> list[tuple[Hashable, Any]] | None:
    """Return the items of a mapping or of a list of [key, value], or None for anything else."""
    if isinstance(saved, Mapping):
        return list(saved.items())
    if not isinstance(saved, list) or not all(map(_is_pair, saved)):
        return None
    return [(restore_tuples(key), value) for key, value in saved]


def match_keys(keys: Iterable[Hashable], variables: Iterable[Hashable]) -> list[Hashable]:
    """Return the keys, with each text that spells just one variable turned into that variable."""
    keys, known = list(keys), set(variables)
    if known.issuperset(keys):
        return keys
    by_text: dict[Hashable, list[Hashable]] = {}
    for variable in known:
        is_constant = variable is None or isinstance(variable, bool)
        for text in [str(variable), *([json.dumps(variable)] if is_constant else [])]:
            by_text.setdefault(text, []).append(variable)
    meant = ([] if key in known else by_text.get(key, []) for key in keys)
    return [found[0] if len(found) == 1 else key for key, found in zip(keys, meant, strict=True)]


def restore_mapping(saved: Any, variables: Iterable[Hashable]) -> Any:
    """Return a saved mapping under the real variables, and anything else as it is.

    Pairs count as a mapping only if they name every variable, since they may be rows of values.
    """
    variables = list(variables)
    if isinstance(saved, Mapping) and all(variable in saved for variable in variables):
        return saved
    if not (items := list_saved_items(saved)):
        return saved
    keys, values = zip(*items, strict=True)
    restored = dict(zip(match_keys(keys, variables), values, strict=True))
    if isinstance(saved, Mapping):
        return saved if restored.keys() == saved.keys() else restored
    return restored if restored.keys() >= set(variables) else saved


def _is_pair(item: object) -> bool:
    return isinstance(item, list | tuple) and len(item) == 2 and not isinstance(item[0], dict)
