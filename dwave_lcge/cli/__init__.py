"""The ``dwave-lcge`` command.

Its modules import the rest of the package inside their functions, so that ``--help`` is quick.
"""

from __future__ import annotations

import sys
import warnings
from typing import Any

import click

from dwave_lcge.cli.cache import cache
from dwave_lcge.cli.embed import embed
from dwave_lcge.cli.output import INTERRUPTED, MISTAKES, complain
from dwave_lcge.cli.precompute import precompute
from dwave_lcge.cli.templates import export, plot, show
from dwave_lcge.cli.verify import verify


class _OneLineErrors(click.Group):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        kwargs["standalone_mode"] = False
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: complain(message, "Warning")
            try:
                sys.exit(super().main(*args, **kwargs) or 0)
            except click.exceptions.NoArgsIsHelpError as error:
                error.show()
                sys.exit(error.exit_code)
            except click.ClickException as error:
                complain(error.format_message())
                sys.exit(error.exit_code)
            except click.Abort:
                complain("interrupted", "Stopped")
                sys.exit(INTERRUPTED)
            except MISTAKES as error:
                complain(error)
                sys.exit(2)


@click.group(
    "dwave-lcge",
    cls=_OneLineErrors,
    commands=[embed, precompute, show, verify, export, plot, cache],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="dwave-lcge")
def main() -> None:
    """Find embeddings with short chains on D-Wave's QPUs, for cliques and for any problem.

    To try it with no account: dwave-lcge precompute --mock zephyr:4 --broken 0.04
    """
