"""The `traffic-ca` command: one short file per subcommand, with heavy imports inside the function."""

import atexit
import gc
import os
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Annotated

import typer

from traffic_ca.cli.console import BAD_INPUT, FAILED, passing_warnings, say
from traffic_ca.cli.flags import switch, with_bare_values, with_flags
from traffic_ca.errors import InputError
from traffic_ca.options.advice import as_flag, written_as
from traffic_ca.version import __version__

# Each is the function of that name in the module of that name, in the order of --help.
COMMANDS = [
    "assign",
    "distribute",
    "estimate",
    "verify",
    "compare",
    "check",
    "convert",
    "fetch",
    "init",
    "run",
    "optimize",
    "diff",
    "report",
]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"traffic-ca {__version__}")
        raise typer.Exit


def _main_options(
    version: Annotated[
        bool, switch("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Assign traffic to a road network's equilibrium, by cost approximation."""


def _command(name: str) -> Callable[..., None]:
    return getattr(import_module(f"traffic_ca.cli.{name}"), name)


def program(wanted: Sequence[str] = COMMANDS) -> typer.Typer:
    """The program with the `wanted` commands. If there are none, it only lists them all, for --help.

    Making flags takes Typer longer than a small network takes to solve, so a run makes only its own.
    """
    app = typer.Typer(
        callback=_main_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="rich",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in wanted or COMMANDS:
        command = _command(name)
        app.command(name, help=command.__doc__)(with_flags(command) if wanted else lambda: None)
    return app


def _start_and_end_quickly() -> None:
    """Settings for a process of our own, made before the libraries load. They spare time and memory."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, and the solver has its own
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # its own keeps memory from the solver
    gc.set_threshold(100_000)  # imports make many objects, and no garbage
    atexit.register(gc.freeze)  # nor is there any point in collecting on the way out


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit. Bad input and failed writes end in a message, never a traceback."""
    if arguments is None:
        _start_and_end_quickly()
    try:
        with passing_warnings(), written_as(as_flag):
            words = list(sys.argv[1:] if arguments is None else arguments)
            first = next((word for word in words if not word.startswith("-")), "")
            if first in COMMANDS:
                words = with_bare_values(_command(first), words)
            program([first] if first in COMMANDS else [])(words, prog_name="traffic-ca")
    except InputError as error:
        say(str(error), label="error")
        sys.exit(BAD_INPUT)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        say(place + (error.strerror or str(error)), label="error")
        sys.exit(FAILED)
    except MemoryError:
        say("There is not enough memory for this problem.", label="error")
        sys.exit(FAILED)
