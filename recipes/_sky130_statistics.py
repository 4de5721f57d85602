"""Mismatch and flicker noise of the sky130 cards. Neither has been measured cold.

Martin, Bucher and Enz give the directions: on cooling, matching and flicker noise worsen, but for the
threshold and the flicker noise of a buried-channel PMOS. The sizes of those changes are assumptions.
"""

import math

from pycryo.fitting.cardtext import values_of, with_values
from pycryo.processes import Transistor

# SkyWater's standard deviations of one transistor of 1 um^2: threshold in volts, and relative oxide thickness.
_SIGMAS = {
    "nfet_01v8": (3.356e-3, 3.443e-3),
    "pfet_01v8": (5.856e-3, 4.443e-3),
    "nfet_01v8_lvt": (5.456e-3, 3.443e-3),
    "pfet_01v8_lvt": (1.389e-2, 3.689e-3),
}
_PAIR_PER_METRE = math.sqrt(2) * 1e-6
_TREND = "with an assumed change on cooling, in the direction that Martin et al. found (not measured cold)"


def with_statistics(transistor: Transistor) -> Transistor:
    card = values_of(transistor)
    threshold, oxide = (sigma * _PAIR_PER_METRE for sigma in _SIGMAS[transistor.device])
    mismatch = {
        "avto": threshold,
        "akp": oxide,
        "agamma": oxide * card["gamma"],
        "avto_cold": 0.3 * card["type"],
        "akp_cold": 0.5,
        "agamma_cold": 0.3,
    }
    return with_values(transistor, mismatch, "mismatch", f"SkyWater's room-temperature figures, {_TREND}")
