"""The compiled parts of the simulator and of the vote. They allocate nothing."""

from dwave_lcge.search.numba_errors import blaming_numba

with blaming_numba():
    from dwave_lcge.sampling.kernels import lanes

__all__ = ["lanes"]
