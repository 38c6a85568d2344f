"""Take the clique of a template that the caller gave, as it is."""

from __future__ import annotations

from dwave_lcge.search.fitting.template import shuffled_clique
from dwave_lcge.search.state import Search


def suits(search: Search) -> bool:
    return search.known.has_template and not search.request.pins.are_binding


def run(search: Search) -> bool:
    search.keep(shuffled_clique(search, search.budget))
    return False
