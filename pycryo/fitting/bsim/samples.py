"""The few points of a transistor's curves that a fit simulates, and the misfit of a model at them."""

from dataclasses import dataclass

import numpy as np

from pycryo.fitting import accuracy
from pycryo.measured import Curve, DataSet
from pycryo.measured.records import Floats

_OFF_CURVE_WEIGHT = 0.3
_NOISE_THAT_COUNTS = 0.03  # of a curve's mean current
_LEAST_SHARE = 0.1  # of the same
_TURN_ON_LEVELS_A = (1e-9, 1e-8, 1e-7, 1e-6)
_LEAST_VOLTS_PER_E_FOLD = 0.005
_TURN_ON_ERROR_PER_VOLT = 1.0
_BODY_WEIGHT = 0.03


@dataclass(frozen=True)
class Sample:
    """Rows of (vg, vd, vb), and the measured magnitude of the current at each.

    `scale` turns a difference into a share of the transistor's RRMS. It is in amperes at the first
    `on_count` rows; the others lie at the turn-on, where the logarithm is compared.
    """

    data: DataSet
    bias: Floats
    current: Floats
    scale: Floats
    on_count: int
    body_current: Floats

    def misfit(self, drain: Floats, body: Floats | None = None) -> Floats:
        on, model = slice(self.on_count), self.data.polarity * drain
        off = slice(self.on_count, None)
        # arcsinh keeps a miss of many decades from steering the fit, yet leaves it a slope.
        e_folds = np.log((np.abs(model[off]) + 1e-40) / self.current[off])
        parts = [
            (model[on] - self.current[on]) / self.scale[on],
            3 * np.arcsinh(e_folds / 3) / self.scale[off],
        ]
        if body is not None and (seen := self.body_current > 0).any():
            error = -self.data.polarity * body[on][seen] - self.body_current[seen]
            parts.append(_BODY_WEIGHT * np.arcsinh(error / np.linalg.norm(self.body_current[seen])))
        return np.concatenate(parts)


def sample(data: DataSet, points: int, *, turn_on: bool = False, relative: bool = False) -> Sample:
    """Up to `points` from each curve; with `turn_on`, also where the gate sweeps pass set currents.

    With `relative`, a difference counts against the current at its own point, not the curve's mean.
    """
    peak = accuracy.peak_current(data)
    on_curves = sum(accuracy.is_on(curve, peak) for curve in data.curves)
    on, off = [np.empty((0, 6))], [np.empty((0, 6))]
    for curve in data.curves:
        usable = np.flatnonzero(curve.usable)
        current = data.polarity * curve.id[usable]
        if usable.size < 2 or current.max() < max(1e-3 * peak, 10 * np.median(curve.noise)):
            continue
        # Points far below threshold add nothing to the RMS error, so the sample skips them.
        active = usable[max(np.argmax(current > 0.002 * current.max()) - 1, 0) :]
        spacing = np.linspace(0, 1, points) ** (1.5 if curve.swept == "vd" else 1)
        rows = active[np.unique((spacing * (len(active) - 1)).round().astype(int))]
        share = np.gradient(rows) / len(curve.id) if len(rows) > 1 else np.ones(1)
        weight = 1 if accuracy.is_on(curve, peak) else _OFF_CURVE_WEIGHT
        mean = np.abs(current).mean()
        typical = np.hypot(curve.id[rows], _LEAST_SHARE * mean) if relative else mean
        level = np.hypot(typical, curve.noise[rows] / _NOISE_THAT_COUNTS)
        scale = level * np.sqrt(on_curves / share) / weight
        columns = curve.vg, curve.vd, curve.vb, data.polarity * curve.id, _body_current(data, curve)
        on.append(np.column_stack([*(each[rows] for each in columns), scale]))
        if turn_on and curve.swept == "vg":
            off.append(_turn_on_rows(data, curve))
    above, below = np.vstack(on), np.vstack(off)
    below[:, 5] *= np.sqrt(len(below))
    table = np.vstack([above, below])
    return Sample(data, table[:, :3], table[:, 3], table[:, 5], len(above), above[:, 4])


def _body_current(data: DataSet, curve: Curve) -> Floats:
    """Zero where it was not measured, or is lost in the noise."""
    if curve.ib is None:
        return np.zeros(len(curve.id))
    current = -data.polarity * curve.ib
    return np.where(current > 10 * curve.noise.min(), current, 0)


def _turn_on_rows(data: DataSet, curve: Curve) -> Floats:
    vg, current = data.polarity * curve.vg[curve.usable], np.abs(curve.id[curve.usable])
    rows = []
    for level in np.multiply(_TURN_ON_LEVELS_A, data.w / data.l):
        if accuracy.resolves(curve, level):
            low, at, high = (accuracy.crossing(level * np.exp(step), vg, current) for step in (-1, 0, 1))
            volts_per_e_fold = max((high - low) / 2, _LEAST_VOLTS_PER_E_FOLD)
            scale = 1 / (volts_per_e_fold * _TURN_ON_ERROR_PER_VOLT)
            rows.append([data.polarity * at, np.median(curve.vd), np.median(curve.vb), level, 0, scale])
    return np.reshape(rows, (-1, 6))
