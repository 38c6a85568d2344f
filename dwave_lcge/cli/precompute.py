"""``dwave-lcge precompute``."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from dwave_lcge.catalog.options import METHODS, Options
from dwave_lcge.cli.chips import ChipOptions, chip_options, qpu_graph
from dwave_lcge.cli.output import (
    INTERRUPTED,
    MISTAKES,
    complain,
    describe,
    emit,
    json_option,
    require_writable,
)
from dwave_lcge.cli.report import report

if TYPE_CHECKING:
    from dwave_lcge.hardware.graph import WorkingGraph


class _Outcome(NamedTuple):
    data: dict[str, Any]
    lines: list[str]
    status: int


@click.command()
@chip_options
@click.option("--all", "every_qpu", is_flag=True, help="Every QPU of the account.")
@click.option("--method", type=click.Choice(METHODS), default="auto", help="Default: auto.")
@click.option("--time-limit", type=float, metavar="SECONDS", help="Search for this long.")
@click.option("--seed", type=int, default=0, metavar="N", help="Seeds the search.")
@click.option("--max-rectangle-ratio", default=0.0, metavar="M", help="The m of model (H).")
@click.option("--warm-start/--no-warm-start", default=True, help="Start the models from a search.")
@click.option("--cache/--no-cache", default=True, help="Read and write the cache.")
@click.option("--output", "-o", metavar="FILE", help="Also save the template here.")
@json_option
def precompute(
    chip: ChipOptions, every_qpu: bool, cache: bool, output: str | None, as_json: bool, **given: Any
) -> None:
    """Search a chip, cache its template, and report what fits.

    With no chip named, it takes the QPU that DWaveSampler() would. Ctrl-C keeps what was found.
    """
    options = Options(**given)
    if every_qpu and (chip.is_named or output is not None):
        raise click.UsageError("--all can't be combined with --output or with a named chip")
    if output is not None:
        require_writable(output, chip.graph, chip.broken_qubits, chip.config_file)
    if not every_qpu:
        data, lines, status = _search(chip.read(), options, cache, output)
        emit(as_json, data, lines)
        sys.exit(status)

    outcomes = []
    for qpu in chip.qpus(every=True):
        try:
            outcome = _search(qpu_graph(qpu), options, cache, None)
        except MISTAKES as error:
            complain(f"{qpu.name}: {describe(error)}")
            outcome = _Outcome({"chip_id": qpu.name, "error": describe(error)}, [], 1)
        outcomes.append(outcome)
        if outcome.lines and not as_json:
            emit(False, None, [*outcome.lines, ""])
        if outcome.status == INTERRUPTED:
            break
    if as_json:
        emit(True, [outcome.data for outcome in outcomes], [])
    sys.exit(max(outcome.status for outcome in outcomes))


def _search(graph: WorkingGraph, options: Options, use_cache: bool, output: str | None) -> _Outcome:
    from dwave_lcge.catalog.cache import Cache
    from dwave_lcge.catalog.catalog import Catalog
    from dwave_lcge.embeddings.clique_queries import WHOLE_TEMPLATE

    cache = Cache() if use_cache else None
    builder = Catalog(graph, options, cache).templates
    try:
        builder.template_for(WHOLE_TEMPLATE._replace(takes_interrupted=False))
        status = 0
    except KeyboardInterrupt:
        status = INTERRUPTED
    template, files = builder.template, []
    complete = builder.record.serves(options, WHOLE_TEMPLATE)
    if status and not template.largest_clique_size:
        raise click.Abort
    if output is not None:
        template.save(output)
        files.append(output)
    if cache is not None and cache.usable:
        files.append(str(cache.path(graph, options.recipe)))
    return _Outcome(*report(template, files, complete=complete), 0 if complete else status)
