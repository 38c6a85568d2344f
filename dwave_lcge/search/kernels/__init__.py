"""The compiled code. It allocates nothing: its callers size every array from the graph.

Only ``jit`` and ``intrinsics`` import numba.
"""

from dwave_lcge.search.numba_errors import blaming_numba

with blaming_numba():
    from dwave_lcge.search.kernels import intrinsics, jit

__all__ = ["intrinsics", "jit"]
