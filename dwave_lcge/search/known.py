"""What the catalog knows already, and offers to a search. This module needs no compiled code."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.support.budget import Budget


class Known(NamedTuple):
    """The clique and the biclique may each take a search of their own, within the budget given."""

    chains: Chains  # valid ones to improve on, or for copies a single one
    outdated: Chains  # from an earlier graph, to be repaired
    # The template's of a size, or else its largest, within a length. There may be none.
    clique: Callable[[int | None, int | None, Budget], Chains]
    biclique: Callable[[Budget], Chains]  # the largest balanced one
    has_template: bool  # the caller gave one, so its clique costs no wait
