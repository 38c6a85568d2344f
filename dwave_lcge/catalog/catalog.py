"""The one object for a chip, with its two keepers."""

from __future__ import annotations

import json
from dataclasses import asdict

from dwave_lcge.catalog.cache import Cache, key_text, open_cache
from dwave_lcge.catalog.cliques.keeper import CliqueKeeper
from dwave_lcge.catalog.cliques.record import CliqueRecord, WorkDone
from dwave_lcge.catalog.options import Options
from dwave_lcge.catalog.problems.keeper import ProblemKeeper
from dwave_lcge.catalog.problems.record import ProblemRecord
from dwave_lcge.embeddings.clique_set import CliqueSet
from dwave_lcge.embeddings.template_format import read_graph
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.support.pickling import SavedState

_RECORDS_IN_A_PICKLE = 64  # fewer searches after loading it, against its size


class Catalog:
    """A chip's graph, its cliques and its answers to other requests. Threads may share it.

    Args:
        given: A caller's cliques, which take the place of any search for cliques.
    """

    def __init__(
        self,
        graph: WorkingGraph,
        options: Options,
        cache: Cache | None,
        given: CliqueSet | None = None,
    ) -> None:
        self.graph, self.options, self.cache = graph, options, cache
        self.cliques = CliqueKeeper(graph, options, cache, given)
        self.problems = ProblemKeeper(self.cliques)

    def start_over(self, graph: WorkingGraph) -> Catalog:
        """Return a catalog with the same settings for another graph."""
        return Catalog(graph, self.options, self.cache, self.cliques.given)

    def to_state(self) -> SavedState:
        """Return the settings and what was last found, as plain data."""
        given, records = self.cliques.given, self.problems.list_latest(_RECORDS_IN_A_PICKLE)
        return {
            "options": asdict(self.options),
            "cache": self.cache and str(self.cache.folder),
            "template": given and given.to_document(),
            "found": {
                "template": self.cliques.known.to_document(),
                "effort": self.cliques.record.work_done._asdict(),
                "interrupted": self.cliques.interrupted,
                "fits": {key: record._asdict() for key, record in records},
            },
        }

    @classmethod
    def from_state(cls, state: SavedState) -> Catalog:
        found = state["found"]
        graph = read_graph(found["template"])
        given = CliqueSet.from_document(state["template"]) if state.get("template") else None
        catalog = cls(graph, Options(**state["options"]), open_cache(state["cache"]), given)
        cliques = CliqueSet.from_document(found["template"], graph)
        catalog.cliques.record = CliqueRecord(cliques, WorkDone(**found["effort"]))
        catalog.cliques.interrupted = found["interrupted"]
        for key, fields in found["fits"].items():
            catalog.problems.remember(key_text(json.loads(key)), ProblemRecord(**fields))
        return catalog
