"""A chip's cliques, together with the work that went into them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from dwave_lcge.catalog.options import MODELS, Options
from dwave_lcge.embeddings.clique_queries import CliqueRequest
from dwave_lcge.embeddings.clique_set import CliqueSet
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.search.annealing.cliques.plan import plan_stages, total_steps

# A search with fewer steps is done in one go, since on a small graph late stages often improve
# early ones. More makes a first small request wait longer.
_STEPS_WORTH_DEFERRING = 3e6


class WorkDone(NamedTuple):
    """Files and pickles have these fields by name."""

    stages: int = 0  # of the default search, counted from the first
    finished: bool = False  # all of them, or as much work against the clock
    seconds: float = 0.0  # the longest time limit that was run to its end
    changes: int = 0  # for a repaired template: the parts in which the old graph differed

    def merge(self, other: WorkDone) -> WorkDone:
        return WorkDone(
            max(self.stages, other.stages),
            self.finished or other.finished,
            max(self.seconds, other.seconds),
            max(self.changes, other.changes),
        )


@dataclass(frozen=True)
class CliqueRecord:
    cliques: CliqueSet
    work_done: WorkDone = field(default_factory=WorkDone)

    @classmethod
    def empty(cls, graph: WorkingGraph) -> CliqueRecord:
        return cls(CliqueSet(graph, []))

    @property
    def is_complete(self) -> bool:
        """Whether some search has come to its end."""
        return bool(self.work_done.finished or self.work_done.seconds or self.cliques.is_optimal)

    def merge(self, other: CliqueRecord) -> CliqueRecord:
        """Return the better of two records with the same cache key, in every respect."""
        mine, theirs = self.cliques, other.cliques
        certificate = None
        if proofs := [one.certificate for one in (mine, theirs) if one.certificate]:
            size = max(proof.size for proof in proofs)
            certificate = replace(proofs[0], size=size, bound=min(proof.bound for proof in proofs))
        both = CliqueSet(mine.graph, mine.frontier.cliques + theirs.frontier.cliques, certificate)
        return CliqueRecord(both, self.work_done.merge(other.work_done))

    def serves(self, options: Options, request: CliqueRequest) -> bool:
        """Tell whether a search with these options would add nothing for this request."""
        graph, frontier, done = self.cliques.graph, self.cliques.frontier, self.work_done
        if options.method in MODELS and self.cliques.is_optimal:
            return True
        if options.seconds is not None:
            return done.seconds >= options.seconds
        if done.finished or options.method != "auto":
            return done.finished
        if total_steps(plan_stages(graph, options.method)) < _STEPS_WORTH_DEFERRING:
            return False
        settled_length = min(done.stages, graph.topology.full_chain_length)
        if request.size is not None and request.size <= frontier.size_within(settled_length):
            return request.size <= frontier.size_within(request.max_length)
        # A cut of the next length's clique may still gain at this one.
        return request.max_length is not None and request.max_length < settled_length
