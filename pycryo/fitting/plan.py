"""Which parameters of cryo_ekv are fitted, in which stage, and what is sensible for each.

Names, units and hard limits belong to the Verilog-A. This table adds experience: a typical value,
a spread, and what the data must vary before the parameter can be told from the others.
The spreads of the size effects were chosen by leaving out each size of the four sky130 devices in turn:
the narrow ones belong to terms that would otherwise chase one transistor's scatter.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Flag, IntEnum, auto

import numpy as np

from pycryo.measured import DataSet


class Stage(IntEnum):
    LEVEL = 1  # threshold and mobility, at each size and temperature
    SHAPE = 2  # swing, body effect, field dependence, saturation
    DETAIL = 3


class Varied(Flag):
    """What a set of measurements covers."""

    NOTHING = 0
    L = auto()
    W = auto()
    T = auto()
    MANY_L = auto()
    MANY_W = auto()
    MANY_T = auto()
    L_AT_TWO_T = auto()
    W_AT_TWO_T = auto()
    COLD = auto()
    FROZEN_BODY = auto()
    BODY_BIAS = auto()


@dataclass(frozen=True)
class Knob:
    """`typical` None stands for the model's default. `within` narrows the model's own limits."""

    name: str
    stage: Stage
    needs: Varied
    spread: float
    typical: float | None = None
    log: bool = False
    within: tuple[float, float] = (-np.inf, np.inf)


def varied(data_sets: Sequence[DataSet]) -> Varied:
    def levels(values: Sequence[float]) -> int:
        """How many values differ by more than a tenth."""
        return 1 + int(np.sum(np.diff(np.log(sorted(values))) > 0.1))

    def at_two_temperatures(size: str) -> bool:
        groups = [[getattr(data, size) for data in data_sets if data.temperature == t] for t in set(kelvins)]
        return levels(kelvins) > 1 and sum(levels(group) > 1 for group in groups) > 1

    kelvins = [data.temperature for data in data_sets]
    lengths, widths = levels([data.l for data in data_sets]), levels([data.w for data in data_sets])
    facts = {
        Varied.L: lengths > 1,
        Varied.W: widths > 1,
        Varied.T: levels(kelvins) > 1,
        Varied.MANY_L: lengths > 2,
        Varied.MANY_W: widths > 2,
        Varied.MANY_T: levels(kelvins) > 2,
        Varied.L_AT_TWO_T: at_two_temperatures("l"),
        Varied.W_AT_TWO_T: at_two_temperatures("w"),
        Varied.COLD: min(kelvins) < 120,
        Varied.FROZEN_BODY: min(kelvins) < 30,
        Varied.BODY_BIAS: any(curve.vb.any() for data in data_sets for curve in data.curves),
    }
    return Varied(sum(flag.value for flag, holds in facts.items() if holds))


LEVEL, SHAPE, DETAIL = Stage
ANY, L, W, T = Varied.NOTHING, Varied.L, Varied.W, Varied.T
LT, WT, COLD = Varied.L_AT_TWO_T, Varied.W_AT_TWO_T, Varied.COLD

KNOBS = (
    # Size
    Knob("dl", DETAIL, Varied.MANY_L, 0.06),
    Knob("dw", DETAIL, Varied.MANY_W, 0.06),
    Knob("l_pocket", DETAIL, Varied.MANY_L, 2.5, 0.8, log=True),
    Knob("l_field", DETAIL, Varied.MANY_L, 1.2, 0.25, log=True),
    Knob("w_edge", DETAIL, Varied.MANY_W, 0.4, 1.5, log=True),
    # Swing
    Knob("t_tail", SHAPE, COLD, 1, log=True),
    Knob("t_tail_l", DETAIL, COLD | LT, 0.5),
    Knob("nuo", SHAPE, ANY, 0.3, 1.05),
    Knob("nuo_l", DETAIL, Varied.MANY_L, 0.7),
    Knob("nuo_sce", SHAPE, L, 0.7),
    Knob("nuo_body", SHAPE, Varied.BODY_BIAS, 0.7),
    # Threshold
    Knob("vto", LEVEL, ANY, 0.5),
    Knob("vto_l", LEVEL, L, 0.15),
    Knob("vto_sce", SHAPE, Varied.MANY_L, 0.06),
    Knob("vto_w", LEVEL, W, 0.15),
    Knob("vto_wl", DETAIL, W | L, 0.04),
    Knob("vto_cold", LEVEL, T, 0.3),
    Knob("vto_l_cold", SHAPE, LT, 0.025),
    Knob("vto_sce_cold", DETAIL, LT | Varied.MANY_L, 0.02),
    Knob("vto_w_cold", DETAIL, WT, 0.05),
    Knob("vto_wl_cold", DETAIL, LT | WT, 0.05),
    Knob("vto_corner", DETAIL, Varied.MANY_W, 0.04),
    Knob("t_level", DETAIL, Varied.MANY_T, 0.7, log=True),
    Knob("gamma", SHAPE, ANY, 0.5, log=True),
    Knob("gamma_l", DETAIL, Varied.MANY_L, 0.5),
    Knob("gamma_sce", SHAPE, L, 0.7),
    Knob("gamma_w", DETAIL, W, 0.3),
    Knob("gamma_cold", DETAIL, T, 0.2),
    Knob("dibl", DETAIL, ANY, 1.5, 0.002, log=True, within=(0, 0.3)),
    Knob("dibl_l", DETAIL, Varied.MANY_L, 1.5, 0.005, log=True, within=(0, 0.3)),
    Knob("dibl_sce", SHAPE, L, 1.5, 0.02, log=True, within=(0, 0.8)),
    Knob("dibl_w", DETAIL, W, 0.3),
    Knob("dibl_cold", DETAIL, T, 0.4),
    Knob("dibl_body", DETAIL, Varied.BODY_BIAS, 0.2),
    Knob("dibl_knee", DETAIL, ANY, 1.5, 3, log=True),
    # Mobility
    Knob("u0", LEVEL, ANY, 1, log=True),
    Knob("u0_l", LEVEL, L, 1),
    Knob("u0_sce", DETAIL, Varied.MANY_L, 0.5),
    Knob("u0_w", LEVEL, W, 0.3),
    Knob("u0_wl", DETAIL, W | L, 0.06),
    Knob("u0_l_cold", SHAPE, LT, 0.5),
    Knob("u0_w_cold", DETAIL, WT, 0.06),
    Knob("u0_stress", DETAIL, Varied.MANY_L, 0.07),
    Knob("u0_stress_cold", DETAIL, LT | Varied.MANY_L, 0.5),
    Knob("u0_corner", DETAIL, Varied.MANY_W, 0.4),
    Knob("u0_corner_cold", DETAIL, WT | Varied.MANY_W, 0.06),
    Knob("bex", LEVEL, T, 0.3),
    Knob("t_phonon", DETAIL, Varied.MANY_T, 0.7, log=True),
    Knob("phonon_exp", DETAIL, ANY, 0.15),
    Knob("roughness", SHAPE, ANY, 1.5, log=True),
    Knob("roughness_cold", SHAPE, T, 0.7),
    Knob("eta_scale", DETAIL, Varied.BODY_BIAS, 0.5, log=True),
    Knob("coulomb", SHAPE, ANY, 1.5, 0.2, log=True),
    Knob("coulomb_l", DETAIL, L, 2),
    Knob("coulomb_w", DETAIL, W, 0.7),
    Knob("coulomb_cold", SHAPE, T, 1.5, 1),
    Knob("coulomb_exp", DETAIL, ANY, 0.5),
    Knob("v_screen", DETAIL, ANY, 1.5, log=True),
    Knob("v_screen_cold", DETAIL, T, 1.5, -1),
    # Series resistance and barrier
    Knob("rsd", SHAPE, ANY, 1, 3e-4, log=True),
    Knob("rsd_w", DETAIL, W, 0.12),
    Knob("rsd_cold", DETAIL, T, 0.5),
    Knob("rsd_gate", DETAIL, ANY, 0.7),
    Knob("frozen", DETAIL, COLD, 2, 0.2, log=True),
    Knob("hafez_onset", DETAIL, COLD, 0.7, log=True),
    Knob("barrier", DETAIL, COLD, 2, 0.1, log=True),
    Knob("v_barrier", DETAIL, COLD, 0.7, log=True),
    # Saturation
    Knob("vsat", SHAPE, ANY, 0.5, log=True),
    Knob("vsat_l", DETAIL, Varied.MANY_L, 0.3),
    Knob("vsat_w", DETAIL, W, 0.3),
    Knob("vsat_cold", SHAPE, T, 0.3, 0.2),
    Knob("knee", DETAIL, ANY, 0.5, 1.6, within=(0.3, 2.5)),
    Knob("sharpness", DETAIL, ANY, 2),
    Knob("sharpness_l", DETAIL, L, 1),
    Knob("sharpness_cold", DETAIL, T, 0.7),
    Knob("lambda", SHAPE, ANY, 1, log=True),
    Knob("lambda_exp", DETAIL, L, 0.4, 0.7),
    Knob("lambda_cold", DETAIL, T, 0.7),
    Knob("v_lambda", DETAIL, ANY, 1, log=True),
    # Impact ionisation
    Knob("impact", DETAIL, ANY, 2, 1, log=True),
    Knob("v_impact", DETAIL, ANY, 0.5, log=True),
    Knob("v_impact_cold", DETAIL, T, 0.3),
    Knob("r_body", DETAIL, Varied.FROZEN_BODY, 2, 30, log=True),
    Knob("v_kink", DETAIL, Varied.FROZEN_BODY, 0.7, log=True),
)

SCALED_BY = {
    "dl": "l_ref",
    "l_pocket": "l_ref",
    "l_field": "l_ref",
    "barrier": "l_ref",
    "dw": "w_ref",
    "w_edge": "w_ref",
}
"""Lengths whose typical value and spread are multiples of the reference size."""
