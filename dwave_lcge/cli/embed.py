"""``dwave-lcge embed``."""

from __future__ import annotations

import json
import re
from typing import TYPE_CHECKING, Any

import click

from dwave_lcge.cli.chips import ChipOptions, chip_options
from dwave_lcge.cli.output import (
    Data,
    Report,
    json_option,
    pluralize,
    print_result,
    require_picture,
    require_writable,
    write_picture,
)
from dwave_lcge.cli.problem_file import format_option, load_problem
from dwave_lcge.support.textfiles import write_atomically

if TYPE_CHECKING:
    from dwave_lcge.embeddings.clique_queries import Embedding
    from dwave_lcge.embeddings.problems import LabelledProblem
    from dwave_lcge.hardware.graph import WorkingGraph
    from dwave_lcge.ocean.embedder import LCGECliqueEmbedder
    from dwave_lcge.ocean.part import Part

_COUNT = r"[1-9]\d{0,8}"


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
    part = part or drop_couplings
    _check_request(problem, clique, biclique, copies, part)
    _check_outputs(output, picture, [problem, chip.graph, chip.broken_qubits, chip.config_file])

    from dwave_lcge.cli.forecast import report_job, report_lattice
    from dwave_lcge.ocean.embedder import LCGECliqueEmbedder

    read = load_problem(problem, problem_format)
    graph, wanted = chip.read(), read.problem
    if wanted is None and biclique != "largest":
        wanted = _make_clique_or_biclique(clique, biclique, graph)
    embedder, kept = LCGECliqueEmbedder(graph, **options), None
    # A model that doesn't fit is refused before its weights are tuned. A part depends on them.
    found = [] if part else _find(embedder, wanted, copies, max_chain_length)
    encoding = read.encode(graph, embedder.seed)
    model = encoding.bqm if encoding else read.build_binary_model()
    if part and read.reading:
        biases = read.reading.biases() if model is None else model
        kept = embedder.embed_part(biases, max_chain_length, drop_couplings)
        found = [kept.embedding]

    listed = [{str(variable): chain for variable, chain in one.items()} for one in found]
    content: Data = {"embedding": listed[0]} if copies is None else {"embeddings": listed}
    if kept:
        content = _describe_part(kept) | content
    if output is not None:
        saved = content if kept else content["embedding" if copies is None else "embeddings"]
        write_atomically(output, json.dumps(saved) + "\n")
    if picture is not None:
        from dwave_lcge.reports.pictures import make_embedding_figure

        write_picture(picture, make_embedding_figure(kept or found, graph))

    reports = [_report_chip(graph), Report(read.data, read.lines), _report_problem(wanted, found)]
    if kept and wanted:
        reports.append(_report_kept(wanted, kept, drop_couplings))
    reports.append(_report_chains(graph, found))
    if read.problem:
        reports.append(report_lattice(read.problem))
    if model is not None:
        if kept:
            model, encoding = kept.model(model), None
        reports.append(report_job(model, graph, found, chip.read_limits(), embedder.seed, encoding))
    reports.append(_report_files(list(filter(None, [output, picture]))))
    data = {key: value for report in reports for key, value in report.data.items()}
    print_result(as_json, data | content, [line for report in reports for line in report.lines])


def _check_request(
    problem: str | None, clique: int | None, biclique: str | None, copies: str | None, part: bool
) -> None:
    if [problem, clique, biclique].count(None) != 2:
        raise click.UsageError("give one of a PROBLEM file, --clique N and --biclique L,R")
    if copies is not None and not re.fullmatch(rf"all|{_COUNT}", copies):
        raise click.UsageError(f"--copies takes a number from 1 or 'all', not {copies!r}")
    if biclique is not None and not re.fullmatch(rf"largest|{_COUNT}([,x]{_COUNT})?", biclique):
        raise click.UsageError(
            f"--biclique takes sizes such as 20,30 or 'largest', not {biclique!r}"
        )
    if biclique == "largest" and copies is not None:
        raise click.UsageError("--copies needs the biclique's sizes, and not 'largest'")
    if part and (copies is not None or problem is None):
        raise click.UsageError("--part and --drop-couplings take a PROBLEM file, and no --copies")


