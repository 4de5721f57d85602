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
        Path | None,
        text_option("--reference", "FILE", "A table of frequencies to meet, or an oscilloscope trace."),
    ] = None,
    tolerance: Annotated[
        str | None, text_option("--tolerance", "PERCENT", "Error allowed against --reference; 5 by default.")
    ] = None,
    divider: Annotated[
        str | None, text_option("--divider", "N", "What the ring's output was divided by in --reference.")
    ] = None,
    fit_load: Annotated[
        str | None,
        text_option("--fit-load", "KELVIN", "Fit the wiring load to --reference here, and predict the rest."),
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
        divider=divider,
        fit_load=fit_load,
        samples=samples,
        seed=seed,
        out=out,
        jobs=jobs,
    )
    shared.finish(sweep, as_json=as_json, out=out)
