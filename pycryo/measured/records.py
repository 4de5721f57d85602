"""What the readers return. Everything is in SI units, for one transistor (m = 1)."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pycryo.units import format_size

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Swept = Literal["vg", "vd"]
CapacitanceKind = Literal["cgc", "cgg"]


@dataclass(frozen=True)
class Finding:
    """Something in a file that the user should know, and the number of points that it concerns."""

    path: Path
    kind: str
    count: int
    message: str

    def __str__(self) -> str:
        return f"{self.path}: {self.message}"


@dataclass(frozen=True, eq=False)
class Curve:
    """One sweep, ordered from off to on. Voltages are relative to the source; signs are physical.

    `usable` is False at spikes, dropouts and compliance-limited points. `noise` is the one-sigma
    uncertainty of `id` at each point.
    """

    vg: Floats
    vd: Floats
    vb: Floats
    id: Floats
    ib: Floats | None
    swept: Swept
    path: Path
    usable: Mask
    noise: Floats
    ig: Floats | None = None

    @property
    def sweep(self) -> Floats:
        """The voltage that was swept."""
        return self.vg if self.swept == "vg" else self.vd


@dataclass(frozen=True, eq=False)
class CapacitanceCurve:
    """Gate capacitance against rising gate voltage, with the other terminals' fixed `biases`.

    `kind` is "cgc" for gate to source and drain, "cgg" for the whole gate, or None if unknown.
    """

    vg: Floats
    capacitance: Floats
    kind: CapacitanceKind | None
    path: Path
    biases: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class DataSet:
    """All that one source measured on one transistor at one temperature. `polarity` is -1 for PMOS."""

    device: str
    polarity: int
    w: float
    l: float
    temperature: float
    source: str
    curves: tuple[Curve, ...]
    findings: tuple[Finding, ...] = ()
    capacitances: tuple[CapacitanceCurve, ...] = ()

    @property
    def label(self) -> str:
        return f"{self.device} {format_size(self.w, self.l)} at {self.temperature:g} K"