def _check_outputs(output: str | None, picture: str | None, inputs: list[str | None]) -> None:
    """Fail now, and not after a long search."""
    if output is not None:
        require_writable(output, *inputs)
    if picture is not None:
        require_picture("--plot", picture, *inputs)
        if picture == output:
            raise click.UsageError("--output and --plot name the same file")
        import dwave_lcge.reports.pictures  # noqa: F401  (it names a missing matplotlib)


def _describe_part(part: Part) -> Data:
    from dwave_lcge.readers.embeddings import PART_FORMAT, PART_VERSION

    return {
        "format": PART_FORMAT,
        "version": PART_VERSION,
        "missing_variables": list(map(str, part.missing_variables)),
        "missing_couplings": [list(map(str, pair)) for pair in part.missing_couplings],
    }


def _make_clique_or_biclique(
    clique: int | None, biclique: str | None, graph: WorkingGraph
) -> LabelledProblem:
    from dwave_lcge.embeddings.bounds import require_couplers
    from dwave_lcge.embeddings.problems import LabelledProblem, Problem

    if clique is not None:
        require_couplers(clique, clique * (clique - 1) // 2, graph)
        return LabelledProblem.from_numbered(Problem.complete(clique))
    sides = list(map(int, re.findall(r"\d+", biclique or "")))
    require_couplers(sides[0] + sides[-1], sides[0] * sides[-1], graph)
    return LabelledProblem.from_numbered(Problem.biclique(sides[0], sides[-1]))


def _find(
    embedder: LCGECliqueEmbedder,
    wanted: LabelledProblem | None,
    copies: str | None,
    max_length: int | None,
) -> list[Embedding]:
    if wanted is None:
        return [embedder.largest_balanced_biclique(max_length)]
    if copies is None:
        return [embedder.embed(wanted, max_chain_length=max_length)]
    return embedder.copies(wanted, None if copies == "all" else int(copies), max_length)


def _report_chip(graph: WorkingGraph) -> Report:
    data = {"chip_id": graph.name, "topology": graph.topology.as_properties()}
    return Report(data, [f"Chip:     {graph.name or 'unnamed'} ({graph.topology})"])


def _report_problem(wanted: LabelledProblem | None, found: list[Embedding]) -> Report:
    if wanted:
        variables, edges = wanted.graph.size, len(wanted.graph.edges)
    else:  # the largest biclique
        variables, edges = len(found[0]), (len(found[0]) // 2) ** 2
    line = f"Problem:  {variables} variables, {edges} edges"
    return Report({"variables": variables, "edges": edges}, [line])


def _report_kept(wanted: LabelledProblem, part: Part, drops_couplings: bool) -> Report:
    is_kept = [label in part.embedding for label in wanted.labels]
    dropped = len(part.missing_couplings)
    edges = sum(is_kept[u] and is_kept[v] for u, v in wanted.graph.edges.tolist()) - dropped
    line = f"Kept:     {len(part.embedding)} variables, {edges} edges"
    if drops_couplings:
        line += f" ({dropped} more between them were dropped)"
    return Report({"kept_variables": len(part.embedding), "kept_edges": edges}, [line])


def _report_chains(graph: WorkingGraph, found: list[Embedding]) -> Report:
    lengths = [len(chain) for embedding in found for chain in embedding.values()]
    qubits, longest = sum(lengths), max(lengths, default=0)
    lines = [f"Copies:   {len(found)}"] if len(found) > 1 else []
    lines.append(f"Qubits:   {qubits} of {len(graph.qubits)} working")
    lines.append(f"Chains:   up to {longest} {pluralize('qubit', longest)}")
    return Report({"copies": len(found), "qubits": qubits, "longest_chain": longest}, lines)


def _report_files(files: list[str]) -> Report:
    lines = [f"Wrote:    {file}" for file in files]
    return Report({"files": files}, lines or ["Use --output or --json for the chains"])
