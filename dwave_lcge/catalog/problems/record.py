"""The best chains for a request, together with the work that went into them."""

from __future__ import annotations

from typing import NamedTuple

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.requests import rank_chains
from dwave_lcge.support.budget import Budget


class ProblemRecord(NamedTuple):
    """Pickles have these fields, by name or in this order."""

    chains: Chains  # empty if none were found
    finished: bool = False  # the default amount of work was done
    seconds: float = 0.0  # the longest time limit or timeout that was run to its end
    shortfall: str = ""  # without chains: how near the search got
    nearest: Chains | None = None  # and with which chains
    value: float = 0.0  # of a part or a batch
    search_seconds: float | None = None  # that the search for these chains took

    def merge(self, other: ProblemRecord) -> ProblemRecord:
        """Return the better of two records with the same cache key, in every respect."""
        if other is self:
            return self
        best = min(self, other, key=lambda record: (-record.value, rank_chains(record.chains)))
        return ProblemRecord(
            best.chains,
            self.finished or other.finished,
            max(self.seconds, other.seconds),
            other.shortfall or self.shortfall,
            other.nearest or self.nearest,
            best.value,
            best.search_seconds,
        )

    def serves(self, budget: Budget) -> bool:
        """Tell whether a search with this budget would add nothing."""
        return self.seconds >= budget.seconds > 0 or (self.finished and budget.must_repeat)
