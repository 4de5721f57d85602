from pathlib import Path
from typing import Annotated

import typer

import pycryo
from pycryo.cli import shared
from pycryo.cli.shared import text_option
from pycryo.errors import InputError


def run(
    deck: Annotated[Path, typer.Argument(metavar="DECK", help="An ngspice deck.", show_default=False)],
    process: Annotated[
        str | None,
        text_option("--process", "NAME|PATH", "By default the one that the deck names, or sky130."),
    ] = None,
    temps: Annotated[
        str | None,
        text_option("--temps", "KELVIN", "A list or start:stop:count. By default its .temp, or 4,77,300."),
    ] = None,
    mapping: Annotated[
        list[str] | None,
        text_option(
            "--map", "DEVICE=TARGET", "Give a device nmos, pmos or PROCESS:pmos, or keep its own model."
        ),
    ] = None,
    timeout: Annotated[
        str | None, text_option("--timeout", "SECONDS", "Give up a temperature after this.")
    ] = None,
    out: Annotated[
        Path | None, text_option("--out", "DIR", "Write a page, tables and raw files here.")
    ] = None,
    jobs: shared.Jobs = None,
    as_json: shared.Json = False,
) -> None:
    """Your own netlist over temperature.

    The deck's .control block runs too, and can start any program: run only decks that you trust.
    """
    pairs = [item.partition("=")[::2] for item in mapping or []]
    for item, pair in zip(mapping or [], pairs, strict=True):
        if not all(pair):
            raise InputError(f"--map takes DEVICE=TARGET, as in pfet_01v8_hvt=pmos, not {item!r}.")
    sweep = pycryo.run(
        deck, process=process, temps=temps, mapping=dict(pairs), timeout=timeout, out=out, jobs=jobs
    )
    shared.finish(sweep, as_json=as_json, out=out)
