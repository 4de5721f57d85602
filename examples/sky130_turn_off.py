"""Does a buried channel explain why the measured sky130 PMOS turn off slowly when cold?

    python examples/sky130_turn_off.py DATA/sky130/manifest.csv [plot.png]

Each explanation is fitted to one transistor's Id-Vg curves at a time, in the logarithm of current.
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import least_squares

from pycryo.fitting.evaluator import Evaluator, biases
from pycryo.measured import read_manifest

TRANSISTORS = [
    "pfet_01v8 1.68/0.15 um at 4 K",
    "pfet_01v8_lvt 5/0.35 um at 77 K",
    "pfet_01v8_lvt 5/2 um at 77 K",
    "pfet_01v8_lvt 5/8 um at 77 K",
]
FIXED = {"type": -1, "tox": 4.23e-9, "t_tail": 35}
SURFACE = {
    "vto": (0.3, 3),
    "gamma": (0.1, 1.5),
    "dibl": (1e-4, 0.4),
    "u0": (1e-4, 0.1),
    "coulomb": (1e-3, 10),
    "vsat": (2e4, 1e6),
}
LAYER = {"n_buried": (1e23, 5e24), "x_buried": (10e-9, 100e-9)}
EXPLANATIONS = {
    "35 K tail": SURFACE,
    "free tail": SURFACE | {"t_tail": (35, 600)},
    "boron layer": SURFACE | LAYER,
    "layer, free energy": SURFACE | LAYER | {"e_buried": (0.002, 0.2)},
    "boron layer, free tail": SURFACE | LAYER | {"t_tail": (35, 600)},
}


def resolved(data):
    """Bias and current of each Id-Vg curve, above its noise and above the set-up's floor."""
    for curve in data.curves:
        floor = np.abs(curve.id[: len(curve.id) // 4]).max()
        keep = curve.usable & (np.abs(curve.id) > np.maximum(5 * curve.noise, 2 * floor))
        if curve.swept == "vg" and abs(curve.vd[0]) > 0.05:  # the 10 mV curves are too noisy
            yield biases(curve.vg, curve.vd, curve.vb)[keep], np.abs(curve.id[keep])


def current(card, data, bias):
    return np.abs(Evaluator(FIXED | card).current({"w": data.w, "l": data.l}, data.temperature, bias))


def fit(data, ranges, starts=12):
    """The best card of several seeded starts, and its RMS error in decades."""
    bias, measured = map(np.concatenate, zip(*resolved(data), strict=True))
    low, high = np.log(list(ranges.values())).T

    def card(x):
        return dict(zip(ranges, np.exp(x), strict=True))

    def miss(x):
        return np.log10(current(card(x), data, bias) / measured + 1e-30)

    guesses = np.random.default_rng(0).uniform(low, high, (40 * starts, len(low)))
    guesses = sorted(guesses, key=lambda x: np.sum(miss(x) ** 2))[:starts]
    best = min(
        (least_squares(miss, x, bounds=(low, high), max_nfev=50) for x in guesses), key=lambda r: r.cost
    )
    return card(best.x), np.sqrt(np.mean(best.fun**2))


def main(manifest, plot="sky130_turn_off.png"):
    found = {data.label: data for data in read_manifest(manifest)}
    figure = Figure(figsize=(15, 11), layout="constrained")
    for label, row in zip(TRANSISTORS, figure.subplots(len(TRANSISTORS), len(EXPLANATIONS)), strict=True):
        data = found[label]
        print(label)
        for axes, (name, ranges) in zip(row, EXPLANATIONS.items(), strict=True):
            card, error = fit(data, ranges)
            print(f"  {name:23} {error:.3f} decades ", *(f"{key}={value:.3g}" for key, value in card.items()))
            for bias, measured in resolved(data):
                axes.semilogy(bias[:, 1], measured, ".", color="0.6", markersize=3)
                axes.semilogy(bias[:, 1], current(card, data, bias), linewidth=1)
            axes.set_title(f"{label}\n{name}: {error:.3f} decades", fontsize=9)
    figure.supxlabel("Gate voltage, V")
    figure.supylabel("Drain current, A: measured (dots) and fitted (lines)")
    figure.savefig(plot)


if __name__ == "__main__":
    main(*sys.argv[1:])
