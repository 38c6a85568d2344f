"""``dwave-lcge embed``."""

from __future__ import annotations

import json
import re
from typing import TYPE_CHECKING, Any

import click

from dwave_lcge.cli.chips import ChipOptions, chip_options
from dwave_lcge.cli.output import (
    emit,
    json_option,
    require_picture,
    require_writable,
    write_picture,
)
from dwave_lcge.cli.problem_file import format_option, problem_file
from dwave_lcge.support.textfiles import write_atomically

if TYPE_CHECKING:
    from dwave_lcge.embeddings.clique_queries import Embedding
    from dwave_lcge.embeddings.problems import LabelledProblem
    from dwave_lcge.hardware.graph import WorkingGraph
    from dwave_lcge.ocean.embedder import LCGECliqueEmbedder
    from dwave_lcge.ocean.part import Part


@click.command()
@click.argument("problem", required=False)
@format_option
@click.option("--clique", type=click.IntRange(1), metavar="N", help="In place of PROBLEM.")
@click.option("--biclique", metavar="L,R|largest", help="In place of PROBLEM.")
@click.option("--copies", metavar="N|all", help="Disjoint copies: this many, or all that fit.")
@click.option("--part", is_flag=True, help="Embed as much of it as fits.")
@click.option("--drop-couplings", is_flag=True, help="As --part, and single couplings may go too.")
@chip_options
@click.option("--max-chain-length", type=click.IntRange(1), metavar="N", help="No longer chains.")
@click.option("--time-limit", type=float, metavar="SECONDS", help="Search for this long.")
@click.option("--seed", type=int, default=0, metavar="N", help="Seeds the search.")
@click.option("--cache/--no-cache", default=True, help="Read and write the cache.")
@click.option("--output", "-o", metavar="FILE", help="Save {variable: [qubits]} here.")
@click.option("--plot", "picture", metavar="FILE", help="Draw it as PNG, SVG or PDF.")
@json_option
def embed(
    problem: str | None,
    problem_format: str | None,
    clique: int | None,
    biclique: str | None,
    copies: str | None,
    part: bool,
    drop_couplings: bool,
    chip: ChipOptions,
    max_chain_length: int | None,
    output: str | None,
    picture: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Find chains for the problem in a file, for a clique or a biclique, or for copies of one.

    PROBLEM is a model, with or without constraints, a matrix, an edge list or a graph file. With no
    chip named, it takes the QPU that DWaveSampler() would. Ctrl-C caches what was found.
    """
    if [problem, clique, biclique].count(None) != 2:
        raise click.UsageError("give one of a PROBLEM file, --clique N and --biclique L,R")
    if copies is not None and not re.fullmatch(r"all|[1-9]\d{0,8}", copies):
        raise click.UsageError(f"--copies takes a number from 1 or 'all', not {copies!r}")
    if biclique is not None and not re.fullmatch(
        r"largest|[1-9]\d{0,8}([,x][1-9]\d{0,8})?", biclique
    ):
        raise click.UsageError(
            f"--biclique takes sizes such as 20,30 or 'largest', not {biclique!r}"
        )
    if biclique == "largest" and copies is not None:
        raise click.UsageError("--copies needs the biclique's sizes, and not 'largest'")
    if (part := part or drop_couplings) and (copies is not None or problem is None):
        raise click.UsageError("--part and --drop-couplings take a PROBLEM file, and no --copies")
    inputs = problem, chip.graph, chip.broken_qubits, chip.config_file
    if output is not None:
        require_writable(output, *inputs)
    if picture is not None:
        require_picture("--plot", picture, *inputs)
        if picture == output:
            raise click.UsageError("--output and --plot name the same file")
        from dwave_lcge.reports.pictures import figure_of_embedding

    from dwave_lcge.cli.forecast import job_report, lattice_report
    from dwave_lcge.ocean.embedder import LCGECliqueEmbedder

    read = problem_file(problem, problem_format)
    wanted = read.problem
    graph = chip.read()
    if biclique != "largest":
        wanted = wanted or _clique_or_biclique(clique, biclique, graph)
    embedder, kept = LCGECliqueEmbedder(graph, **options), None
    model = read.model(graph, options["seed"])
    if part and read.reading:
        biases = read.reading.biases() if model is None else model
        kept = embedder.embed_part(biases, max_chain_length, drop_couplings)
    found = [kept.embedding] if kept else _find(embedder, wanted, copies, max_chain_length)
    listed = [{str(variable): chain for variable, chain in one.items()} for one in found]
    content = {"embedding": listed[0]} if copies is None else {"embeddings": listed}
    saved = next(iter(content.values()))
    if kept:
        content = saved = _part_document(kept) | content
    if output is not None:
        write_atomically(output, json.dumps(saved) + "\n")
    if picture is not None:
        write_picture(picture, figure_of_embedding(kept or found, graph))
    sizes = (
        (wanted.graph.size, len(wanted.graph.edges))
        if wanted
        else (len(found[0]), len(found[0]) ** 2 // 4)
    )
    data, lines = _report(graph, found, sizes, list(filter(None, [output, picture])))
    if kept and wanted:
        inside = [label in kept.embedding for label in wanted.labels]
        edges = sum(inside[u] and inside[v] for u, v in wanted.graph.edges.tolist()) - len(
            kept.missing_couplings
        )
        data |= {"kept_variables": len(kept.embedding), "kept_edges": edges}
        dropped = f" ({len(kept.missing_couplings)} more between them were dropped)"
        lines.insert(
            2,
            f"Kept:     {len(kept.embedding)} variables, {edges} edges" + dropped * drop_couplings,
        )
    reports = [lattice_report(read.problem)] if read.problem else []
    if model is not None:
        model = kept.model(model) if kept else model
        reports.append(job_report(model, graph, found, chip.limits(), options["seed"]))
    last = len(lines) - max(1, len(data["files"]))
    for more_data, more_lines in reversed(reports):
        data, lines[last:last] = data | more_data, more_lines
    emit(as_json, data | read.data | content, [lines[0], *read.lines, *lines[1:]])


def _part_document(part: Part) -> dict[str, Any]:
    from dwave_lcge.readers.embeddings import PART_FORMAT, PART_VERSION

    return {
        "format": PART_FORMAT,
        "version": PART_VERSION,
        "missing_variables": list(map(str, part.missing_variables)),
        "missing_couplings": [list(map(str, pair)) for pair in part.missing_couplings],
    }


def _clique_or_biclique(
    clique: int | None, biclique: str | None, graph: WorkingGraph
) -> LabelledProblem:
    from dwave_lcge.embeddings.bounds import require_couplers
    from dwave_lcge.embeddings.problems import LabelledProblem, Problem

    if clique is not None:
        require_couplers(clique, clique * (clique - 1) // 2, graph)
        return LabelledProblem.numbered(Problem.complete(clique))
    sides = list(map(int, re.findall(r"\d+", biclique or "")))
    require_couplers(sides[0] + sides[-1], sides[0] * sides[-1], graph)
    return LabelledProblem.numbered(Problem.biclique(sides[0], sides[-1]))


def _find(
    embedder: LCGECliqueEmbedder,
    wanted: LabelledProblem | None,
    copies: str | None,
    longest: int | None,
) -> list[Embedding]:
    if wanted is None:
        return [embedder.largest_balanced_biclique(longest)]
    if copies is None:
        return [embedder.embed(wanted, max_chain_length=longest)]
    return embedder.copies(wanted, None if copies == "all" else int(copies), longest)


def _report(
    graph: WorkingGraph, found: list[Embedding], sizes: tuple[int, int], files: list[str]
) -> tuple[dict[str, Any], list[str]]:
    lengths = [len(chain) for embedding in found for chain in embedding.values()]
    data = {
        "chip_id": graph.name,
        "topology": graph.topology.as_properties(),
        "variables": sizes[0],
        "edges": sizes[1],
        "copies": len(found),
        "qubits": sum(lengths),
        "longest_chain": max(lengths, default=0),
        "files": files,
    }
    lines = [
        f"Chip:     {graph.name or 'unnamed'} ({graph.topology})",
        f"Problem:  {data['variables']} variables, {data['edges']} edges",
        *[f"Copies:   {len(found)}"] * (len(found) > 1),
        f"Qubits:   {data['qubits']} of {len(graph.qubits)} working",
        f"Chains:   up to {data['longest_chain']} qubit{'s' * (data['longest_chain'] != 1)}",
        *([f"Wrote:    {file}" for file in files] or ["Use --output or --json for the chains"]),
    ]
    return data, lines
