import pycryo
from pycryo.cli import shared


def inverter(
    process: shared.ProcessFlag = "sky130",
    temps: shared.Temps = None,
    vdd: shared.Vdd = None,
    wn: shared.Wn = None,
    wp: shared.Wp = None,
    length: shared.Length = None,
    cload: shared.Cload = None,
    samples: shared.Samples = None,
    seed: shared.Seed = None,
    out: shared.Out = None,
    jobs: shared.Jobs = None,
    as_json: shared.Json = False,
) -> None:
    """Inverter: transfer curve, noise margins, delays and leakage."""
    shared.warm_up("inverter", jobs)
    sweep = pycryo.inverter(
        process,
        temps=temps,
        vdd=vdd,
        wn=wn,
        wp=wp,
        l=length,
        cload=cload,
        samples=samples,
        seed=seed,
        out=out,
        jobs=jobs,
    )
    shared.finish(sweep, as_json=as_json, out=out)
