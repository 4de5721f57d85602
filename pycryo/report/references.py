"""Reference frequencies for rings: the shipped ones and the user's, and how far a result is from them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pycryo import units
from pycryo.benches.ring import Ring, RingPoint
from pycryo.errors import InputError
from pycryo.measured.tables import Table, read_table
from pycryo.processes import Process
from pycryo.resources import CIRCUITS_DIR

DEFAULT_TOLERANCE_PERCENT = 5.0
_SHIPPED = CIRCUITS_DIR / "references"
_SAME_KELVIN = 0.2  # 27 Celsius is 300 K
_TEMPERATURE = ("temperature", "temp", "t")
_FREQUENCY = ("frequency", "freq", "f", "fosc")
_SETTINGS = {  # a setting's key: its column's names, unit and check
    "stages": (("stages",), "", units.parse_stages),
    "vdd_v": (("vdd", "supply"), "V", units.parse_supply),
    "wn_m": (("wn",), "m", units.parse_length),
    "wp_m": (("wp",), "m", units.parse_length),
    "l_m": (("l", "length"), "m", units.parse_length),
    "cload_f": (("cload",), "F", units.parse_capacitance),
    "rsupply_ohm": (("rsupply",), "ohm", units.parse_resistance),
}


@dataclass(frozen=True, kw_only=True)
class Reference:
    """A frequency from elsewhere. `settings` holds what its row says of the ring, by JSON key."""

    temperature_k: float
    frequency_hz: float
    kind: str
    source: str
    tolerance_percent: float
    settings: Mapping[str, float]
    shipped: bool = False


@dataclass(frozen=True)
class Comparison:
    """A reference beside the simulation of the ring that it describes."""

    reference: Reference
    ring: Ring
    point: RingPoint

    @property
    def error_percent(self) -> float | None:
        simulated = self.point.frequency_hz
        return None if simulated is None else 100 * (simulated / self.reference.frequency_hz - 1)

    @property
    def passed(self) -> bool:
        return self.error_percent is not None and abs(self.error_percent) <= self.reference.tolerance_percent

    def to_dict(self) -> dict[str, Any]:
        reference, point = self.reference, self.point.to_dict()
        return {
            "temperature_k": reference.temperature_k,
            "reference_hz": reference.frequency_hz,
            "frequency_hz": self.point.frequency_hz,
            "error_percent": self.error_percent,
            "tolerance_percent": reference.tolerance_percent,
            "passed": self.passed,
            "kind": reference.kind,
            "source": reference.source,
            "shipped": reference.shipped,
            **self.ring.to_dict(),
            **{
                key: point[key]
                for key in ("status", "conditions", "extrapolated", "conditions_reason", "reason")
            },
        }


@dataclass(frozen=True, kw_only=True)
class RatioComparison:
    """f(temperature) / f(base temperature) beside an estimate of it."""

    temperature_k: float
    base_temperature_k: float
    ratio: float
    reference_ratio: float
    lowest_ratio: float
    highest_ratio: float
    passed: bool
    kind: str
    source: str


def with_settings(ring: Ring, settings: Mapping[str, float]) -> Ring:
    """The ring with these settings in place of its own."""
    stage = {key: value for key, value in settings.items() if hasattr(ring.stage, key)}
    return Ring(
        stage=replace(ring.stage, **stage),
        stages=int(settings.get("stages", ring.stages)),
        rsupply_ohm=settings.get("rsupply_ohm", ring.rsupply_ohm),
    )


def read_references(path: Path, process: Process, tolerance_percent: float | None) -> list[Reference]:
    """The user's rows for this process. A tolerance given here overrides the file's."""
    table = read_table(path, expect=(*_TEMPERATURE, *_FREQUENCY))
    references = _references(table, process)
    if not references:
        named = ", ".join(dict.fromkeys(table.texts("process")))
        raise InputError(
            f"{path} has rows for {named} but none for {process.name}. "
            "Choose that process, or remove the file's process column."
        )
    if tolerance_percent is None:
        return references
    return [replace(each, tolerance_percent=tolerance_percent) for each in references]


def shipped_references(process: Process, ring: Ring) -> list[Reference]:
    """The shipped frequencies of exactly this ring."""
    references = _references(read_table(_SHIPPED / "ring.csv", expect=_FREQUENCY), process)
    return [replace(each, shipped=True) for each in references if with_settings(ring, each.settings) == ring]


def shipped_ratios(process: Process, ring: Ring, points: Sequence[RingPoint]) -> list[RatioComparison]:
    """The shipped ratios of this ring for which both temperatures gave a frequency."""
    table = read_table(_SHIPPED / "ring-ratios.csv", expect=("ratio",))
    found = []
    for row, settings in _rows_for(table, process).items():
        kelvin, base_kelvin = (
            float(table.numbers(name, unit="K")[row]) for name in ("temperature", "base_temperature")
        )
        point, base = point_at(points, kelvin), point_at(points, base_kelvin)
        if (
            point
            and base
            and point.frequency_hz
            and base.frequency_hz
            and with_settings(ring, settings) == ring
        ):
            ratio = point.frequency_hz / base.frequency_hz
            expected, lowest, highest = (
                float(table.numbers(name)[row]) for name in ("ratio", "lowest", "highest")
            )
            found.append(
                RatioComparison(
                    temperature_k=kelvin,
                    base_temperature_k=base_kelvin,
                    ratio=ratio,
                    reference_ratio=expected,
                    lowest_ratio=lowest,
                    highest_ratio=highest,
                    passed=lowest <= ratio <= highest,
                    kind=table.texts("kind")[row],
                    source=table.texts("source")[row],
                )
            )
    return found


def point_at(points: Sequence[RingPoint], temperature_k: float) -> RingPoint | None:
    nearest = min(points, key=lambda point: abs(point.temperature_k - temperature_k))
    return nearest if abs(nearest.temperature_k - temperature_k) <= _SAME_KELVIN else None


def parse_tolerance(value: units.Value, name: str = "tolerance") -> float:
    percent = units.parse_value(value, name, "%")
    if percent <= 0:
        raise InputError(f"{name} must be a percentage above zero, not {value}.")
    return percent


def _references(table: Table, process: Process) -> list[Reference]:
    kelvin = table.numbers(*_TEMPERATURE, unit="K")
    hertz = table.numbers(*_FREQUENCY, unit="Hz")
    tolerances = table.texts("tolerance_percent", "tolerance", default=f"{DEFAULT_TOLERANCE_PERCENT}")
    kinds, sources = table.texts("kind", default="unstated"), table.texts("source", default=table.path.name)
    references = []
    for row, settings in _rows_for(table, process).items():
        try:
            if not 0 < hertz[row] < math.inf:
                raise InputError(f"the frequency must be above zero, not {hertz[row]:g}.")
            reference = Reference(
                temperature_k=units.parse_temperature(round(float(kelvin[row]), 9)),
                frequency_hz=float(hertz[row]),
                kind=kinds[row].lower(),
                source=sources[row],
                tolerance_percent=parse_tolerance(tolerances[row].replace(",", ".").rstrip(" %")),
                settings=settings,
            )
        except InputError as error:
            raise InputError(f"{table.where(row)}: {error}") from None
        references.append(reference)
    return references


def _rows_for(table: Table, process: Process) -> dict[int, dict[str, float]]:
    """The settings that each row states, for the rows that belong to this process."""
    columns = {
        key: table.numbers(*names, unit=unit, default=math.nan) for key, (names, unit, _) in _SETTINGS.items()
    }
    ours = {"", process.name.lower(), process.family.lower()}
    return {
        row: {
            key: check(f"{columns[key][row]:.12g}", f"{table.where(row)}: {names[0]}")
            for key, (names, _, check) in _SETTINGS.items()
            if not math.isnan(columns[key][row])
        }
        for row, name in enumerate(table.texts("process", default=""))
        if name.lower() in ours
    }
