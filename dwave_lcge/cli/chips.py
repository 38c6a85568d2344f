"""The options that name a chip: a QPU, a file, or a made-up one."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from dwave.cloud.solver import StructuredSolver

    from dwave_lcge.hardware.graph import WorkingGraph

_OPTIONS = (
    click.option("--solver", metavar="NAME", help="A QPU, or with --graph a solver in the file."),
    click.option("--graph", metavar="FILE", help="A working graph: JSON, edges, GraphML, ..."),
    click.option("--topology", metavar="SHAPE", help="If the file leaves it open: pegasus:16."),
    click.option("--broken-qubits", metavar="FILE", help="A list of the qubits that are out."),
    click.option("--mock", metavar="SHAPE", help="A made-up chip, such as zephyr:12."),
    click.option("--broken", type=float, metavar="SHARE", help="Its broken qubits, such as 0.04."),
    click.option("--broken-couplers", type=float, metavar="SHARE", help="Its broken couplers."),
    click.option("--mock-seed", type=click.IntRange(0), metavar="N", help="Decides which break."),
    click.option("--profile", "-p", metavar="NAME", help="Ocean's connection profile."),
    click.option("--config-file", "-c", metavar="FILE", help="Ocean's configuration file."),
    click.option("--endpoint", metavar="URL", help="The solver API's endpoint."),
    click.option("--region", metavar="CODE", help="The solver API's region."),
)
_NO_ACCOUNT = (
    "no D-Wave account is set up: run 'dwave config create', "
    "or try a made-up chip with --mock zephyr:12 --broken 0.04"
)


@dataclasses.dataclass
class ChipOptions:
    solver: str | None
    graph: str | None
    topology: str | None
    broken_qubits: str | None
    mock: str | None
    broken: float | None
    broken_couplers: float | None
    mock_seed: int | None
    profile: str | None
    config_file: str | None
    endpoint: str | None
    region: str | None

    def __post_init__(self) -> None:
        if self.mock is None and {self.broken, self.broken_couplers, self.mock_seed} != {None}:
            raise click.UsageError("--broken, --broken-couplers and --mock-seed go with --mock")
        if self.mock is not None and {self.graph, self.solver, self.topology} != {None}:
            raise click.UsageError("--mock can't be combined with --graph, --solver or --topology")
        if self.graph is None and None not in (self.solver, self.topology):
            raise click.UsageError("--topology is for files: a QPU reports its own")
        if self.broken_qubits is not None and not self.is_named:
            raise click.UsageError("--broken-qubits needs --topology, --graph or --solver")

    @property
    def is_qpu(self) -> bool:
        return {self.graph, self.topology, self.mock} == {None}

    @property
    def is_named(self) -> bool:
        return not self.is_qpu or self.solver is not None

    def read(self) -> WorkingGraph:
        from dwave_lcge.hardware.made_up import made_up_chip
        from dwave_lcge.readers.chips import exclude_listed_qubits, read_working_graph

        if self.is_qpu:
            graph = read_qpu_graph(self._qpu)
        elif self.mock is not None:
            shares = self.broken or 0.0, self.broken_couplers or 0.0
            graph = made_up_chip(self.mock, *shares, self.mock_seed or 0)
        else:
            return read_working_graph(self.graph, self.topology, self.broken_qubits, self.solver)
        if self.broken_qubits is None:
            return graph
        return exclude_listed_qubits(graph, self.broken_qubits)

    def read_limits(self) -> dict[str, Any]:
        """Return the ranges and the timing that the QPU, or the file of one QPU, states."""
        from dwave_lcge.readers.chips import read_limits
        from dwave_lcge.readers.descriptions import stated_limits

        if self.is_qpu:
            return stated_limits(self._qpu.properties)
        return read_limits(self.graph) if self.graph and not self.solver else {}

    @functools.cached_property
    def _qpu(self) -> StructuredSolver:
        return self.list_qpus()[0]

    def list_qpus(self, *, every: bool = False) -> list[StructuredSolver]:
        """Return the account's QPUs. The first is the one that ``DWaveSampler`` would take."""
        from dwave.cloud import Client
        from dwave.cloud.config import load_config

        names = ("profile", "config_file", "endpoint", "region")
        settings = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        token = None
        try:
            token = load_config(**settings).get("token")
            if not token:
                raise click.UsageError(_NO_ACCOUNT)
            with Client.from_config(client="qpu", **settings) as client:
                preferred = {} if every or self.solver else dict(client.config.solver or {})
                found = client.get_solvers(**{"order_by": "-num_active_qubits"} | preferred)
        except click.ClickException:
            raise
        except Exception as error:  # the client has no common class for its failures
            cause = str(error).replace(token, "...") if token else str(error)
            raise ValueError(
                f"cannot list the account's QPUs: {cause or type(error).__name__}"
            ) from None
        chosen = [qpu for qpu in found if self.solver in (None, qpu.name, str(qpu.identity))]
        if not chosen:
            wanted = "no QPU" if self.solver is None else f"no QPU named {self.solver!r}"
            others = f": use one of {', '.join(qpu.name for qpu in found)}" if found else ""
            raise ValueError(f"the account has {wanted} online{others}")
        return chosen


def read_qpu_graph(qpu: StructuredSolver) -> WorkingGraph:
    from dwave_lcge.readers.descriptions import graph_from_properties

    return graph_from_properties(qpu.properties, qpu.name)


def chip_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options, and pass them to the command as one ``chip``."""

    @functools.wraps(command)
    def with_chip(**options: Any) -> None:
        chip = ChipOptions(
            **{field.name: options.pop(field.name) for field in dataclasses.fields(ChipOptions)}
        )
        return command(chip=chip, **options)

    decorated: Callable[..., None] = with_chip
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated
