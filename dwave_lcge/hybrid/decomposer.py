"""The step of a workflow that picks the next part."""

from __future__ import annotations

import functools
import itertools
from collections import deque
from collections.abc import Callable
from typing import Any

import dimod
import hybrid
import numpy as np
from hybrid.exceptions import EndOfStream

from dwave_lcge.hybrid.chooser import Chooser
from dwave_lcge.ocean.composite import CliqueTemplateComposite
from dwave_lcge.ocean.embedder import LCGECliqueEmbedder
from dwave_lcge.ocean.parameters import EmbeddingParameters
from dwave_lcge.support.budget import Budget
from dwave_lcge.support.threads import CopyableLock

_RUN_OPTIONS = ("executor", "silent_rewind", "num_retries")
_MODELS_KEPT = 64  # as under hybrid.Map
_instances = itertools.count()


def composite_for(qpu: Any, options: dict[str, Any]) -> CliqueTemplateComposite:
    if not isinstance(qpu, CliqueTemplateComposite):
        return CliqueTemplateComposite(qpu, fit=options.pop("fit", True), **options)
    if options:
        raise TypeError(f"give {next(iter(options))} to the CliqueTemplateComposite itself")
    return qpu


def run_options(options: dict[str, Any]) -> dict[str, Any]:
    """Take dwave-hybrid's own options out of these."""
    return {name: options.pop(name) for name in _RUN_OPTIONS if name in options}


def best_first(samples: Any, vartype: Any) -> Any:
    """Sort the samples: a part is solved around the best, and composers paste onto the first."""
    record = samples.change_vartype(vartype, inplace=False).record
    order = np.argsort(samples.record.energy, kind="stable")
    return hybrid.SampleSet(record[order], samples.variables, samples.info, vartype)


class PartDecomposer(hybrid.traits.ProblemDecomposer, hybrid.traits.SISO, hybrid.Runnable):
    """Set ``subproblem`` and its ``embedding``, with the rest held at the best of ``samples``.

    It prefers variables that are cheap to flip, and those that have waited long. Under ``Unwind``
    it ends once every variable has been in a part.

    If its first run is halted, as by a race, the subproblem is empty. Every later run gives a part,
    so that a quicker branch can't starve the QPU: a halt then only ends any time limit.

    Args:
        qpu: A structured sampler, or a :class:`CliqueTemplateComposite` around one.
        **options: For that composite, such as ``max_chain_length``, ``time_limit`` or ``seed``.
            Without a seed, each decomposer goes its own way.
    """

    def __init__(self, qpu: Any, **options: Any) -> None:
        super().__init__()
        self.runopts = run_options(options)
        self._composite = composite_for(qpu, options)
        self._stream = 0 if "seed" in options else next(_instances)
        self.parameters = self._composite.checked_parameters()
        self._choosers: deque[Chooser] = deque(maxlen=_MODELS_KEPT)
        self._lock, self._budgets = CopyableLock(), list[Budget]()
        self._has_run = self._halts_next = False
        self._is_new = True

    @classmethod
    def repeating(cls, composite: CliqueTemplateComposite) -> PartDecomposer:
        """Return one whose parts depend on the composite's seed alone."""
        decomposer = cls(composite)
        decomposer._stream = 0
        return decomposer

    def next(self, state: Any, silent_rewind: bool = True, **_: Any) -> Any:
        bqm, child = state.problem, self._composite.child
        samples = best_first(state.samples, bqm.vartype)
        sample = dict(zip(samples.variables, samples.record.sample[0].tolist(), strict=True))
        options = self._composite.follower.embedder.catalog.options
        parameters = self.parameters or EmbeddingParameters({})

        def choose(budget: Budget, embedder: LCGECliqueEmbedder) -> tuple[Any, Any]:
            chooser = self._chooser_for(embedder, bqm)
            if (part := chooser.next_part(sample, budget, ends=not silent_rewind)) is None:
                raise EndOfStream
            return part.model(chooser.coupled, sample), part.embedding

        def search(budget: Budget) -> tuple[Any, Any]:
            return self._composite.follower.ask(child, functools.partial(choose, budget))

        with self._lock:
            is_first, self._is_new = self._is_new, False
        found, budget = None, parameters.budget(options.time_limit)
        if is_first or budget.timed:
            found = self._search_unless_halted(search, budget)
        if found is None and not is_first:
            found = search(parameters.budget())
        subproblem, embedding = found or (dimod.BQM({}, {}, bqm.energy(sample), bqm.vartype), {})
        return state.updated(samples=samples, subproblem=subproblem, embedding=embedding)

    def _search_unless_halted(
        self, search: Callable[[Budget], tuple[Any, Any]], budget: Budget
    ) -> tuple[Any, Any] | None:
        with self._lock:
            self._budgets.append(budget)
            is_halted, self._halts_next, self._has_run = self._halts_next, False, True
        try:
            return None if is_halted else search(budget)
        except KeyboardInterrupt:
            if budget in self._budgets:  # it was the user, and no halt
                raise
            return None
        finally:
            with self._lock:
                self._budgets = [other for other in self._budgets if other is not budget]

    def halt(self) -> None:
        """End any search. A race may be won before ours has begun, or after it has ended."""
        with self._lock:
            self._halts_next, self._has_run = not self._has_run, False
            while self._budgets:
                self._budgets.pop().interrupt()

    def _chooser_for(self, embedder: LCGECliqueEmbedder, bqm: Any) -> Chooser:
        with self._lock:
            known = (one for one in self._choosers if one.embedder is embedder and one.bqm == bqm)
            if (chooser := next(known, None)) is None:
                chooser = Chooser(embedder, bqm.copy(), self.parameters, self._stream)
                self._choosers.appendleft(chooser)
            return chooser
