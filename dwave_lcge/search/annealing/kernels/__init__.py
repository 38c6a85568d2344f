"""The compiled annealers, and the kernels that lay starts for cliques and trim them.

``signed(...)`` around a constant argument keeps numba from compiling a helper anew for that value.
"""

from dwave_lcge.compiled.errors import require_numba

require_numba()
