"""The fit of a card's oxide and overlap capacitances to C-V curves, once its currents are known."""

from collections.abc import Mapping, Sequence

import numpy as np

from pycryo.errors import InputError
from pycryo.fitting.evaluator import BODY, GATE, Evaluator, biases
from pycryo.fitting.solver import Card, Prior, solve
from pycryo.measured import CapacitanceCurve, DataSet
from pycryo.measured.records import Floats

EPS_OXIDE = 3.9 * 8.8541878128e-12

TYPICAL = {"cov": 2e-10, "cov_bias": 5e-11, "cj": 1e-3, "cjsw": 1e-10, "cjswg": 2e-10}
"""Ordinary values for bulk CMOS, so that a card without C-V data still gives a plausible delay."""

_STEP_V = 1e-3
_OXIDES_M = (3e-10, 1e-6)


def gate_capacitance(model: Evaluator, data: DataSet, curve: CapacitanceCurve) -> Floats:
    """The model's value of what the curve measured."""
    held = curve.biases
    vs = held.get("vs", 0.0)
    vd, vb = (held.get(pin, vs + held.get(pin + "s", 0.0)) for pin in ("vd", "vb"))
    bias = np.vstack([biases(curve.vg + step, vd, vb, vs) for step in (-_STEP_V, _STEP_V)])
    pins = (GATE, BODY) if curve.kind == "cgc" else (GATE,)
    charge = sum(model.charge({"w": data.w, "l": data.l}, data.temperature, bias, pin) for pin in pins)
    return np.asarray(np.diff(np.reshape(charge, (2, -1)), axis=0)[0] / (2 * _STEP_V))


def oxide_thickness(data_sets: Sequence[DataSet]) -> float:
    """From the peak capacitance of the longest gate, where overlaps matter least."""
    data = max((each for each in data_sets if each.capacitances), key=lambda each: each.l)
    peak = max(float(curve.capacitance.max()) for curve in data.capacitances)
    product = EPS_OXIDE * data.w * data.l
    if not product / _OXIDES_M[1] <= peak <= product / _OXIDES_M[0]:
        raise InputError(
            f"{data.capacitances[0].path}: no oxide gives {data.label} a gate capacitance of {peak:.3g} F. "
            "Check its size, multiplicity and units, and take the pads' capacitance off."
        )
    return product / peak


def fit_capacitances(data_sets: Sequence[DataSet], card: Card, fixed: Mapping[str, float]) -> Card:
    """The fitted values of the capacitance parameters that are not `fixed`."""
    curves = [(data, curve) for data in data_sets for curve in data.capacitances]

    def residuals(trial: Mapping[str, float]) -> Floats:
        model = Evaluator(trial)
        return np.concatenate(
            [
                (gate_capacitance(model, data, curve) - curve.capacitance)
                / (np.abs(curve.capacitance).max() * np.sqrt(len(curve.vg) * len(curves)))
                for data, curve in curves
            ]
        )

    priors = [
        Prior("dlc", 0, 0.3 * card["l_ref"]),
        Prior("cov", TYPICAL["cov"], 2e-10, low=0),
        Prior("cov_bias", TYPICAL["cov_bias"], 2e-10, low=0),
        Prior("v_overlap", -0.5, 0.5, high=0),
        Prior("v_overlap_width", 0.4, 0.7, log=True),
    ]
    if len({data.w for data, _ in curves}) > 1:
        priors.append(Prior("dwc", 0, 0.3 * card["w_ref"]))
        if len({(data.w, data.l) for data, _ in curves}) > 3:
            priors.append(Prior("dlc_wl", 0, 0.1 * card["l_ref"]))
        if any(curve.kind == "cgg" for _, curve in curves):
            priors.append(Prior("cgbo", 0, 1e-9, low=0))
    priors = [prior for prior in priors if prior.name not in fixed]
    # A C-V structure is another transistor, with a threshold of its own that the card must not learn.
    free = [*priors, Prior("vto", card["vto"], 0.1)]
    start = card | {prior.name: prior.centre for prior in free}
    found = solve(residuals, start, free, pull=1e-6, steps=50).card
    return {prior.name: found[prior.name] for prior in priors}
