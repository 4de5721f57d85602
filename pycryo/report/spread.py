"""The distribution of each figure over Monte Carlo samples, as numbers and as a table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pycryo.benches.points import Array
from pycryo.processes import Transistor
from pycryo.report.tables import Column
from pycryo.units import format_si


@dataclass(frozen=True)
class Spread:
    """Over the `count` samples that have the figure, in its unit. `std` needs two of them."""

    count: int
    mean: float | None = None
    std: float | None = None
    min: float | None = None
    median: float | None = None
    max: float | None = None

    @classmethod
    def of(cls, values: Array) -> "Spread":
        found = values[np.isfinite(values)]
        if not len(found):
            return cls(0)
        std = float(found.std(ddof=1)) if len(found) > 1 else None
        return cls(len(found), float(found.mean()), std, *np.quantile(found, [0, 0.5, 1]).tolist())

    def cell(self, unit: str) -> str:
        if self.mean is None:
            return "-"
        deviation = "" if self.std is None else f" ± {format_figure(self.std, unit, 3)}"
        return format_figure(self.mean, unit) + deviation


def format_figure(value: float, unit: str, digits: int = 4) -> str:
    return f"{value:.{digits}g} {unit}".strip() if unit in ("", "/V") else format_si(value, unit, digits)


def spread_cells(figures: Mapping[str, Array], columns: Sequence[Column]) -> dict[str, list[str]]:
    """For `tables.aligned`, from arrays with a row for each condition and a column for each sample."""
    return {each.heading: [Spread.of(row).cell(each.unit) for row in figures[each.key]] for each in columns}


def mismatch_basis(transistors: Iterable[Transistor]) -> list[str]:
    """Where the cards, and so their mismatch figures, come from."""
    devices: dict[str, list[str]] = {}
    for each in transistors:
        devices.setdefault(each.origin or "the card does not say where it comes from", []).append(each.device)
    return [f"{' and '.join(names)}: {origin}" for origin, names in devices.items()]
