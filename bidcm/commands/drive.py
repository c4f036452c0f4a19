"""bidcm drive"""

import sys
from typing import Annotated

import typer

from bidcm.commands._options import RESULTS, Mdf, Out, Parameters, Settings
from bidcm.progress import progress_bar


def command(
    cycle: Annotated[str, typer.Argument(help="ECE-15, NEDC, or a table of time, speed and optional grade.")],
    out: Out = RESULTS / "drive",
    settings: Settings = None,
    parameters: Parameters = None,
    speed_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="m/s, km/h or mph, if the table's header gives none.")
    ] = None,
    replace: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PART=FILE",
            help="An FMI 2.0 FMU for the battery, generator, motor_drive, supervisor or converter."
            " --set PART.NAME=VALUE sets its own parameters.",
        ),
    ] = None,
    mappings: Annotated[
        list[str] | None,
        typer.Option("--map", metavar="PART.OURS=THEIRS", help="That FMU's name for one of our variables."),
    ] = None,
    step: Annotated[str, typer.Option(metavar="TIME", help="The coupling step.")] = "1 ms",
    mdf: Mdf = False,
    can_log: Annotated[
        str | None, typer.Option(metavar="NAME", help="Also write the CAN traffic: .asc, .blf or .log.")
    ] = None,
) -> None:
    """Drive a whole hybrid car through a cycle."""
    from bidcm.extras import require_extra
    from bidcm.reading.numbers import quantity
    from bidcm.reading.parameters import gather_values
    from bidcm.reading.text import located
    from bidcm.results.console import print_result
    from bidcm.results.folder import check_folder
    from bidcm.vehicle.cycles import load_cycle
    from bidcm.vehicle.drive import drive
    from bidcm.vehicle.parts import PARTS, VEHICLE
    from bidcm.vehicle.replacement import parse_replacements

    for_fmus = [text for text in settings or () if "." in text.partition("=")[0]]
    values = gather_values(VEHICLE, parameters, [text for text in settings or () if text not in for_fmus])
    replacements = parse_replacements(replace or (), mappings or (), for_fmus)
    with located("--step"):
        seconds = quantity(step, "s")
    loaded = load_cycle(cycle, speed_unit)
    check_folder(out)
    if mdf:
        require_extra("mdf", "asammdf")
    traffic = None
    if can_log:
        require_extra("can", "can", "cantools")
        from bidcm.can.log_writer import check_log_name
        from bidcm.can.traffic import Traffic

        check_log_name(can_log)
        traffic = Traffic(PARTS["converter"])

    observers = [traffic] if traffic else []
    with progress_bar(f"Driving {loaded.name}") as progress:
        result = drive(
            loaded, values, step=seconds, replace=replacements, observers=observers, progress=progress
        )
    logs = {can_log: traffic.log_bytes(can_log)} if can_log and traffic else {}
    print_result(result, result.write(out, mdf=mdf, extra=logs))
    for warning in result.details["warnings"]:
        print(f"bidcm: warning: {warning}", file=sys.stderr)
    if not result.passed:
        raise typer.Exit(1)
