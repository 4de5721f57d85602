"""The two error figures: on-state RRMS and turn-on error."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from pycryo.measured import Curve, DataSet
from pycryo.measured.records import Floats
from pycryo.processes import Backing

ON_SHARE = 0.05
"""A curve counts towards RRMS if its peak reaches this share of the transistor's largest current."""

TURN_ON_LEVELS_A = (1e-8, 1e-7, 1e-6)
"""Currents per square at which the turn-on error is taken."""

_ABOVE_NOISE = 15
_LEAST_CURRENT_A = 1e-8


@dataclass(frozen=True)
class TransistorError:
    """One transistor at one temperature. `turn_on_v` is None where the set-up resolves no level."""

    device: str
    temperature_k: float
    w_m: float
    l_m: float
    source: str
    rrms: float
    turn_on_v: float | None

    @property
    def transistor(self) -> tuple[str, float, float, float, str]:
        return self.device, self.temperature_k, self.w_m, self.l_m, self.source


@dataclass(frozen=True)
class GroupError:
    """The mean over the `count` transistors of one device type at one temperature."""

    device: str
    temperature_k: float
    count: int
    rrms: float
    turn_on_v: float | None


def peak_current(data: DataSet) -> float:
    return max(float(np.abs(curve.id).max()) for curve in data.curves)


def is_on(curve: Curve, peak: float) -> bool:
    return bool(np.abs(curve.id).max() >= ON_SHARE * peak)


def crossing(level: float, vg: Floats, current: Floats) -> float:
    """The gate voltage at which the current last rises through `level`, or the sweep's nearer end."""
    below = np.flatnonzero(current < level)
    if not below.size:
        return float(vg[0])
    pair = slice(below[-1], below[-1] + 2)
    return float(np.interp(math.log(level), np.log(current[pair] + 1e-30), vg[pair]))


def resolves(curve: Curve, level: float) -> bool:
    """Whether a gate sweep passes through `level`, well clear of its noise and its off-current."""
    current = np.abs(curve.id)
    return bool(max(_ABOVE_NOISE * curve.noise.min(), 3 * current[0]) <= level < current[-1])


def rrms(data: DataSet, modelled: Sequence[Floats]) -> float:
    peak = peak_current(data)
    errors = [
        np.sqrt(np.mean((np.abs(model) - np.abs(curve.id)) ** 2)) / np.abs(curve.id).mean()
        for curve, model in zip(data.curves, modelled, strict=True)
        if is_on(curve, peak)
    ]
    return float(np.mean(errors))


def transistor_error(data: DataSet, modelled: Sequence[Floats]) -> TransistorError:
    """Compare every measured row, flagged or not, with the model's current at the same bias."""
    shifts = []
    for curve, signed in zip(data.curves, modelled, strict=True):
        measured, model, vg = np.abs(curve.id), np.abs(signed), data.polarity * curve.vg
        for level in np.multiply(TURN_ON_LEVELS_A, data.w / data.l) if curve.swept == "vg" else ():
            if level >= _LEAST_CURRENT_A and resolves(curve, level):
                shifts.append(crossing(level, vg, model) - crossing(level, vg, measured))
    turn_on = float(np.sqrt(np.mean(np.square(shifts)))) if shifts else None
    return TransistorError(
        data.device, data.temperature, data.w, data.l, data.source, rrms(data, modelled), turn_on
    )


def is_inside(error: TransistorError, among: Iterable[TransistorError]) -> bool:
    """Whether the other sizes of that device at that temperature surround this one."""
    size, group = (error.w_m, error.l_m), (error.device, error.temperature_k)
    others = {(each.w_m, each.l_m) for each in among if (each.device, each.temperature_k) == group} - {size}
    return bool(others) and Backing(error.temperature_k, 0, list(others)).surrounds(*size)


def group_errors(errors: Iterable[TransistorError]) -> list[GroupError]:
    groups = defaultdict(list)
    for error in errors:
        groups[error.device, error.temperature_k].append(error)
    summary = []
    for (device, kelvin), members in sorted(groups.items()):
        shifts = [each.turn_on_v for each in members if each.turn_on_v is not None]
        mean = float(np.mean([each.rrms for each in members]))
        summary.append(
            GroupError(device, kelvin, len(members), mean, float(np.mean(shifts)) if shifts else None)
        )
    return summary
