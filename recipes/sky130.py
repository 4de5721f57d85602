"""sky130 and sky130-lvt, from the published measurements."""

from dataclasses import replace
from pathlib import Path

from pycryo.fitting import assemble
from pycryo.fitting.devices import by_device, fit_devices
from pycryo.measured import DataSet, read_cv, read_manifest
from pycryo.processes import Defaults, Process
from pycryo.resources import CIRCUITS_DIR
from recipes._sky130_statistics import with_statistics

DEVICES = ("nfet_01v8", "pfet_01v8", "nfet_01v8_lvt", "pfet_01v8_lvt")

# No file measures the oxide or the junctions, so these are SkyWater's typical figures.
_FOUNDRY = {
    "tox": (4.148e-9, 4.23e-9, 4.148e-9, 4.23e-9),
    "cj": (1.340e-3, 7.380e-4, 1.209e-3, 7.654e-4),
    "mj": (0.440, 0.346, 0.422, 0.336),
    "pb": (0.729, 0.659, 0.748, 0.659),
    "cjsw": (3.674e-11, 9.889e-11, 3.23e-11, 9.16e-11),
    "mjsw": (0.001, 0.298, 0.001, 0.266),
    "pbsw": (0.2, 0.742, 0.1, 0.742),
    "cjswg": (2.382e-10, 2.392e-10, 1.795e-10, 2.392e-10),
    "mjswg": (0.8, 0.927, 0.8, 0.927),
    "pbswg": (0.956, 1.434, 0.796, 1.434),
    "js": (2.75e-3, 2.15e-5, 2.75e-3, 2.15e-5),
    "nj": (1.293, 1.363, 1.293, 1.363),
}
FOUNDRY = {device: {name: row[i] for name, row in _FOUNDRY.items()} for i, device in enumerate(DEVICES)}

# Gate-to-channel files only: the whole-gate ones include the pad's capacitance to the substrate.
C_V_FILES = {
    "nfet_01v8": ("sky130_fd_pr__nfet_15p645_by_0p15_m600(5207_2_4_1_GDS).mdm", 15.645e-6, 600),
    "nfet_01v8_lvt": ("sky130_fd_pr__nfet_01v8_lvt_15p645_by_0p15_m600(5219_2_4_1_GDS).mdm", 15.645e-6, 600),
    "pfet_01v8": ("peri_pmos_15p045_by_0p15_m584(5203_7_9_11_GDS).mdm", 15.045e-6, 584),
}

MEASURED_BY = {
    "nist": "CoolCAD, NIST and the University of Michigan (4 K)",
    "uta": "UT Arlington and Fermilab (77 K and 300 K)",
    "coolcad": "CoolCAD for Google (300 K)",
}

PROCESSES = {
    "sky130": ("nfet_01v8", "pfet_01v8", Defaults(vdd=1.8, wn=1.68e-6, wp=1.68e-6, l=0.15e-6, ldiff=0.29e-6)),
    "sky130-lvt": (
        "nfet_01v8_lvt",
        "pfet_01v8_lvt",
        Defaults(vdd=1.8, wn=1.6e-6, wp=1.6e-6, l=0.35e-6, ldiff=0.29e-6),
    ),
}


def measurements(folder: Path) -> dict[str, list[DataSet]]:
    data = by_device(read_manifest(folder / "manifest.csv"))
    for device, (name, width, count) in C_V_FILES.items():
        curves = read_cv(folder / "coolcad-other" / name)
        single = tuple(replace(curve, capacitance=curve.capacitance / count) for curve in curves)
        polarity = data[device][0].polarity
        data[device].append(DataSet(device, polarity, width, 0.15e-6, 300, "coolcad", (), (), single))
    return data


def build(folder: Path) -> None:
    data = measurements(folder / "sky130")
    fits = fit_devices(data, FOUNDRY, jobs=None)
    for name, (nmos, pmos, defaults) in PROCESSES.items():
        transistors = {}
        for polarity, device in {"nmos": nmos, "pmos": pmos}.items():
            credit = "; ".join(
                who for source, who in MEASURED_BY.items() if source in assemble.sources(data[device])
            )
            notes = [f"measured by {credit}", "oxide and junctions from SkyWater", *fits[device].notes]
            fitted = assemble.transistor(fits[device].card, data[device], "; ".join(notes))
            transistors[polarity] = with_statistics(fitted)
        description = f"SkyWater 130 nm, {nmos} and {pmos}: cryo_ekv fitted to silicon"
        Process(name=name, description=description, defaults=defaults, **transistors).save(
            CIRCUITS_DIR / "processes" / name
        )
