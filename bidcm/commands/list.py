"""`bidcm list`."""

from typing import Annotated

import typer


def command(
    name: Annotated[
        str | None, typer.Argument(help="A model, to list its variables, or a scenario, to print its file.")
    ] = None,
) -> None:
    """List the shipped scenarios and models."""
    from bidcm.scenarios.listing import describe, overview

    for line in overview() if name is None else describe(name):
        typer.echo(line)
