"""`bidcm verify`."""

from typing import Annotated

import typer

from bidcm.commands._options import RESULTS, Out, Parameters, Settings


def command(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            help="Scenarios, suites, patterns such as 'led-*', or TOML files.", show_default="all"
        ),
    ] = None,
    out: Out = RESULTS / "verify",
    settings: Settings = None,
    parameters: Parameters = None,
) -> None:
    """Run the shipped experiments, and print each limit beside its measured value. Exits with 1 on a miss."""
    from bidcm.reading.parameters import parse_settings, read_parameters
    from bidcm.results.console import print_verdicts
    from bidcm.results.folder import check_folder
    from bidcm.scenarios.verify import verify
    from bidcm.scenarios.verify_files import write_verification

    values = (read_parameters(parameters).parameters if parameters else {}) | parse_settings(settings)
    check_folder(out)
    outcomes = []
    for outcome in verify(names or (), values):
        typer.echo(outcome.title)
        print_verdicts(outcome.verdicts)
        outcomes.append(outcome)
    report = write_verification(outcomes, out)
    passes = [verdict.passed for outcome in outcomes for verdict in outcome.verdicts]
    missed = [outcome.title for outcome in outcomes if not outcome.passed]
    typer.echo(
        f"{sum(passes)} of {len(passes)} checks hold" + f"; missed in {', '.join(missed)}" * bool(missed)
    )
    typer.echo(f"Report: {report}")
    if missed:
        raise typer.Exit(1)
