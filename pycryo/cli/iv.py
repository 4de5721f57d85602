from typing import Annotated

import pycryo
from pycryo.cli import shared
from pycryo.cli.shared import text_option


def iv(
    process: shared.ProcessFlag = "sky130",
    temps: shared.Temps = None,
    device: Annotated[str | None, text_option("--device", "nmos|pmos", "The NMOS by default.")] = None,
    vdd: shared.Vdd = None,
    width: Annotated[str | None, text_option("--w", "METRES", "Width, such as 1.68u.")] = None,
    length: shared.Length = None,
    out: shared.Out = None,
    jobs: shared.Jobs = None,
    as_json: shared.Json = False,
) -> None:
    """One transistor: curves, threshold, swing and gm/Id."""
    sweep = pycryo.iv(process, temps=temps, device=device, vdd=vdd, w=width, l=length, out=out, jobs=jobs)
    shared.finish(sweep, as_json=as_json, out=out)
