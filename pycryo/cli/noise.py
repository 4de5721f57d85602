from typing import Annotated

import pycryo
from pycryo.cli import shared
from pycryo.cli.shared import text_option


def noise(
    process: shared.ProcessFlag = "sky130",
    temps: shared.Temps = None,
    device: Annotated[str | None, text_option("--device", "nmos|pmos", "The NMOS by default.")] = None,
    width: Annotated[str | None, text_option("--w", "METRES", "Width, such as 1.68u.")] = None,
    length: shared.Length = None,
    ids: Annotated[str | None, text_option("--ids", "AMPERES", "Drain currents, such as 1u,10u.")] = None,
    vgs: Annotated[str | None, text_option("--vgs", "VOLTS", "Gate voltages, in place of --ids.")] = None,
    vds: Annotated[str | None, text_option("--vds", "VOLTS", "Half the supply by default.")] = None,
    fmin: Annotated[str, text_option("--fmin", "HERTZ", "Start of the band; 1 by default.")] = "1",
    fmax: Annotated[str, text_option("--fmax", "HERTZ", "End of the band; 100meg by default.")] = "100meg",
    out: shared.Out = None,
    jobs: shared.Jobs = None,
    as_json: shared.Json = False,
) -> None:
    """One transistor: drain-current and input-referred noise spectra."""
    sweep = pycryo.noise(
        process,
        temps=temps,
        device=device,
        w=width,
        l=length,
        ids=ids,
        vgs=vgs,
        vds=vds,
        fmin=fmin,
        fmax=fmax,
        out=out,
        jobs=jobs,
    )
    shared.finish(sweep, as_json=as_json, out=out)
