from pathlib import Path
from typing import Annotated

import typer

import pycryo
from pycryo.cli import shared
from pycryo.cli.shared import text_option


def study(
    source: Annotated[
        str, typer.Argument(metavar="BENCH|FILE", help="ring, inverter, iv, or a study's TOML file.")
    ],
    process: Annotated[
        str | None,
        text_option("--process", "NAME|PATH", "A shipped process (sky130 by default), or a folder."),
    ] = None,
    temps: shared.Temps = None,
    stages: shared.Stages = None,
    vdd: shared.Vdd = None,
    wn: shared.Wn = None,
    wp: shared.Wp = None,
    width: shared.Width = None,
    length: shared.Length = None,
    cload: shared.Cload = None,
    rsupply: shared.Rsupply = None,
    device: shared.Device = None,
    reduced: shared.Reduced = False,
    samples: shared.Samples = None,
    seed: shared.Seed = None,
    out: Annotated[Path | None, text_option("--out", "DIR", "Keep the points and results here.")] = None,
    jobs: shared.Jobs = None,
    scheduler: Annotated[
        str | None, text_option("--scheduler", "ADDRESS", "Run on the Dask cluster of this scheduler.")
    ] = None,
    as_json: shared.Json = False,
) -> None:
    """A bench at every combination of settings; resumes if stopped.

    Each setting takes a list (1.2,1.8) or start:stop:count, and overrides the file's.
    """
    if scheduler is None:
        shared.warm_up("points", jobs)
    result = pycryo.study(
        source,
        process=process,
        temps=temps,
        stages=stages,
        vdd=vdd,
        wn=wn,
        wp=wp,
        w=width,
        l=length,
        cload=cload,
        rsupply=rsupply,
        device=device,
        reduced=reduced or None,
        samples=samples,
        seed=seed,
        out=out,
        jobs=jobs,
        scheduler=scheduler,
    )
    shared.finish(result, as_json=as_json, out=out)
