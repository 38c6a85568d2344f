"""Every method that a plan can run. Importing this module loads numba, which is slow."""

from dwave_lcge.search.annealing.bicliques import largest_biclique
from dwave_lcge.search.annealing.packing import packed
from dwave_lcge.search.fitting import annealed, choice, routed
from dwave_lcge.search.fitting.copies import routed_copies
from dwave_lcge.search.parts.annealed import annealed_part
from dwave_lcge.search.parts.pattern import tiled_parts
from dwave_lcge.search.parts.routed import part_trials, routed_parts
from dwave_lcge.search.state import Search

__all__ = [
    "Search",
    "annealed",
    "annealed_part",
    "choice",
    "largest_biclique",
    "packed",
    "part_trials",
    "routed",
    "routed_copies",
    "routed_parts",
    "tiled_parts",
]
