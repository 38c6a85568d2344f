"""The names in the pickles of earlier releases, which held whole objects and not plain data.

Such a pickle fills today's classes with the attributes of its time, or a plain namespace where a
class is gone. ``as_versioned`` then reads its state from those.
"""

from __future__ import annotations

import importlib
import sys
import types
from dataclasses import asdict
from typing import Any, NamedTuple

IN_PLACE = {
    "catalog.cache": ["Cache"],
    "catalog.options": ["Options"],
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
    "catalog.effort": ("earlier_names", {"Result": "Gone"}),
    "catalog.fit_builder": ("earlier_names", {"FitBuilder": "Gone"}),
    "catalog.fit_cache": ("earlier_names", {"FitCache": "Gone"}),
    "catalog.template_builder": ("earlier_names", {"TemplateBuilder": "Gone"}),
    "certificate": ("embeddings.certificate", {}),
    "cliques": ("embeddings.cliques", {}),
    "template": ("embeddings.template", {}),
    "ocean.wishes": ("ocean.parameters", {"Wishes": "EmbeddingParameters"}),
}


class Gone(types.SimpleNamespace):
    """Takes the attributes of a class that no longer exists."""


class Effort(NamedTuple):
    """The work behind a template, as those pickles have it."""

    stages: int = 0
    finished: bool = False
    seconds: float = 0.0
    changes: int = 0


class Fit(NamedTuple):
    """The chains for a request, as those pickles have them."""

    chains: list[list[int]]
    finished: bool = False
    seconds: float = 0.0
    shortfall: str = ""
    nearest: list[list[int]] | None = None
    value: float = 0.0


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
        module = importlib.import_module(f"{__package__}.embeddings.clique_set")
        cliques = module.CliqueSet(
            rest.pop("graph"), rest.pop("frontier").cliques, rest.pop("certificate")
        )
        return {"pickle_version": 1, "state": cliques.to_document(), "attributes": rest}
    fits = rest.pop("_fits")
    builder = rest.pop("_builder", None)
    given = rest.pop("_given_template", None)
    cache = builder.cache if builder else rest.pop("_cache")
    source = vars(fits.cliques)  # a builder of templates, or else the caller's template
    record = source.get("result")
    state = {
        "options": asdict(rest.pop("_options")),
        "cache": cache and str(cache.folder),
        "template": given and given.__getstate__()["state"],
        "embedding_parameters": getattr(rest.pop("_wishes", None), "given", {}),
        "found": {
            "template": (record.template if record else fits.cliques).__getstate__()["state"],
            "effort": record.effort._asdict() if record else {},
            "interrupted": source.get("interrupted", False),
            "fits": {key: fit._asdict() for key, fit in fits._memory.items()},
        },
    }
    rest = {name: value for name, value in rest.items() if name not in ("_lock", "_structure")}
    return {"pickle_version": 1, "state": state, "attributes": rest}


def install() -> None:
    """Let pickle find the modules that are gone."""
    for name in (f"{__package__}.{moved}" for moved in MOVED):
        sys.modules[name] = _MovedModule(name)
