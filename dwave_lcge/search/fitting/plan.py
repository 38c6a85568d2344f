"""The plan of a fit: which methods are tried, and in which order.

A method is a module with the two functions of ``Method``. To add one, write it and list it here.
"""

from __future__ import annotations

from typing import Protocol

from dwave_lcge.search.fitting import general, given_template, native, pattern, repair, template
from dwave_lcge.search.fitting.uncoupled import coupled_only
from dwave_lcge.search.state import Search


class Method(Protocol):
    def suits(self, search: Search) -> bool:
        """Whether it is worth a try, given the request and the best chains so far."""

    def run(self, search: Search) -> bool:
        """Offer chains to ``search.keep``, and return whether no later method is needed."""


METHODS: tuple[Method, ...] = (
    native,  # One qubit each, if the problem is a subgraph of the chip. Nothing can beat that.
    repair,  # Chains from an earlier graph, or from the caller, need little work.
    pattern,  # A lattice repeats, and so can its chains. The router may still do better.
    given_template,  # Its clique costs no wait, and is a start for the annealers.
    general,  # Any problem: a quick draft, and then the router or the annealers.
    template,  # Its clique takes a search of its own, so it comes last, and only if it may win.
)


def fit_problem(whole: Search) -> None:
    with coupled_only(whole) as search:
        if search.request.problem.size:
            run_in_turn(METHODS, search)


def run_in_turn(methods: tuple[Method, ...], search: Search) -> None:
    for method in methods:
        if method.suits(search) and method.run(search):
            return
