"""Flicker-noise and mismatch coefficients for a process whose currents are already fitted."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, TypeVar

import numpy as np

from pycryo.errors import InputError
from pycryo.fitting.cardtext import values_of, with_values
from pycryo.fitting.evaluator import Evaluator, biases
from pycryo.fitting.solver import UNDETERMINED, Card, Prior, Solution, solve
from pycryo.measured.records import Floats
from pycryo.measured.statistics import Spectrum, Spread, read_spectra, read_spreads
from pycryo.processes import Polarity, Process

Topic = Literal["noise", "mismatch"]
Row = TypeVar("Row", Spectrum, Spread)

_TYPICAL_AREA = {"vto": 5e-9, "kp": 1e-8, "gamma": 3e-9}


@dataclass(frozen=True)
class Extraction:
    """The process with its new coefficients, and by device those values and the undetermined ones."""

    process: Process
    values: dict[str, Card]
    undetermined: dict[str, list[str]]


def extract(topic: Topic, process: Process, table: Path) -> Extraction:
    if topic == "noise":
        return _extract(topic, process, table, read_spectra(table), fit_flicker)
    return _extract(topic, process, table, read_spreads(table), fit_pelgrom)


def fit_flicker(card: Card, spectra: Sequence[Spectrum]) -> Solution:
    """KF, AF, EF and the change of KF on cooling, on a logarithmic scale, above the card's own white noise."""
    points = [(each, _size(each), _bias(card, each)) for each in spectra]
    # Fitting KF at a typical gm, not at 1 S, keeps it from being tangled with EF.
    gms = [
        Evaluator(card).variable(size, each.specimen.temperature, bias, "gm") for each, size, bias in points
    ]
    gm = float(np.exp(np.mean(np.log(np.abs(gms) + 1e-30))))

    def actual(trial: Mapping[str, float]) -> Card:
        return {**trial, "kf": trial["kf"] * gm ** (2 - trial["ef"])}

    def residuals(trial: Mapping[str, float]) -> Floats:
        model = Evaluator(actual(trial))
        return np.concatenate(
            [
                np.log(model.noise(size, each.specimen.temperature, bias, each.frequency) / each.density)
                for each, size, bias in points
            ]
        )

    priors = [
        Prior("kf", 1e-24, 3, log=True),
        Prior("af", 1, 0.3, low=0.3),
        Prior("ef", 2, 0.3, low=1),
        *_cooling("kf_cold", card, spectra),
    ]
    start = card | {prior.name: prior.centre for prior in priors}
    found = solve(residuals, start, priors, pull=0.01, steps=100)
    return replace(found, card=actual(found.card))


def fit_pelgrom(card: Card, spreads: Sequence[Spread]) -> Solution:
    """Area and distance coefficients by maximum likelihood, so that small samples count for less."""

    def residuals(trial: Mapping[str, float]) -> Floats:
        model, deviances = Evaluator(trial), []
        for each in spreads:
            instance = _size(each) | {"distance": each.distance}
            sigma = model.variable(
                instance, each.specimen.temperature, biases(0, 0), f"sigma_{each.parameter}"
            )
            ratio = each.variance / (2 * sigma[0] ** 2)
            deviance = each.degrees * max(ratio - 1 - math.log(ratio), 0)
            deviances.append(math.copysign(math.sqrt(deviance), ratio - 1))
        return np.array(deviances)

    priors = []
    for name, typical in _TYPICAL_AREA.items():
        if own := [each for each in spreads if each.parameter == name]:
            priors += [Prior(f"a{name}", typical, 3, log=True), *_cooling(f"a{name}_cold", card, own)]
            if len({each.distance for each in own}) > 1:
                priors.append(Prior(f"s{name}", typical * 1e8, 3, log=True))
    start = card | {prior.name: prior.centre for prior in priors}
    return solve(residuals, start, priors, pull=1, steps=100)


def _extract(
    topic: Topic,
    process: Process,
    table: Path,
    rows: Sequence[Row],
    fit: Callable[[Card, Sequence[Row]], Solution],
) -> Extraction:
    if len(process.transistors) > 1 and not all(each.specimen.device for each in rows):
        raise InputError(f"{table}: say in a 'device' column whether each row is the nmos or the pmos.")
    by_polarity: dict[Polarity, list[Row]] = {}
    for each in rows:
        by_polarity.setdefault(process.polarity_of(each.specimen.device or None), []).append(each)

    transistors, values, undetermined = process.transistors, {}, {}
    for polarity, own in by_polarity.items():
        transistor = process.transistor(polarity)
        found = fit(values_of(transistor), own)
        values[transistor.device] = {name: found.card[name] for name in found.freedom}
        undetermined[transistor.device] = [
            name for name, share in found.freedom.items() if share > UNDETERMINED
        ]
        kelvins = ", ".join(f"{kelvin:g}" for kelvin in sorted({each.specimen.temperature for each in own}))
        source = (
            f"{', '.join(found.freedom)} fitted to {table.name} at {kelvins} K, and not measured otherwise"
        )
        transistors[polarity] = with_values(transistor, values[transistor.device], topic, source)
    return Extraction(
        replace(process, nmos=transistors.get("nmos"), pmos=transistors.get("pmos")), values, undetermined
    )


def _cooling(name: str, card: Card, rows: Sequence[Row]) -> list[Prior]:
    """With data at one temperature, the card keeps the law that it has."""
    several = len({each.specimen.temperature for each in rows}) > 1
    return [Prior(name, card.get(name, 0), 2)] if several else []


def _size(row: Spectrum | Spread) -> Card:
    return {"w": row.specimen.w, "l": row.specimen.l}


def _bias(card: Card, spectrum: Spectrum) -> Floats:
    """Set by the current where the table has it, so that this transistor's own threshold does not matter."""
    sign, vg = card.get("type", 1), spectrum.vg
    if spectrum.id > 0:
        gates = np.linspace(-1, 10, 4401)
        rows = sign * biases(gates, spectrum.vd, -spectrum.vb)
        current = Evaluator(card).variable(_size(spectrum), spectrum.specimen.temperature, rows, "ids")
        if spectrum.id > current.max():
            raise InputError(
                f"{spectrum.where}: the card cannot carry {spectrum.id:g} A. Check Id's unit and the size."
            )
        vg = float(np.interp(math.log(spectrum.id), np.log(np.maximum.accumulate(current) + 1e-99), gates))
    return sign * biases(vg, spectrum.vd, -spectrum.vb)
