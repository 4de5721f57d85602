import pycryo
from pycryo.cli import shared


def iv(
    process: shared.ProcessFlag = "sky130",
    temps: shared.Temps = None,
    device: shared.Device = None,
    vdd: shared.Vdd = None,
    width: shared.Width = None,
    length: shared.Length = None,
    samples: shared.Samples = None,
    seed: shared.Seed = None,
    out: shared.Out = None,
    jobs: shared.Jobs = None,
    as_json: shared.Json = False,
) -> None:
    """One transistor: curves, threshold, swing and gm/Id charts."""
    shared.warm_up("iv", jobs)
    sweep = pycryo.iv(
        process,
        temps=temps,
        device=device,
        vdd=vdd,
        w=width,
        l=length,
        samples=samples,
        seed=seed,
        out=out,
        jobs=jobs,
    )
    shared.finish(sweep, as_json=as_json, out=out)
