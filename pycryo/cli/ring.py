from pathlib import Path
from typing import Annotated

import pycryo
from pycryo.cli import shared
from pycryo.cli.shared import text_option


def ring(
    process: shared.ProcessFlag = "sky130",
    temps: shared.Temps = None,
    stages: shared.Stages = None,
    vdd: shared.Vdd = None,
    wn: shared.Wn = None,
    wp: shared.Wp = None,
    length: shared.Length = None,
    cload: shared.Cload = None,
    rsupply: shared.Rsupply = None,
    reduced: shared.Reduced = False,
    reference: Annotated[
        Path | None, text_option("--reference", "FILE", "A table of temperatures and frequencies to meet.")
    ] = None,
    tolerance: Annotated[
        str | None, text_option("--tolerance", "PERCENT", "Error allowed against --reference; 5 by default.")
    ] = None,
    samples: shared.Samples = None,
    seed: shared.Seed = None,
    out: shared.Out = None,
    jobs: shared.Jobs = None,
    as_json: shared.Json = False,
) -> None:
    """Ring oscillator: frequency, stage delay, power and energy."""
    shared.warm_up("ring", jobs)
    sweep = pycryo.ring(
        process,
        temps=temps,
        stages=stages,
        vdd=vdd,
        wn=wn,
        wp=wp,
        l=length,
        cload=cload,
        rsupply=rsupply,
        reduced=reduced,
        reference=reference,
        tolerance=tolerance,
        samples=samples,
        seed=seed,
        out=out,
        jobs=jobs,
    )
    shared.finish(sweep, as_json=as_json, out=out)
