"""The names in the pickles of earlier releases, which held whole objects and not plain data.

Such a pickle fills today's classes with the attributes of its time, and its outermost object then
rebuilds itself from their state. So these classes must stay at these names, or be listed as moved,
and must keep the attributes that ``_state`` reads.
"""

from __future__ import annotations

import importlib
import sys
import types
from typing import Any

IN_PLACE = {
    "catalog.cache": ["Cache"],
    "catalog.effort": ["Effort", "Fit", "Result"],
    "catalog.fit_builder": ["FitBuilder"],
    "catalog.fit_cache": ["FitCache"],
    "catalog.options": ["Options"],
    "catalog.template_builder": ["TemplateBuilder"],
    "embeddings.certificate": ["Certificate"],
    "embeddings.clique_queries": ["Need"],
    "embeddings.cliques": ["Clique", "Frontier", "Rank"],
    "hardware.graph": ["WorkingGraph"],
    "hardware.targets": ["Structure"],
    "hardware.topology": ["Topology"],
    "support.threads": ["CopyableLock"],
}
# Each module that is gone, with the one that has its classes now and those that were renamed.
MOVED: dict[str, tuple[str, dict[str, str]]] = {
    "certificate": ("embeddings.certificate", {}),
    "cliques": ("embeddings.cliques", {}),
    "template": ("embeddings.template", {}),
    "ocean.wishes": ("ocean.parameters", {"Wishes": "EmbeddingParameters"}),
}


class _MovedModule(types.ModuleType):
    def __getattr__(self, name: str) -> Any:
        if not name[:1].isupper():
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        home, renamed = MOVED[self.__name__.partition(".")[2]]
        return getattr(importlib.import_module(f"{__package__}.{home}"), renamed.get(name, name))


def in_todays_names(attributes: dict[str, Any]) -> dict[str, Any]:
    """Of the outermost object."""
    attributes = dict(attributes)
    if "_children" in attributes:  # a composite
        attributes["_embedding_parameters"] = getattr(attributes.pop("_wishes", None), "given", {})
    return attributes


def install() -> None:
    for name in (f"{__package__}.{moved}" for moved in MOVED):
        sys.modules[name] = _MovedModule(name)
