"""Where HSPICE's MOSFET cards and ngspice's differ, and what ngspice would refuse."""

from collections.abc import Callable
from dataclasses import replace

from pycryo.errors import InputError
from pycryo.processes.foundry.core import Model

_NGSPICE_LEVELS = (1, 2, 3, 4, 5, 6, 8, 9, 10, 14, 49, 54, 55, 56, 57, 58, 60, 68, 73)
_HSPICE_STRICT_BSIM3 = 53
# BSIM stops at these, without saying where they are.
_POSITIVE = ("tox", "toxe", "toxm", "toxp", "xj", "nch", "ndep", "nsub", "u0", "vsat", "pclm")
# Each mask offset, with the parameters that take twice their value off the same dimension.
_MASK_OFFSETS = {"xl": ("lint", "dlc"), "xw": ("wint", "dwc")}


def for_ngspice(card: Model, place_of: Callable[[str], str]) -> Model:
    if not card.is_mosfet:
        return card
    level, settings = card.number("level", 1), dict(card.settings)
    if level == _HSPICE_STRICT_BSIM3:
        level, settings["level"] = 49, "49"
    if level not in _NGSPICE_LEVELS:
        raise InputError(
            f"{place_of('level')}: ngspice has no MOSFET of level {level:g}. Use BSIM3 (49) or BSIM4 (54)."
        )
    for name in _POSITIVE if level in (8, 14, 49, 54) else ():
        if card.number(name, 1) <= 0 and not any(axis + name in settings for axis in "lwp"):
            raise InputError(f"{place_of(name)}: {name} must be positive, not {settings[name]}.")
    if level in (8, 49) and settings.get("version", "").startswith(("3.0", "3.1")):
        # These versions would ignore XL and XW, and so simulate another size.
        for offset, (current, charge) in _MASK_OFFSETS.items():
            if card.number(offset, 1) != 0 and offset in settings:
                for name in [current, *([charge] if charge in settings else [])]:
                    settings[name] = f"{{{card.expression(name, 0)}-{card.expression(offset, 0)}/2}}"
            settings.pop(offset, None)
    return replace(card, settings=settings)
