"""Simulated curves in place of measured ones, and single bias points."""

from itertools import product

import numpy as np

from pycryo.benches.currents import CurrentsBench
from pycryo.engine import run_task

SIGNS = {"nmos": 1, "pmos": -1}


def currents(process, polarity, size_um, kelvin, vg, vd, vb=0.0):
    """Voltages and the current are those of an NMOS, whatever the polarity."""
    sign = SIGNS[polarity]
    volts = (sign * np.ravel(each).astype(float) for each in np.broadcast_arrays(vg, vd, vb))
    return sign * run_task(CurrentsBench(process, polarity, *np.multiply(size_um, 1e-6), kelvin, *volts))


def write_data(folder, process, sizes_um, temps, *, noise=0.01, body_bias=True, polarities=None):
    """A manifest of Id-Vg and Id-Vd curves, each point with this relative noise."""
    vdd, random = process.defaults.vdd, np.random.default_rng(4)
    ramp = np.linspace(0, vdd, 51)
    sweeps = [(ramp, 0.1, vb * vdd) for vb in ((0, -0.25, -0.5) if body_bias else (0,))]
    sweeps += [(vg * vdd, ramp**2 / vdd, 0) for vg in (0.4, 0.6, 0.8, 1)]
    bias = np.hstack([np.broadcast_arrays(*each) for each in sweeps])
    numbers = np.repeat(np.arange(len(sweeps)), len(ramp))
    manifest = ["path,device,w_um,l_um,temperature_k"]
    folder.mkdir(parents=True, exist_ok=True)
    for polarity, size, kelvin in product(polarities or process.transistors, sizes_um, temps):
        current = currents(process, polarity, size, kelvin, *bias) * random.normal(1, noise, len(numbers))
        table = np.column_stack([numbers, SIGNS[polarity] * np.vstack([bias, current]).T])
        name = f"{len(manifest)}.csv"
        np.savetxt(folder / name, table, "%.8g", ",", header="sweep,vg,vd,vb,id", comments="")
        manifest.append(f"{name},{polarity},{size[0]},{size[1]},{kelvin}")
    (folder / "manifest.csv").write_text("\n".join(manifest))
    return folder
