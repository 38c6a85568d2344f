"""What the catalog needs to know of a kind of request, and what its plan may ask in return."""

from __future__ import annotations

import abc
import json
from dataclasses import astuple, dataclass
from typing import ClassVar, Protocol

from dwave_lcge.catalog.cache import CacheKey, digest
from dwave_lcge.catalog.cliques.keeper import CliqueKeeper
from dwave_lcge.catalog.problems.contest import Contest
from dwave_lcge.catalog.problems.record import ProblemRecord
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.requests import Request
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.support.budget import Budget


class Keeper(Protocol):
    """A plan asks this for cliques, and for the answers to smaller requests."""

    graph: WorkingGraph
    cliques: CliqueKeeper

    def get(self, plan: Plan, budget: Budget) -> ProblemRecord: ...

    def find_outdated(self, plan: Plan) -> Chains: ...


@dataclass(frozen=True)
class Plan(abc.ABC):
    """A plan answers one request. If it is ``fresh``, its answer is neither looked up nor kept."""

    request: Request
    seed: int
    fresh: bool = False
    kind: ClassVar[str]

    def cache_key(self, graph: WorkingGraph) -> CacheKey:
        """Return all that decides the answer on this graph. Stored files fix these names."""
        request = self.request
        key: CacheKey = {
            "kind": self.kind,
            "problem": request.problem.fingerprint,
            "copies": None,
            "longest": request.max_length,
            "seed": self.seed,
        }
        if request.pins:
            key["pins"] = digest(json.dumps([sorted(pin.items()) for pin in astuple(request.pins)]))
        if request.work_factor != 1:
            key["effort"] = request.work_factor
        if self.seeks_lattice_in_labels(graph):
            points = request.coordinates
            key["lattice"] = None if points is None else digest(points.astype("<i8").tobytes())
        return key

    def seeks_lattice_in_labels(self, graph: WorkingGraph) -> bool:
        """Tell whether the plan looks for a lattice in the variables' labels."""
        return False

    def legacy_key(self, key: CacheKey) -> CacheKey | None:
        """Return the key that version 0.1.0 had for this answer, if it was another."""
        return {name: key[name] for name in key if name != "lattice"} if "lattice" in key else None

    def upgrade_record(self, legacy: ProblemRecord) -> ProblemRecord:
        """Return what still counts of a record under the legacy key: its chains, not its work."""
        return ProblemRecord(legacy.chains, value=legacy.value)

    @abc.abstractmethod
    def check(self, chains: Chains, graph: WorkingGraph) -> None:
        """Raise ``ValueError`` unless the chains answer the request."""

    def score(self, chains: Chains, graph: WorkingGraph) -> float:
        """Return what ranks answers before their number of chains and their lengths do."""
        return 0.0

    @abc.abstractmethod
    def run(self, keeper: Keeper, contest: Contest) -> None:
        """Enter the candidates of each step in the contest, until no more can be gained."""
