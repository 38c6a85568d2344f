"""Take a model's chains, strengths and penalties from a recipe, in place of seeking them."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

import dimod

from dwave_lcge.catalog.origin import join_origins, listen_for_origins, note_origin
from dwave_lcge.constraints.penalties import Form
from dwave_lcge.constraints.weights import KeptPenalty
from dwave_lcge.embeddings.clique_queries import Embedding
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import LabelledProblem
from dwave_lcge.embeddings.requests import NoEmbeddingError, Request, longest_chain
from dwave_lcge.embeddings.verification import find_embedding_faults
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.ocean import zeros
from dwave_lcge.ocean.parameters import EmbeddingParameters
from dwave_lcge.ocean.service import ChainService
from dwave_lcge.plans.problem import RepairPlan
from dwave_lcge.sampling.arguments import ChainStrength
from dwave_lcge.sampling.by_qubit import find_per_qubit_lists
from dwave_lcge.sampling.parameters import Parameters
from dwave_lcge.sampling.recipe.reading import Recipe
from dwave_lcge.sampling.recipe.values import spell_label
from dwave_lcge.sampling.strength.setting import KeptStrength

_MOST_NAMED = 20  # variables in the warning about those that moved. The others are only counted


def restore_chains(
    service: ChainService,
    recipe: Recipe,
    bqm: dimod.BinaryQuadraticModel,
    count: int | None,
    parameters: EmbeddingParameters,
) -> tuple[dimod.BinaryQuadraticModel, list[Embedding]]:
    """Return the model as it was embedded, and the chains of its first copies, or of all."""
    graph = service.graph
    if recipe.topology != graph.topology:
        raise ValueError(f"the recipe is for {recipe.topology}, and the chip is {graph.topology}")
    if (count or 0) > len(recipe.chains):
        raise ValueError(f"copies is {count}, and the recipe has chains for {len(recipe.chains)}")
    bqm, problem = _match_couplings(recipe, bqm)
    copies = recipe.chains[:count]
    chains = [chain for one in copies for chain in one]
    if longest_chain(chains) > (service.max_length or longest_chain(chains)):
        raise NoEmbeddingError(
            f"the recipe has a chain of {longest_chain(chains)} qubits, "
            f"and max_chain_length is {service.max_length}"
        )
    if chains and find_embedding_faults(chains, problem.graph.repeated(len(copies)), graph):
        chains = _repair(service, recipe, problem, chains, parameters)
    else:
        note_origin(recipe.origin)
    size = problem.graph.size
    return bqm, [service.label(problem, chains[at * size :][:size]) for at in range(len(copies))]


def restore_strength(recipe: Recipe, labels: list[Hashable]) -> ChainStrength:
    """Return the recipe's strength for variables with these labels."""
    kept = recipe.strength
    if kept is None or kept.by_copy is None:
        return kept or "auto"
    by_copy = [
        dict(zip(labels, one, strict=True)) if isinstance(one, list) else one
        for one in kept.by_copy
    ]
    return KeptStrength(kept.setting, kept.times, by_copy)


def restore_penalties(
    recipe: Recipe, cqm: dimod.ConstrainedQuadraticModel
) -> dict[Hashable, KeptPenalty | None]:
    """Return them by constraint, in the recipe's order.

    Labels that differ, as dimod's random ones do, match by order.
    """
    if recipe.penalties is None:
        raise ValueError("the recipe is for another model, which has no constraints")
    labels, saved = list(cqm.constraints), recipe.penalties
    if len(labels) != len(saved):
        raise ValueError(
            f"the recipe is for another model, with {len(saved)} constraints and not {len(labels)}"
        )
    by_text = {spell_label(label): label for label in labels}
    if set(by_text) == {penalty.label for penalty in saved}:
        labels = [by_text[penalty.label] for penalty in saved]
    kept: dict[Hashable, KeptPenalty | None] = dict.fromkeys(labels)
    for label, penalty in zip(labels, saved, strict=True):
        if penalty.form is not None and penalty.weights is not None:
            if penalty.form.upper() not in Form.__members__:
                raise ValueError(
                    f"the recipe is damaged: {penalty.form!r:.40} is no penalty's form"
                )
            kept[label] = KeptPenalty(Form[penalty.form.upper()], *penalty.weights)
    return kept


def require_lists_on_their_solver(recipe: Recipe, given: Parameters, graph: WorkingGraph) -> None:
    """Refuse to send a recipe's lists by qubit to another solver. A recalibration keeps them."""
    names = [name for name in find_per_qubit_lists(recipe.parameters) if name not in given]
    if names and recipe.solver != graph.name:
        raise ValueError(
            f"the recipe's {names[0]} lists the qubits of {recipe.solver or 'another chip'}, and "
            f"the sampler has {graph.describe()}: give a list for that chip, or None"
        )


def _match_couplings(
    recipe: Recipe, bqm: dimod.BinaryQuadraticModel
) -> tuple[dimod.BinaryQuadraticModel, LabelledProblem]:
    """Return the model with its graph, and without its zero couplings if it was embedded so."""
    problem = recipe.number_problem(bqm)
    if problem.graph.fingerprint == recipe.couplings_hash:
        return bqm, problem
    lean = zeros.drop_zeros(bqm)
    if (lean_problem := recipe.number_problem(lean)).graph.fingerprint == recipe.couplings_hash:
        return lean, lean_problem
    has_as_many = recipe.couplings == bqm.num_interactions
    how = "as many" if has_as_many else f"{recipe.couplings} and not {bqm.num_interactions}"
    raise ValueError(
        f"the recipe is for another model: it has other couplings, {how}. "
        "New biases need the same couplings, even if some are zero"
    )


def _repair(
    service: ChainService,
    recipe: Recipe,
    problem: LabelledProblem,
    chains: Chains,
    parameters: EmbeddingParameters,
) -> Chains:
    """Return the chains of all copies for the present graph, and warn of those that moved."""
    graph, size = service.graph, problem.graph.size
    copies = len(chains) // size
    whole = problem.graph.repeated(copies)
    was_on = graph if graph.fingerprint == recipe.graph_hash else WorkingGraph.ideal(graph.topology)
    if faults := find_embedding_faults(
        chains, whole, was_on, list(map(repr, problem.labels)) * copies
    ):
        raise ValueError(f"the recipe is damaged: {faults[0].message}")
    request = Request(whole, service.max_length, work_factor=parameters.work_factor)
    plan = RepairPlan(request, parameters.seed_or(recipe.seed), outdated=chains)
    with listen_for_origins() as origins:
        repaired = plan.find_chains(service.catalog.problems, parameters.make_budget())
    note_origin(join_origins(origins)._replace(kind="repaired"))
    moved: Mapping[Hashable, None] = {
        problem.labels[at % size]: None for at, chain in enumerate(chains) if repaired[at] != chain
    }
    named = ", ".join(map(repr, list(moved)[:_MOST_NAMED]))
    more = f" and {len(moved) - _MOST_NAMED} more" if len(moved) > _MOST_NAMED else ""
    service.notices.warn_once(
        f"repair {plan.cache_key(graph)}",
        f"the recipe's chains don't all work on {graph.describe()}, so those of {len(moved)} of "
        f"its {size} variables moved: {named}{more}. Save the new job's recipe to keep them",
    )
    return repaired
