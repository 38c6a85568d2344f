"""Variables without couplings stay out of the search, and get the qubits that it leaves."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.search.state import Search


@contextmanager
def coupled_only(whole: Search) -> Iterator[Search]:
    """With pins every variable stays in, since a pinned one competes for its qubits."""
    request, known, qubits = whole.request, whole.known, whole.chip.graph.qubits
    coupled = (request.problem.degrees > 0) | bool(request.pins)
    whole.keep(known.chains)
    if coupled.all():
        yield whole
        return

    def cut(chains: Chains) -> Chains:
        return list(itertools.compress(chains, coupled))

    def filled(chains: Chains) -> Chains:
        if coupled.any() and not chains:
            return []
        spare = np.setdiff1d(qubits, list(itertools.chain.from_iterable(chains)), True)
        found, spares = iter(chains), itertools.cycle(spare.tolist() or qubits.tolist())
        return [next(found) if is_coupled else [next(spares)] for is_coupled in coupled]

    search = copy.copy(whole)
    search.request = request.among(np.flatnonzero(coupled))
    search.known = known._replace(chains=cut(known.chains), outdated=cut(known.outdated))
    search.best = search.known.chains
    search.most_qubits -= int(np.count_nonzero(~coupled))
    try:
        yield search
    finally:  # also after Ctrl-C
        whole.keep(filled(search.best))
        whole.shortfall, whole.nearest = search.shortfall, filled(search.nearest)
