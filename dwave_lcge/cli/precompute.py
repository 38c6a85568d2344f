"""``dwave-lcge precompute``."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from dwave_lcge.catalog.options import METHODS, Options
from dwave_lcge.cli.chips import ChipOptions, chip_options, read_qpu_graph
from dwave_lcge.cli.output import (
    INTERRUPTED,
    MISTAKES,
    Data,
    complain,
    describe_mistake,
    json_option,
    print_result,
    require_writable,
)
from dwave_lcge.cli.report import report_template

if TYPE_CHECKING:
    from dwave_lcge.hardware.graph import WorkingGraph


class _Outcome(NamedTuple):
    data: Data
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
        print_result(as_json, data, lines)
        sys.exit(status)

    outcomes = []
    for qpu in chip.list_qpus(every=True):
        try:
            outcome = _search(read_qpu_graph(qpu), options, cache, None)
        except MISTAKES as error:
            complain(f"{qpu.name}: {describe_mistake(error)}")
            outcome = _Outcome({"chip_id": qpu.name, "error": describe_mistake(error)}, [], 1)
        outcomes.append(outcome)
        if outcome.lines and not as_json:
            print_result(False, None, [*outcome.lines, ""])
        if outcome.status == INTERRUPTED:
            break
    if as_json:
        print_result(True, [outcome.data for outcome in outcomes], [])
    sys.exit(max(outcome.status for outcome in outcomes))


def _search(graph: WorkingGraph, options: Options, use_cache: bool, output: str | None) -> _Outcome:
    from dwave_lcge.catalog.cache import Cache
    from dwave_lcge.catalog.cliques.keeper import CliqueKeeper
    from dwave_lcge.embeddings.clique_queries import WHOLE_TEMPLATE
    from dwave_lcge.embeddings.template import CliqueTemplate

    cache = Cache() if use_cache else None
    keeper, status = CliqueKeeper(graph, options, cache, None), 0
    try:
        keeper.get(WHOLE_TEMPLATE._replace(takes_interrupted=False))
    except KeyboardInterrupt:
        status = INTERRUPTED
    cliques, files = keeper.known, []
    is_complete = keeper.record.serves(options, WHOLE_TEMPLATE)
    if status and not cliques.frontier.size:
        raise click.Abort
    if output is not None:
        CliqueTemplate(cliques).save(output)
        files.append(output)
    if cache is not None and cache.usable:
        files.append(str(cache.path(graph, options.cache_key)))
    report = report_template(cliques, files, is_complete=is_complete)
    return _Outcome(report.data, report.lines, 0 if is_complete else status)
