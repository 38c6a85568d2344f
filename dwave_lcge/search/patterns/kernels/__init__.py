"""The compiled annealer for one cell."""

from dwave_lcge.compiled.errors import require_numba

require_numba()
