"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, TypeAlias

import typer

Out: TypeAlias = Annotated[
    Path, typer.Option("--out", "-o", metavar="DIR", help="Where to write the result.")
]
Settings: TypeAlias = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter or a constant input. May be repeated."),
]
Parameters: TypeAlias = Annotated[
    Path | None,
    typer.Option("--parameters", metavar="FILE", help="A parameter file, as `bidcm design` writes."),
]
Mdf: TypeAlias = Annotated[bool, typer.Option("--mdf", help="Also write result.mf4, in ASAM MDF 4.")]

RESULTS = Path("results")
"""By default, a command writes to a folder of its own in this one."""
