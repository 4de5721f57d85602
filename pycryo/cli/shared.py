"""The flags that commands share, and how they print. Values stay text until `pycryo.units` reads them."""

import atexit
import gc
import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Protocol

import typer

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2
_EARLY_WORKERS = 3  # no more than the default temperatures can use

# Or the collector walks every imported object on the way out, which is a tenth of a short sweep's time.
atexit.register(gc.freeze)


def text_option(flag: str, metavar: str, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help, show_default=False)


ProcessFlag = Annotated[
    str, typer.Option("--process", metavar="NAME|PATH", help="A shipped name, a folder or a SPICE library.")
]
Temps = Annotated[
    str | None, text_option("--temps", "KELVIN", "A list (4,77,300, the default) or start:stop:count.")
]
Vdd = Annotated[
    str | None, text_option("--vdd", "VOLTS", "Supply. The process sets its default and the sizes'.")
]
Wn = Annotated[str | None, text_option("--wn", "METRES", "NMOS width, such as 1.68u.")]
Wp = Annotated[str | None, text_option("--wp", "METRES", "PMOS width.")]
Length = Annotated[str | None, text_option("--l", "METRES", "Gate length, such as 0.15u.")]
Cload = Annotated[str | None, text_option("--cload", "FARADS", "Wiring load on each stage, such as 2f.")]
Width = Annotated[str | None, text_option("--w", "METRES", "Width of one transistor, such as 1.68u.")]
Device = Annotated[str | None, text_option("--device", "nmos|pmos", "The NMOS by default.")]
Stages = Annotated[str | None, text_option("--stages", "N", "Number of inverters; odd.")]
Rsupply = Annotated[str | None, text_option("--rsupply", "OHMS", "Resistance of the supply line.")]
Reduced = Annotated[
    bool, typer.Option("--reduced", help="Take a long, uniform ring's figures from a few of its stages.")
]
Samples = Annotated[str | None, text_option("--samples", "N", "Monte Carlo: this many chips with mismatch.")]
Seed = Annotated[str | None, text_option("--seed", "N", "Which chips --samples draws; 1 by default.")]
Out = Annotated[Path | None, text_option("--out", "DIR", "Write a page, CSV, JSON, plots and decks here.")]
Jobs = Annotated[int | None, text_option("--jobs", "N", "Workers; by default one for each core.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


class Result(Protocol):
    """Its `str` is what people see."""

    @property
    def ok(self) -> bool: ...

    def to_dict(self) -> dict[str, Any]: ...


def head_start(arguments: Sequence[str]) -> None:
    """Start one worker before a bench's command line is parsed, which takes as long as that start."""
    if arguments and arguments[0] in ("ring", "inverter", "iv") and not {"-h", "--help"} & set(arguments):
        warm_up(arguments[0], 1)


def warm_up(bench: str, jobs: int | None) -> None:
    """Start the first workers now. Starting takes as long as a short sweep, and so do our own imports."""
    from pycryo.engine import default_jobs, pool

    pool.warm_up(min(jobs or default_jobs(), _EARLY_WORKERS), f"pycryo.benches.{bench}")


def finish(result: Result, *, as_json: bool, out: Path | None = None, failure: int = EXIT_FAILED) -> None:
    """Print a result, and end the command with the status that it calls for."""
    print(json.dumps(result.to_dict(), indent=2, allow_nan=False) if as_json else result, flush=True)
    if out is not None:
        print(f"\nWritten to {out}", file=sys.stderr)
    if not result.ok:
        raise typer.Exit(failure)
