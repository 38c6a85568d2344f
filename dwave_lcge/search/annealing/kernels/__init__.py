"""The compiled annealers, and the starts and the trimming of cliques."""

from dwave_lcge.compiled.errors import require_numba

require_numba()
