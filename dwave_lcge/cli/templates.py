"""The commands that read a template: ``show``, ``export`` and ``plot``."""

from __future__ import annotations

import json
import os
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import click

from dwave_lcge.cli.output import (
    json_option,
    print_result,
    require_picture,
    require_writable,
    write_picture,
)
from dwave_lcge.cli.report import report_template
from dwave_lcge.support.textfiles import write_atomically

if TYPE_CHECKING:
    from dwave_lcge.embeddings.clique_set import CliqueSet


class _Found(NamedTuple):
    cliques: CliqueSet
    files: list[str]
    is_complete: bool


def _template_argument(command: Callable[..., None]) -> Callable[..., None]:
    solver = click.option("--solver", metavar="NAME", help="A cached solver, in place of a file.")
    return click.argument("template", required=False)(solver(command))


def find_template(name: str | None, solver: str | None = None) -> _Found:
    """Read a template file, or else the best that is cached for a solver's latest graph."""
    from dwave_lcge.catalog.cache import Cache
    from dwave_lcge.catalog.cliques.files import list_entries
    from dwave_lcge.embeddings.clique_set import CliqueSet
    from dwave_lcge.embeddings.template import CliqueTemplate, get_cliques

    if (name is None) == (solver is None):
        raise click.UsageError("give one template: a file, or the name of a cached solver")
    if name is not None and os.path.exists(name):
        return _Found(get_cliques(CliqueTemplate.load(name)), [name], True)
    cache = Cache()
    listed = [entry for entry in list_entries(cache) if (name or solver) in entry.solvers]
    if not listed:
        kind = "a cached solver" if name is None else "a file or a cached solver"
        raise ValueError(f"{name or solver!r} is not {kind}: see 'dwave-lcge cache list'")
    graph = replace(listed[-1].record.cliques.graph, name=name or solver)
    entries = list_entries(cache, graph)
    records = [entry.record for entry in entries]
    proofs = [record.cliques.certificate for record in records if record.cliques.certificate]
    strongest = max(proofs, key=lambda one: (one.model == "E", one.optimal, one.size), default=None)
    cliques = [clique for record in records for clique in record.cliques.frontier.cliques]
    files = [str(entry.path) for entry in entries]
    is_complete = any(record.is_complete for record in records)
    return _Found(CliqueSet(graph, cliques, strongest), files, is_complete)


@click.command()
@_template_argument
@click.option("--compare", is_flag=True, help="Add busclique's sizes.")
@json_option
def show(template: str | None, solver: str | None, compare: bool, as_json: bool) -> None:
    """Report what fits, for a template file or a cached solver."""
    from dwave_lcge.catalog.cache import Cache
    from dwave_lcge.reports.busclique import busclique_sizes

    found = find_template(template, solver)
    peer = busclique_sizes(found.cliques.graph, Cache()) if compare else None
    report = report_template(found.cliques, found.files, is_complete=found.is_complete, peer=peer)
    print_result(as_json, report.data, report.lines)


@click.command()
@_template_argument
@click.option("--size", "-n", type=click.IntRange(0), metavar="N", help="Default: the largest.")
@click.option("--output", "-o", metavar="FILE", help="Default: standard output.")
@json_option
def export(
    template: str | None, solver: str | None, size: int | None, output: str | None, as_json: bool
) -> None:
    """Write one embedding as JSON: {variable: [qubits]}."""
    from dwave_lcge.embeddings.template import CliqueTemplate

    found = CliqueTemplate(find_template(template, solver).cliques)
    embedding = found.largest_clique() if size is None else found.clique(size)
    if output in (None, "-"):
        click.echo(json.dumps(embedding))
    elif output is not None:
        require_writable(output, template)
        write_atomically(output, json.dumps(embedding) + "\n")
        print_result(as_json, {"files": [output]}, [f"Wrote {len(embedding)} chains to {output}"])


@click.command()
@_template_argument
@click.option(
    "--output",
    "-o",
    metavar="FILE",
    default="clique.png",
    help="PNG, SVG or PDF.",
    show_default=True,
)
@click.option("--size", "-n", type=click.IntRange(0), metavar="N", help="Default: the largest.")
@click.option(
    "--kind",
    type=click.Choice(["both", "clique", "sizes"]),
    default="both",
    help="The clique on its chip, size against chain length, or both (the default).",
)
@click.option("--compare/--no-compare", default=True, help="Add busclique's sizes (the default).")
@json_option
def plot(
    template: str | None,
    solver: str | None,
    output: str,
    size: int | None,
    kind: str,
    compare: bool,
    as_json: bool,
) -> None:
    """Draw a clique on its chip, and size against chain length."""
    require_picture("--output", output, template)
    cliques = find_template(template, solver).cliques

    from dwave_lcge.embeddings.template import CliqueTemplate
    from dwave_lcge.reports.pictures import make_template_figure

    write_picture(output, make_template_figure(CliqueTemplate(cliques), kind, size, compare))
    print_result(as_json, {"files": [output]}, [f"Wrote {output}"])
