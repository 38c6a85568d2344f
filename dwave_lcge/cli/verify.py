"""``dwave-lcge verify``."""

from __future__ import annotations

import os
import sys
from typing import TYPE_CHECKING

import click

from dwave_lcge.cli.chips import ChipOptions, chip_options
from dwave_lcge.cli.output import Data, json_option, print_result
from dwave_lcge.cli.problem_file import format_option, load_problem
from dwave_lcge.cli.templates import find_template
from dwave_lcge.support.textfiles import name_file_in_errors, parse_data, read_text

if TYPE_CHECKING:
    from dwave_lcge.embeddings.cliques import Clique
    from dwave_lcge.embeddings.problems import LabelledProblem
    from dwave_lcge.hardware.graph import WorkingGraph
    from dwave_lcge.readers.embeddings import ChainsByName, MissingTerms

Faults = list[Data]

_FAULTS_SHOWN = 40  # lines, so that the verdict stays near


@click.command()
@click.argument("template", metavar="FILE")
@chip_options
@click.option("--problem", metavar="FILE", help="What is embedded. Default: a clique.")
@format_option
@json_option
def verify(
    template: str, chip: ChipOptions, problem: str | None, problem_format: str | None, as_json: bool
) -> None:
    """Check a template, an embedding, a part, or a list of disjoint embeddings against a chip.

    FILE may also be a cached solver. Exits with 1 if any chain is at fault.
    """
    from dwave_lcge.embeddings import template_format
    from dwave_lcge.readers.embeddings import is_part, parse_embeddings, parse_missing_terms

    if not chip.is_named:
        raise click.UsageError("name the chip to check against, with --graph FILE or --solver NAME")
    embeddings, missing = [], None
    if os.path.exists(template):
        # Not loaded as a template, which would stop at chains that were edited.
        with name_file_in_errors(template):
            document = template_format.unwrap(parse_data(read_text(template)))
            if is_part(document):
                embeddings, missing = parse_embeddings(document), parse_missing_terms(document)
            elif isinstance(document, dict) and isinstance(document.get("format"), str):
                made_for = template_format.read_graph(document)
                cliques = template_format.read_cliques(document, made_for)
            else:
                embeddings = parse_embeddings(document)
    else:
        cached = find_template(template).cliques
        made_for, cliques = cached.graph, cached.frontier.cliques
    if problem is not None and not embeddings:
        raise click.UsageError("--problem goes with an embedding, and this is a template")
    read = load_problem(problem, problem_format)
    graph = chip.read()
    if embeddings:
        wanted = (
            read.problem
            if missing is None
            else _remove_missing(read.problem, embeddings[0], missing)
        )
        found, subject = _check_embeddings(embeddings, wanted, graph), "embedding"
        heading = "Embedding {embedding}: " if len(embeddings) > 1 else ""
        lines = [heading.format(**fault) + fault["message"] for fault in found]
    else:
        found, subject = _check_template(made_for, cliques, graph), "clique"
        lines = list(map(_describe_clique_fault, found))
    if len(lines) > _FAULTS_SHOWN:
        lines[_FAULTS_SHOWN:] = ["... (--json lists all)"]
    verdict = f"Not valid: {len(found)} fault(s)" if found else f"Valid: every {subject} works"
    lines.append(f"{verdict} on {graph.name} ({graph.topology})")
    print_result(as_json, {"valid": not found, "faults": found} | read.data, read.lines + lines)
    sys.exit(1 if found else 0)


def _describe_clique_fault(fault: Data) -> str:
    heading = f"Clique of size {fault['clique_size']}: " if fault["clique_size"] else ""
    return f"{heading}{fault['message']}"


def _remove_missing(
    whole: LabelledProblem | None, embedding: ChainsByName, missing: MissingTerms
) -> LabelledProblem:
    """Return what a part doesn't declare missing. Without a problem, that has no edges."""
    from dwave_lcge.embeddings.problems import LabelledProblem

    if both := sorted(missing.variables & embedding.keys()):
        raise ValueError(f"the part has a chain for {both[0]!r}, and also lists it as missing")
    names = [*map(str, whole.labels)] if whole else list(embedding)
    edges = [(names[u], names[v]) for u, v in whole.graph.edges.tolist()] if whole else []
    kept_edges = [
        edge
        for edge in edges
        if missing.variables.isdisjoint(edge) and frozenset(edge) not in missing.couplings
    ]
    kept_names = [name for name in names if name not in missing.variables]
    return LabelledProblem.from_edges(kept_edges, kept_names)


def _check_template(made_for: WorkingGraph, cliques: list[Clique], graph: WorkingGraph) -> Faults:
    from dwave_lcge.embeddings.verification import find_clique_faults, require_same_topology

    try:
        require_same_topology(made_for, graph)
    except ValueError as error:
        return [{"clique_size": None, "chains": [], "message": str(error)}]
    return [
        {"clique_size": len(clique), "chains": list(fault.chains), "message": fault.message}
        for clique in cliques
        for fault in find_clique_faults(clique, graph)
    ]


def _check_embeddings(
    embeddings: list[ChainsByName], wanted: LabelledProblem | None, graph: WorkingGraph
) -> Faults:
    found: Faults = []
    holders: dict[object, int] = {}
    for index, embedding in enumerate(embeddings):
        find_clique_faults = _check_one_embedding(embedding, wanted, graph)
        for name, chain in embedding.items():
            for qubit in chain:
                if (holder := holders.setdefault(qubit, index)) != index:
                    find_clique_faults.append(
                        ([name], f"chain {name} shares qubit {qubit} with embedding {holder}")
                    )
        found += [
            {"embedding": index, "chains": names, "message": text}
            for names, text in find_clique_faults
        ]
    return found


def _check_one_embedding(
    embedding: ChainsByName, wanted: LabelledProblem | None, graph: WorkingGraph
) -> list[tuple[list[str], str]]:
    from dwave_lcge.embeddings.problems import Problem
    from dwave_lcge.embeddings.verification import find_embedding_faults
    from dwave_lcge.hardware.labels import detect_label_style, to_indices

    if wanted is None and len(embedding) > graph.clique_bound:
        limit = f"no clique on this chip has more than {graph.clique_bound}"
        return [([], f"there are {len(embedding)} chains, and {limit}: name the --problem")]
    # Chains that the problem doesn't use must be sound too.
    names = [*map(str, wanted.labels)] if wanted else []
    names = list(dict.fromkeys([*names, *embedding]))
    problem = Problem(len(names), wanted.graph.edges) if wanted else Problem.complete(len(names))
    chains, foreign = [], []
    for name in names:
        labels = list(dict.fromkeys(embedding.get(name, [])))
        style = detect_label_style(graph.topology, labels[0] if labels else 0)
        chains.append(to_indices(graph.topology, style, labels).tolist())
        foreign += [
            ([name], f"chain {name} uses qubit {label}, which is not in {graph.topology}")
            for label, index in zip(labels, chains[-1], strict=True)
            if index < 0
        ]
    return foreign or [
        ([names[chain] for chain in fault.chains], fault.message)
        for fault in find_embedding_faults(chains, problem, graph, names)
    ]
