"""The compiled parts of the simulator and of the vote."""

from dwave_lcge.compiled.errors import require_numba

require_numba()
