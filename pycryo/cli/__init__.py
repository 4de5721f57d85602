"""The command line: argument parsing and printing only."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from pycryo.cli.shared import EXIT_BAD_INPUT, EXIT_FAILED, head_start
from pycryo.errors import PycryoError, SimulationError

# Each is the function of that name in the module of that name, listed in the order of --help.
COMMANDS = (
    "ring",
    "inverter",
    "iv",
    "noise",
    "run",
    "study",
    "check",
    "export",
    "fit",
    "score",
    "setup",
    "doctor",
)

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for _name in COMMANDS:
    app.command(_name)(getattr(import_module(f"pycryo.cli.{_name}"), _name))


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version and exit.")] = False,
) -> None:
    """Simulate CMOS from 4 K to 300 K, and know how far to trust the answer.

    Temperatures are in kelvin, and values take SPICE suffixes (0.15u). The exit status is 0 when done,
    1 if a point failed or missed its reference, and 2 for bad input or set-up.
    """
    if version or context.invoked_subcommand is None:
        print(f"pycryo {import_module('pycryo').__version__}" if version else context.get_help())
        raise typer.Exit


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every terminal has a micro sign
    try:
        head_start(sys.argv[1:] if arguments is None else arguments)
        status = app(args=arguments, prog_name="pycryo", standalone_mode=False)
        sys.stdout.flush()
    except PycryoError as error:
        return _complain(str(error), EXIT_FAILED if isinstance(error, SimulationError) else EXIT_BAD_INPUT)
    except (KeyboardInterrupt, typer.Abort):
        return _complain("interrupted", 130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return EXIT_FAILED
    except Exception as error:
        # Usage errors have no public base class that every supported Typer shares.
        if not hasattr(error, "format_message"):
            raise
        return _complain(error.format_message(), EXIT_BAD_INPUT)
    return int(status or 0)


def _complain(message: str, status: int) -> int:
    print(f"pycryo: {' '.join(message.splitlines())}", file=sys.stderr)
    return status
