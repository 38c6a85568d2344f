"""Each method's seed and its share of a time limit. Fixed work is set in ``search/work.py``.

A share is of the time that is left when the method starts. A larger one lets that method finish,
and leaves less for those after it. A seed's name must stay as it is, or the chains change.
"""

from __future__ import annotations

from typing import NamedTuple

from dwave_lcge.catalog.problems.contest import Share


class Shares(NamedTuple):
    # A whole problem
    subgraph: Share = Share("subgraph")
    mending: Share = Share("mending", 0.3)
    repair: Share = Share("repair", 0.75)
    pattern: Share = Share("cell", 0.15)
    detours: Share = Share("pattern", 0.3)
    placing: Share = Share("placing", 0.25)
    draft: Share = Share("draft", 0.12)
    more_detours: Share = Share("detours")
    router_trial: Share = Share("router trial")
    annealers_trial: Share = Share("trial")
    annealers: Share = Share("annealers")
    settling: Share = Share("settling", 0.2)
    router: Share = Share("router", 0.85)
    more_routing: Share = Share("persisting", 0.8)
    squeezing: Share = Share("squeezing")
    template: float = 0.8  # for its clique or the largest biclique, which have their own seeds
    polish: Share = Share("polish")
    overlaps: Share = Share("overlap")

    # A part
    whole_problem: float = 0.4  # to see whether it fits. If so, it gets all the rest
    part_template: float = 0.5
    part_pattern: Share = Share("pattern", 0.55)
    part_annealers: Share = Share("annealers")
    part_trials: Share = Share("trials", 0.3)
    part_router: Share = Share("router")

    # Copies. The seeds of the router's rounds are named after their spans of progress.
    single_copy: float = 0.2
    wanted_copies: float = 0.7  # for a round with just the count that was asked for
    safe_copies: float = 0.3  # for a round with few enough to succeed in a hurry
    round_of_copies: float = 0.6  # but the last one gets all
    packing: Share = Share("packing")

    biclique: Share = Share("biclique")
    batch: Share = Share("batch")


SHARES = Shares()
