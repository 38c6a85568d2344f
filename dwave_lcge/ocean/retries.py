"""minorminer's habits about failures: ``tries``, and a new seed when a failed call comes again."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable
from dataclasses import replace

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.requests import (
    NoEmbeddingError,
    count_qubits,
    longest_chain,
    nearest_attempt,
)
from dwave_lcge.plans.problem import ProblemPlan
from dwave_lcge.support.budget import Budget

_MOST_REMEMBERED = 1000  # calls: an older failure would only be tried with its first seed again
_SEED_STRIDE = 1 << 32  # between attempts, far from the seeds that people choose
_failures: OrderedDict[str, int] = OrderedDict()  # how often each unseeded call has failed


def retry_with_other_seeds(
    search: Callable[[ProblemPlan], Chains],
    plan: ProblemPlan,
    attempts: int,
    budget: Budget,
    call: str | None,
) -> Chains:
    """Search up to this many times, and raise the last failure.

    Args:
        call: Identifies an unseeded call. After a failure, the same call starts at the next seed.
    """
    first = _failures.get(call, 0) if call else 0
    seed = plan.seed
    for attempt in range(first, first + attempts):
        if attempt:  # the template's clique would only fail again
            plan = replace(plan, seed=seed + attempt * _SEED_STRIDE, uses_template=False)
        try:
            chains = search(plan)
        except NoEmbeddingError as error:
            failure = error
            may_differ = nearest_attempt(error) or plan.is_served_by_template
            if not (may_differ and budget.remaining):
                break
        else:
            if budget.log:
                qubits, longest = count_qubits(chains), longest_chain(chains)
                budget.log(f"found {qubits} qubits, in chains of up to {longest}")
            return chains
    if budget.log:
        budget.log(str(failure))
    if call:
        _failures[call] = first + 1
        while len(_failures) > _MOST_REMEMBERED:
            _failures.popitem(last=False)
    raise failure
