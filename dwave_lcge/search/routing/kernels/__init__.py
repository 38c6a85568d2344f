"""The compiled placer, router and subgraph matcher."""

from dwave_lcge.compiled.errors import require_numba

require_numba()
