"""The names in the pickles of earlier releases, which held whole objects and not plain data.

Such a pickle fills today's classes with the attributes of its time, or a plain namespace where a
class is gone. ``as_versioned`` then reads its state from those.
"""

from __future__ import annotations

import importlib
import sys
import types
from dataclasses import asdict
from typing import Any

IN_PLACE = {
    "catalog.cache": ["Cache"],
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
    "catalog.effort": ("catalog.records", {"Result": "TemplateRecord"}),
    "catalog.fit_builder": ("earlier_names", {"FitBuilder": "Gone"}),
    "catalog.fit_cache": ("earlier_names", {"FitCache": "Gone"}),
    "certificate": ("embeddings.certificate", {}),
    "cliques": ("embeddings.cliques", {}),
    "template": ("embeddings.template", {}),
    "ocean.wishes": ("ocean.parameters", {"Wishes": "EmbeddingParameters"}),
}


class Gone(types.SimpleNamespace):
    """This takes the attributes of a class that no longer exists."""


class _MovedModule(types.ModuleType):
    def __getattr__(self, name: str) -> Any:
        if not name[:1].isupper():
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        home, renamed = MOVED[self.__name__.partition(".")[2]]
        return getattr(importlib.import_module(f"{__package__}.{home}"), renamed.get(name, name))


def as_versioned(attributes: dict[str, Any]) -> dict[str, Any]:
    """Return version 1 of the pickle of an embedder, a composite or a template."""
    rest = dict(attributes)
    if "frontier" in rest:
        template = importlib.import_module(f"{__package__}.embeddings.template").CliqueTemplate
        parts = rest.pop("graph"), rest.pop("frontier").cliques, rest.pop("certificate")
        return {"pickle_version": 1, "state": template(*parts).to_document(), "attributes": rest}
    fits, builder, given = (
        rest.pop("_fits"),
        rest.pop("_builder", None),
        rest.pop("_given_template", None),
    )
    cache, source = builder.cache if builder else rest.pop("_cache"), vars(fits.cliques)
    record = source.get("result")
    state = {
        "options": asdict(rest.pop("_options")),
        "cache": cache and str(cache.folder),
        "template": given and given.to_document(),
        "embedding_parameters": getattr(rest.pop("_wishes", None), "given", {}),
        "found": {
            "template": (record.template if record else fits.cliques).to_document(),
            "effort": record.effort._asdict() if record else {},
            "interrupted": source.get("interrupted", False),
            "fits": {key: fit._asdict() for key, fit in fits._memory.items()},
        },
    }
    rest = {name: value for name, value in rest.items() if name not in ("_lock", "_structure")}
    return {"pickle_version": 1, "state": state, "attributes": rest}


def install() -> None:
    for name in (f"{__package__}.{moved}" for moved in MOVED):
        sys.modules[name] = _MovedModule(name)
