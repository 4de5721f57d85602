from pathlib import Path
from typing import Annotated

import typer

import pycryo
from pycryo.cli import shared
from pycryo.cli.shared import text_option

Data = Annotated[
    Path,
    typer.Argument(metavar="DATA", help="A manifest, or a folder with a manifest.csv.", show_default=False),
]
Devices = Annotated[
    list[str] | None,
    text_option("--device", "NAME", "Use only this device of the manifest; may be repeated."),
]


def score(
    data: Data,
    process: shared.ProcessFlag = "sky130",
    devices: Devices = None,
    out: Annotated[
        Path | None, text_option("--out", "DIR", "Write a page, CSV, JSON and plots here.")
    ] = None,
    jobs: shared.Jobs = None,
    as_json: shared.Json = False,
) -> None:
    """A process's error against measurements."""
    shared.finish(pycryo.score(process, data, devices=devices, out=out, jobs=jobs), as_json=as_json, out=out)
