"""The temperature parameters that BSIM3 and BSIM4 share, and cards with them changed."""

import math
from collections.abc import Iterable, Mapping

from pycryo.processes.foundry.core import Model, Settings
from pycryo.units import ZERO_CELSIUS_K

DEFAULTS = {
    "kt1": -0.11, "kt1l": 0.0, "kt2": 0.022, "ute": -1.5,
    "ua1": 4.31e-9, "ub1": -7.61e-18, "uc1": -5.6e-11, "at": 3.3e4, "prt": 0.0,
}  # fmt: skip
"""BSIM3's, from its manual."""

FLOOR_C = -40
"""Foundries qualify their cards down to this temperature."""

FLOOR_K = FLOOR_C + ZERO_CELSIUS_K

_OTHER_LINEAR_TERMS = ("ud1", "tvoff", "tnfactor", "teta0")
_TYPICAL_SLOPE_FACTOR = 1.4
_EPS_OXIDE = 3.453e-11
_VOLTS_PER_KELVIN = 8.617e-5


def has_relative_uc(card: Model) -> bool:
    """In these mobility models UC is in 1/V, and elsewhere in m/V^2."""
    return card.number("mobmod", -1) == (1 if card.family == "BSIM4" else 3)


def temperature_mode(card: Model) -> int:
    """Where this is not 0, UA1, UB1, UC1, AT and PRT are relative changes, and mostly per kelvin."""
    return round(card.number("tempmod", 0)) if card.family == "BSIM4" else 0


def default(card: Model, name: str) -> float:
    if name == "uc1" and has_relative_uc(card):
        return -0.056
    if card.family == "BSIM4" and name in ("ua1", "ub1"):
        return 1e-9 if name == "ua1" else -1e-18
    return DEFAULTS.get(name, 0.0)


def with_values(card: Model, values: Mapping[str, float]) -> Settings:
    """Settings that give each parameter one value for every size."""
    settings = dict.fromkeys(_with_size_terms(card, values), "0")
    settings |= {name: repr(float(each)) for name, each in values.items()}
    if values.get("prt") and card.family == "BSIM4" and not temperature_mode(card):
        # PRT is added to both of these. BSIM4 stops each at zero, but in a check that ngspice skips
        # whenever the card has the name of the last one that it checked.
        nominal_k = card.number("tnom", 27) + ZERO_CELSIUS_K
        least = f"({values['prt']:.10g})*(1-(temper+{ZERO_CELSIUS_K})/{nominal_k:.10g})"
        for name, usual in {"rdsw": 200, "rdswmin": 0}.items():
            if _with_size_terms(card, [name]) == [name]:
                settings[name] = f"{{max({card.expression(name, usual)},{least})}}"
    return settings


def without_transport_laws(card: Model) -> Settings:
    """When cold, these laws can make the saturation velocity negative, which BSIM refuses."""
    return with_values(card, dict.fromkeys(("ute", "ua1", "ub1", "uc1", "at", "prt"), 0))


def at_the_floor(card: Model) -> Settings:
    """Settings that change nothing above `FLOOR_C`, and below it keep a BSIM4 card nearly as it is there.

    ngspice cannot give one BSIM4 instance its own temperature, so each coefficient is scaled instead.
    """
    nominal = card.number("tnom", 27)
    celsius = f"min(temper,{FLOOR_C})"
    kelvin, nominal_k = f"({celsius}+{ZERO_CELSIUS_K})", nominal + ZERO_CELSIUS_K
    settings = {}
    for name in _with_size_terms(card, [*DEFAULTS, *_OTHER_LINEAR_TERMS]):
        if name.endswith("ute"):
            span, law = math.log(FLOOR_K / nominal_k), f"ln({kelvin}/{nominal_k:.10g})"
        else:
            span, law = FLOOR_C - nominal, f"({celsius}-({nominal:.10g}))"
        value = card.number(name, math.nan if name in card.settings else default(card, name))
        if math.isnan(value):
            settings[name] = f"{{{card.expression(name, 0)}*({span:.12g})/{law}}}"
        elif value:
            settings[name] = f"{{{value * span:.12g}/{law}}}"

    # BSIM's swing would follow kT/q to 1 mV a decade. Trap capacitance holds it up, and the offset
    # voltage undoes what that capacitance does to the level of the current.
    colder = f"{FLOOR_K:.10g}/{kelvin}"
    oxide = _EPS_OXIDE / card.oxide_m
    swing = _TYPICAL_SLOPE_FACTOR * _VOLTS_PER_KELVIN * FLOOR_K
    settings["cit"] = f"{{{card.expression('cit', 0)}+{_TYPICAL_SLOPE_FACTOR * oxide:.6g}*({colder}-1)}}"
    settings["voff"] = f"{{{card.expression('voff', -0.08)}-{swing:.6g}*ln({colder})}}"
    return settings


def _with_size_terms(card: Model, names: Iterable[str]) -> list[str]:
    terms = ((axis + name, not axis) for name in names for axis in ("", "l", "w", "p"))
    return [name for name, is_plain in terms if is_plain or name in card.settings]
