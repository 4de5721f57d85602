"""Sim and Kuo's delayed turn-off, from cryo_ekv's closed form and from Poisson's equation.

    python examples/delayed_turn_off.py [plot.png]

Both sets of curves are computed; nothing here is measured.
"""

import sys
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure
from poisson_1d import SILICON, Stack, solve
from scipy.constants import elementary_charge, zero_Celsius
from scipy.interpolate import make_interp_spline
from scipy.signal import find_peaks

from pycryo.fitting.evaluator import Evaluator, biases

GATE = np.linspace(1.5, -3, 451)
WEAK = 1e-12  # C/m^2: some ten decades below strong inversion
SIZE = {"w": 10e-6, "l": 10e-6}
# Constant mobility and no short-channel effect, so that conductance measures the mobile charge.
LONG_CHANNEL = {"u0": 0.04, "bex": 0, "phonon_exp": 0, "roughness": 0, "vsat": 1e9, "lambda": 0}
# A field of Stack: its label, the size of the label's unit, and its values in that unit.
SWEEPS = {
    "boron": ("Boron, $10^{16}$ cm$^{-3}$", 1e22, np.linspace(4, 9, 6)),
    "depth": ("Junction depth, nm", 1e-9, np.linspace(125, 250, 6)),
    "oxide": ("Oxide thickness, nm", 1e-9, np.linspace(10, 35, 6)),
}


def card(stack):
    """The stack as a cryo_ekv card for its own temperature. No value in it is fitted."""
    gamma = np.sqrt(2 * elementary_charge * SILICON * stack.well) / stack.cox
    flat_band = -stack.well_level
    phi = stack.gap - stack.kt * np.log(stack.states / stack.well) - flat_band
    return LONG_CHANNEL | {
        "type": -1,
        "tnom": stack.kelvin - zero_Celsius,
        "t_tail": 1,
        "sharpness": 12,
        "tox": stack.oxide,
        "nsub": stack.well,
        "gamma": gamma,
        "vto": flat_band + phi + gamma * np.sqrt(phi),
        "n_buried": stack.boron - stack.well,
        "x_buried": stack.depth,
    }


def closed_form(stack, v_channel=0.0):
    """cryo_ekv's mobile charge in C/m^2, from its conductance. GATE is from the channel."""
    vds = -1e-5
    bias = biases(GATE + v_channel, v_channel + vds, vs=v_channel)
    return Evaluator(card(stack)).current(SIZE, stack.kelvin, bias) / (LONG_CHANNEL["u0"] * vds)


def numerical(stack, v_channel=0.0):
    return solve(stack, GATE + v_channel, v_channel).holes


def comparable(exact):
    """From weak inversion up. A deep layer never empties, and near what it keeps the curve is too flat
    for a distance in gate voltage to mean anything."""
    return exact > max(WEAK, min(100 * exact[0], exact[-1] / 10))


def gate_error(holes, exact):
    """How far one curve lies from the other along the gate axis, in volts."""
    within, on = comparable(exact), holes > 1e-4 * WEAK
    gate_for = make_interp_spline(np.log(holes[on]), GATE[on], k=1)
    return gate_for(np.log(exact[within])) - GATE[within]


def slope_factor(stack, holes):
    """Thermal voltages on the gate for each e-fold of mobile charge."""
    return -1 / (stack.kt * np.gradient(np.log(holes), GATE))


def delay(stack, holes):
    """The delayed turn-off's interval in volts and its mean slope factor: 0 and NaN if there is none.

    It starts where the slope factor has doubled from its least. It ends where the surface channel
    takes over, at the bottom of the dip that follows, if that dip is a tenth deep or more.
    """
    factor = slope_factor(stack, holes)
    steepest = factor.argmin()
    dips, _ = find_peaks(-np.log(factor[steepest:]), prominence=0.1)
    if not len(dips):
        return 0.0, np.nan
    start = np.flatnonzero(factor < 2 * factor[steepest])[-1]
    end = steepest + dips[-1]
    if end <= start:
        return 0.0, np.nan
    interval = GATE[start] - GATE[end]
    return interval, interval / (stack.kt * np.log(holes[end] / holes[start]))


def draw_curves(charge, slope, error):
    for index, stack in enumerate([Stack(boron=5e22), Stack(boron=7e22), Stack(boron=9e22)]):
        holes, exact, colour = closed_form(stack), numerical(stack), f"C{index}"
        miss = gate_error(holes, exact)
        print(
            f"{stack.boron / 1e6:.0e} cm^-3: within {1e3 * np.abs(miss).max():.1f} mV of Poisson's equation"
        )
        charge.semilogy(GATE, holes, colour, label=f"{stack.boron / 1e22:g}e16 cm$^{{-3}}$")
        charge.semilogy(GATE[::6], exact[::6], colour + ".")
        on = comparable(exact)
        slope.semilogy(GATE[on], slope_factor(stack, holes)[on], colour)
        slope.semilogy(GATE[on][::3], slope_factor(stack, exact)[on][::3], colour + ".")
        error.plot(GATE[on], 1e3 * miss, colour)
    charge.set(ylabel="Mobile charge, C/m$^2$", ylim=(WEAK, 1e-2))
    slope.set(ylabel="Slope factor")
    error.set(ylabel="Gate voltage error, mV", ylim=(-20, 20))
    charge.legend(title="Boron")
    for axes in (charge, slope, error):
        axes.set(xlabel="Gate voltage, V", xlim=(-3, 1))


def draw_sweep(field, interval, slope):
    label, unit, values = SWEEPS[field]
    stacks = [replace(Stack(), **{field: unit * value}) for value in values]
    for curve, style in ((closed_form, "k-"), (numerical, "ko")):
        volts, factors = zip(*(delay(stack, curve(stack)) for stack in stacks), strict=True)
        interval.plot(values, volts, style)
        slope.plot(values, factors, style)
    interval.set(xlabel=label, ylabel="Delayed turn-off interval, V")
    slope.set(xlabel=label, ylabel="Its mean slope factor", xlim=interval.get_xlim())


def main(plot="delayed_turn_off.png"):
    figure = Figure(figsize=(13, 10), layout="constrained")
    curves, intervals, slopes = figure.subplots(3, 3)
    draw_curves(*curves)
    for column in zip(SWEEPS, intervals, slopes, strict=True):
        draw_sweep(*column)
    figure.suptitle(
        "Buried-channel PMOS at 77 K: closed form (lines) and Poisson's equation (dots)\n"
        "Unless varied: 7e16 cm$^{-3}$ of boron, 200 nm deep, under 25 nm of oxide"
    )
    figure.savefig(plot)


if __name__ == "__main__":
    main(*sys.argv[1:])
