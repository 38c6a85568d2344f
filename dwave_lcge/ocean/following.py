"""Follow a sampler's working graph, which a failover or a recalibration can change."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from dwave_lcge.catalog.catalog import Catalog
from dwave_lcge.hardware.targets import GraphReader
from dwave_lcge.ocean.embedder import LCGECliqueEmbedder
from dwave_lcge.support.threads import CopyableLock

Answer = TypeVar("Answer")


class Follower:
    """A follower holds the embedder for the graph that its sampler had when it was last asked."""

    def __init__(self, embedder: LCGECliqueEmbedder, reader: GraphReader) -> None:
        self.embedder, self.reader, self._lock = embedder, reader, CopyableLock()

    def present(self, sampler: Any) -> LCGECliqueEmbedder:
        with self._lock:
            graph, old = self.reader.read(sampler), self.embedder.catalog
            if not graph.is_same(old.graph):
                catalog = Catalog(graph, old.options, old.cache, old.given)
                self.embedder = LCGECliqueEmbedder.of(catalog, self.embedder.max_chain_length)
            return self.embedder

    def ask(self, sampler: Any, question: Callable[[LCGECliqueEmbedder], Answer]) -> Answer:
        while True:  # a search takes long enough for the graph to change meanwhile
            answer = question(embedder := self.present(sampler))
            if self.present(sampler) is embedder:
                return answer
