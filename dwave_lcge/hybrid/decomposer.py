"""``PartDecomposer``: the step of a workflow that picks the next part."""

from __future__ import annotations

import itertools
from typing import Any

import hybrid
from dimod.core.sampler import Sampler

from dwave_lcge.hybrid.arguments import as_composite, pop_run_options
from dwave_lcge.hybrid.decomposition import Decomposition
from dwave_lcge.ocean.composite import get_backend

_streams = itertools.count()  # of random numbers, so that unseeded decomposers differ


class PartDecomposer(hybrid.traits.ProblemDecomposer, hybrid.traits.SISO, hybrid.Runnable):
    """A Runnable of dwave-hybrid that picks a part of the problem as large as the chip holds.

    It prefers variables that are cheap to flip, and those that have waited long. Under ``Unwind``
    it ends once every variable has been in a part.

    If its first run is halted, as by a race, the subproblem is empty. Every later run gives a part,
    so that a quicker branch can't starve the QPU: a halt then only ends any time limit.

    Args:
        qpu: A structured sampler, or a :class:`CliqueTemplateComposite` around one.
        **options: For that composite, such as ``max_chain_length``, ``time_limit`` or ``seed``.
            Without a seed, each decomposer picks other parts.

    Raises:
        TypeError: Options are given with a composite, which has its own.
    """

    def __init__(self, qpu: Sampler, **options: Any) -> None:
        super().__init__()
        self.runopts = pop_run_options(options)
        backend = get_backend(as_composite(qpu, options))
        self._embedding_parameters = backend.merge_parameters()
        self._decomposition = Decomposition(backend, 0 if "seed" in options else next(_streams))

    def next(self, state: hybrid.State, silent_rewind: bool = True, **_: object) -> hybrid.State:
        """Pick the next part, with the other variables held at the best sample.

        Args:
            state: It has ``problem`` and ``samples``.
            silent_rewind: Whether to start again after all variables have been in a part.

        Returns:
            The state with ``subproblem``, its ``embedding``, and the best of ``samples`` first.

        Raises:
            EndOfStream: All variables have been in a part, and ``silent_rewind`` is off.
        """
        return self._decomposition.pick_part(state, self._embedding_parameters, not silent_rewind)

    def halt(self) -> None:
        """End a first search, or the time limit of a later one."""
        self._decomposition.halt()
