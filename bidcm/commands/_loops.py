"""What `bode` and `design` share: the options that set an operating point, and printed tables."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeAlias

import typer

if TYPE_CHECKING:
    from bidcm_fmu.table import Value

ModelName: TypeAlias = Annotated[
    str, typer.Argument(metavar="MODEL", help="DcmConverter, or one of the reference designs.")
]
Power: TypeAlias = Annotated[
    str | None,
    typer.Option(metavar="W", help="DcmConverter's power, in the loop's direction: 9000 or '9 kW'."),
]
Inductance: TypeAlias = Annotated[
    str | None, typer.Option(metavar="H", help="Every phase's inductor: 100e-6 or '100 uH'.")
]
Inject: TypeAlias = Annotated[
    bool, typer.Option(help="Also measure, by injecting a sine into the running model.")
]


def number(option: str, text: str | None, unit: str) -> float | None:
    from bidcm.reading.numbers import quantity
    from bidcm.reading.text import located

    with located(option):
        return None if text is None else quantity(text, unit)


def given_values(
    model: str, parameters: Path | None, settings: list[str] | None, inductance: str | None
) -> dict[str, "Value"]:
    """`--set` wins over `--inductance`, and that over the parameter file."""
    from bidcm.analysis.catalogue import loops_of
    from bidcm.reading.parameters import gather_values
    from bidcm_fmu.catalogue import load_model

    table = load_model(loops_of(model)[0].model)
    values = gather_values(table, parameters, None)
    if (henries := number("--inductance", inductance, "H")) is not None:
        values |= table.check({row.name: henries for row in table.parameters if row.unit == "H"})
    return values | gather_values(table, None, settings)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = [headings, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())
    print()
