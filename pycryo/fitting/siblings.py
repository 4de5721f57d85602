"""What one device type may borrow from another of the same polarity, where its own data are silent."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pycryo.fitting.plan import Varied, varied
from pycryo.fitting.solver import Card
from pycryo.fitting.strategy import FittedCard
from pycryo.measured import DataSet

# The shapes of the temperature laws. Their sizes (the _cold parameters) belong to each implant.
_TEMPERATURE_LAWS = ("t_level", "t_tail", "bex", "t_phonon", "vsat_cold", "roughness_cold")
_CAPACITANCES = ("dlc", "dlc_wl", "dwc", "cov", "cov_bias", "v_overlap", "v_overlap_width", "cgbo")


@dataclass(frozen=True)
class Loan:
    values: Card
    notes: tuple[str, ...]


def borrow(device: str, data: Mapping[str, Sequence[DataSet]], cards: Mapping[str, FittedCard]) -> Loan:
    """Priors from the sibling with the most temperatures that `device` lacks, and from one with C-V data."""
    own = data[device]
    siblings = [name for name in data if name != device and data[name][0].polarity == own[0].polarity]
    values: Card = {}
    notes = []

    def lacking(sibling: str) -> list[float]:
        theirs = sorted({each.temperature for each in data[sibling] if each.curves})
        return [t for t in theirs if all(abs(math.log(t / each.temperature)) > 0.2 for each in own)]

    lender = max(siblings, key=lambda name: len(lacking(name)), default=None)
    if lender and lacking(lender) and (laws := _known_laws(data[lender], cards[lender])):
        values |= laws
        temperatures = ", ".join(f"{kelvin:g}" for kelvin in lacking(lender))
        notes.append(f"temperature laws borrowed from {lender}, measured at {temperatures} K")

    lender = next((name for name in siblings if any(each.capacitances for each in data[name])), None)
    if lender and not any(each.capacitances for each in own):
        values |= {name: value for name, value in cards[lender].values.items() if name in _CAPACITANCES}
        notes.append(f"gate capacitances borrowed from {lender}")
    elif not any(each.capacitances for each in own):
        notes.append("no C-V data, so capacitances that were not given are assumed")
    return Loan(values, tuple(notes))


def _known_laws(data_sets: Sequence[DataSet], card: FittedCard) -> Card:
    """From one temperature, a card knows no more than its band tail."""
    several = Varied.T in varied([data for data in data_sets if data.curves])
    names = [name for name in _TEMPERATURE_LAWS if several or card.origins[name] == "fitted"]
    return {name: card.values[name] for name in names}
