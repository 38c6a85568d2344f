"""Every method that a plan can run. Importing this module loads numba, which is slow."""

from dwave_lcge.search.annealing.bicliques import find_largest_biclique
from dwave_lcge.search.annealing.packing import pack_copies
from dwave_lcge.search.fitting import by_annealers, by_router, choice, mending
from dwave_lcge.search.fitting.batch import fill_chip
from dwave_lcge.search.fitting.copies import route_copies
from dwave_lcge.search.parts.by_annealers import anneal_part
from dwave_lcge.search.parts.by_pattern import tile_parts
from dwave_lcge.search.parts.by_router import finish_part_trials, run_part_trials
from dwave_lcge.search.state import Search

__all__ = [
    "Search",
    "anneal_part",
    "by_annealers",
    "by_router",
    "choice",
    "fill_chip",
    "find_largest_biclique",
    "finish_part_trials",
    "mending",
    "pack_copies",
    "route_copies",
    "run_part_trials",
    "tile_parts",
]
