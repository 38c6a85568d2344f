"""Large clique embeddings with short chains, for broken Chimera, Pegasus and Zephyr graphs."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dwave_lcge.composite import CliqueTemplateComposite
    from dwave_lcge.embedder import LCGECliqueEmbedder
    from dwave_lcge.hardware.files import read_graph
    from dwave_lcge.template import CliqueTemplate

__all__ = ["CliqueTemplate", "CliqueTemplateComposite", "LCGECliqueEmbedder", "read_graph"]

# Imported on first use: Ocean takes a second to load, which ``--help`` should not wait for.
_HOMES = {
    "CliqueTemplate": "template",
    "CliqueTemplateComposite": "composite",
    "LCGECliqueEmbedder": "embedder",
    "read_graph": "hardware.files",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("dwave-lcge")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
