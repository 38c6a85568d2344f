"""Short chains, and their strength, for broken Chimera, Pegasus and Zephyr chips.

Start with :class:`CliqueTemplateComposite` to sample, or with :class:`LCGECliqueEmbedder` for the
chains alone. ``dwave_lcge.testing`` has mock QPUs, ``dwave_lcge.hybrid`` samples problems that no
chip holds, and ``dwave_lcge.plot`` draws embeddings.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from dwave_lcge import earlier_names

if TYPE_CHECKING:
    from dwave_lcge.constraints.encoding import Encoding, encode_cqm
    from dwave_lcge.embeddings.requests import NoEmbeddingError
    from dwave_lcge.embeddings.template import CliqueTemplate
    from dwave_lcge.ocean.composite import CliqueTemplateComposite
    from dwave_lcge.ocean.drop_in import find_embedding
    from dwave_lcge.ocean.embedder import LCGECliqueEmbedder
    from dwave_lcge.ocean.part import Part
    from dwave_lcge.readers.chips import read_graph
    from dwave_lcge.sampling.batch import Batch
    from dwave_lcge.sampling.job import Job
    from dwave_lcge.sampling.tuned_strength import TunedStrength

__all__ = [
    "Batch",
    "CliqueTemplate",
    "CliqueTemplateComposite",
    "Encoding",
    "Job",
    "LCGECliqueEmbedder",
    "NoEmbeddingError",
    "Part",
    "TunedStrength",
    "encode_cqm",
    "find_embedding",
    "read_graph",
]

# Imported on first use: Ocean takes a second to load, which ``--help`` should not wait for.
_HOMES = {
    "Batch": "sampling.batch",
    "CliqueTemplate": "embeddings.template",
    "CliqueTemplateComposite": "ocean.composite",
    "Encoding": "constraints.encoding",
    "Job": "sampling.job",
    "LCGECliqueEmbedder": "ocean.embedder",
    "NoEmbeddingError": "embeddings.requests",
    "Part": "ocean.part",
    "TunedStrength": "sampling.tuned_strength",
    "encode_cqm": "constraints.encoding",
    "find_embedding": "ocean.drop_in",
    "read_graph": "readers.chips",
}

earlier_names.install()


def _import_on_first_use(name: str) -> object:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("dwave-lcge")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


if TYPE_CHECKING:  # a type checker that saw __getattr__ would accept any misspelt name
    __version__: str
else:
    __getattr__ = _import_on_first_use


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
