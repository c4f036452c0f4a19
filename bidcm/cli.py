"""The command line: finds the subcommands, and turns errors into one line and an exit status."""

import codecs
import importlib
import io
import pkgutil
import sys
from typing import Annotated

import typer

import bidcm
from bidcm import commands
from bidcm_fmu.errors import BadInput

BAD_INPUT = 2
_PLAIN = {"≈": "~", "≤": "<=", "≥": ">=", "…": "..", "±": "+/-", "−": "-", "µ": "u", "°": "deg", "Ω": "Ohm"}
_FIRST_IN_HELP = ("demo", "build", "run", "list", "verify")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"bidcm {bidcm.__version__}")
        raise typer.Exit


def _options(
    debug: Annotated[bool, typer.Option("--debug", help="Show the trace of an error.")] = False,
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Declares the options for the help. `main` acts on --debug, wherever it stands."""


def make_app() -> typer.Typer:
    """Each module in `commands` gives its name to a function `command`, or to a group `app`."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback(help=bidcm.__doc__)(_options)
    found = [module.name for module in pkgutil.iter_modules(commands.__path__) if module.name[0] != "_"]
    for name in dict.fromkeys([name for name in _FIRST_IN_HELP if name in found] + found):
        module = importlib.import_module(f"{commands.__name__}.{name}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name)
        else:
            app.command(name)(module.command)
    return app


def main() -> None:
    _spell_out_missing_symbols()
    arguments = [argument for argument in sys.argv[1:] if argument != "--debug"]
    try:
        make_app()(args=arguments, prog_name="bidcm")
    except (BadInput, OSError) as error:
        if "--debug" in sys.argv:
            raise
        print(f"bidcm: {_one_line(error)}", file=sys.stderr)
        sys.exit(BAD_INPUT)


def _spell_out_missing_symbols() -> None:
    """A stream in a Windows code page has no ≤, and one in ASCII has no µ."""

    def spell(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        return _PLAIN.get(error.object[error.start], "?"), error.start + 1

    codecs.register_error("bidcm", spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="bidcm")


def _one_line(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename2 or error.filename}: {error.strerror}"
    return " ".join(str(error).splitlines())
