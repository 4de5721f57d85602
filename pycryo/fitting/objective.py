"""What the fitter minimises: the misfit of a card to one device type's I-V curves.

Each curve adds up to three kinds of residual, all scaled to read as a relative current error:
its current, its shape once the level is matched, and the gate voltages at which it turns on.
Each kind grows only linearly once large, so that one odd transistor cannot steer the card.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pycryo.fitting import accuracy
from pycryo.fitting.evaluator import BODY, Evaluator, biases
from pycryo.measured import Curve, DataSet
from pycryo.measured.records import Floats

_POINTS_PER_CURVE = 32
_LINEAR_ABOVE = 0.03
_OFF_CURVE_WEIGHT = 0.15
# Transistors of one size differ mostly in level, so shape is the surer guide to gm and gds.
_SHAPE_WEIGHT = 0.7
_TURN_ON_WEIGHT = 0.7
_VOLTS_PER_UNIT_ERROR = 0.4
_TURN_ON_LEVELS_A = np.logspace(-10, -6, 9)
_TURN_ON_SHARE = 0.15
_MARGINS_V = np.array([0.01, 0.04, 0.15, 0.5, 1.5])
_BODY_WEIGHT = 0.01


@dataclass
class _Terms:
    """Residuals of one kind, flattened over curves so that numpy handles them all at once."""

    rows: list[NDArray[np.intp]] = field(default_factory=list)
    targets: list[Floats] = field(default_factory=list)
    scales: list[Floats] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)

    def add(self, rows: NDArray[np.intp], target: Floats, scale: Floats | float, weight: float) -> None:
        self.rows.append(rows)
        self.targets.append(target)
        self.scales.append(scale * np.full(len(target), np.sqrt(len(target))))
        self.weights.append(weight)

    def freeze(self) -> None:
        self.row = np.concatenate([np.empty(0, np.intp), *self.rows])
        self.target = np.concatenate([[], *self.targets])
        self.scale = np.concatenate([[], *self.scales])
        self.curve = np.repeat(np.arange(len(self.targets)), [len(each) for each in self.targets])
        self.weight = np.array(self.weights)

    def totals(self, values: Floats) -> Floats:
        return np.bincount(self.curve, values, len(self.weight)).astype(float)

    def residuals(self, model: Floats) -> Floats:
        """Scaled so that a curve's sum of squares is the pseudo-Huber loss of its RMS error."""
        error = (model - self.target) / self.scale
        rms = np.sqrt(self.totals(error**2) + _LINEAR_ABOVE**2)
        return np.asarray(error * np.sqrt(2 * self.weight / (rms + _LINEAR_ABOVE))[self.curve])


class Objective:
    """The residuals of a card. Each temperature counts equally, and each transistor within it."""

    def __init__(self, data_sets: Sequence[DataSet]) -> None:
        self._level, self._turn_on, self._body = _Terms(), _Terms(), _Terms()
        self._ln_levels: list[Floats] = []
        self._drain_probes: list[tuple[DataSet, Floats]] = []
        self._body_probes: list[tuple[DataSet, Floats]] = []
        self._pending: list[Floats] = []
        self._count = 0

        per_temperature = Counter(data.temperature for data in data_sets)
        for data in data_sets:
            self._add(data, 1 / (per_temperature[data.temperature] * len(per_temperature)))
        for terms in (self._level, self._turn_on, self._body):
            terms.freeze()

        # Stacking the gate sweeps far apart on one axis lets a single interpolation invert them all.
        lift = 1000.0 * np.arange(len(self._turn_on.rows))
        self._grid_lift = np.repeat(lift, [len(rows) for rows in self._turn_on.rows])
        self._stacked_levels = np.concatenate([[], *self._ln_levels]) + lift[self._turn_on.curve]
        gates = np.concatenate([data.polarity * bias[:, 1] for data, bias in self._drain_probes])
        self._grid_vg = gates[self._turn_on.row]

    def __call__(self, card: Mapping[str, float]) -> Floats:
        model = Evaluator(card)
        drain = np.concatenate(
            [
                data.polarity * model.current({"w": data.w, "l": data.l}, data.temperature, bias)
                for data, bias in self._drain_probes
            ]
        )
        current = drain[self._level.row]
        level = self._level.totals(self._level.target) / (self._level.totals(current) + 1e-30)
        parts = [
            self._level.residuals(current),
            np.sqrt(_SHAPE_WEIGHT)
            * self._level.residuals(current * np.clip(level, 0.5, 2)[self._level.curve]),
        ]
        if self._ln_levels:
            rising = np.maximum.accumulate(np.log(np.abs(drain[self._turn_on.row]) + 1e-99) + self._grid_lift)
            parts.append(self._turn_on.residuals(np.interp(self._stacked_levels, rising, self._grid_vg)))
        if self._body_probes:
            body = [
                -data.polarity * model.current({"w": data.w, "l": data.l}, data.temperature, bias, BODY)
                for data, bias in self._body_probes
            ]
            parts.append(self._body.residuals(np.concatenate(body)))
        return np.concatenate(parts)

    def _add(self, data: DataSet, weight: float) -> None:
        peak = accuracy.peak_current(data)
        on = [accuracy.is_on(curve, peak) for curve in data.curves]
        gate_sweeps = sum(curve.swept == "vg" for curve in data.curves)
        for curve, is_on in zip(data.curves, on, strict=True):
            self._add_current(data, curve, peak, weight * (1 if is_on else _OFF_CURVE_WEIGHT) / sum(on))
            if curve.swept == "vg":
                self._add_turn_on(data, curve, weight * _TURN_ON_WEIGHT / gate_sweeps)
        if self._pending:
            self._drain_probes.append((data, np.vstack(self._pending)))
            self._pending = []
        self._add_body_current(data, weight * _BODY_WEIGHT)

    def _probe(self, bias: Floats) -> NDArray[np.intp]:
        """Have the model evaluated at these biases; gives their rows in the result."""
        self._pending.append(bias)
        self._count += len(bias)
        return np.arange(self._count - len(bias), self._count)

    def _add_current(self, data: DataSet, curve: Curve, peak: float, weight: float) -> None:
        kept = _evenly(np.flatnonzero(curve.usable))
        current, noise = data.polarity * curve.id[kept], curve.noise[kept]
        # A curve that never turns on is left to the turn-on residuals: its level is exponential in bias.
        if kept.size and current.max() > max(1e-3 * peak, 10 * np.median(noise)):
            rows = self._probe(biases(curve.vg[kept], curve.vd[kept], curve.vb[kept]))
            self._level.add(
                rows, current, np.hypot(np.abs(current).mean(), noise / _LINEAR_ABOVE / 3), weight
            )

    def _add_turn_on(self, data: DataSet, curve: Curve, weight: float) -> None:
        # Near its top a sweep is flat, and a small error in drain voltage would read as a large shift.
        highest = _TURN_ON_SHARE * np.abs(curve.id).max()
        levels = _TURN_ON_LEVELS_A * data.w / data.l
        levels = levels[[level < highest and accuracy.resolves(curve, level) for level in levels]]
        if not levels.size or not curve.usable.any():
            return
        vg, current = data.polarity * curve.vg[curve.usable], np.abs(curve.id[curve.usable])
        measured = np.array([accuracy.crossing(level, vg, current) for level in levels])
        grid = np.concatenate([measured[0] - _MARGINS_V[::-1], measured, measured[-1] + _MARGINS_V])
        rows = self._probe(biases(data.polarity * grid, np.median(curve.vd), np.median(curve.vb)))
        self._turn_on.add(rows, measured, _VOLTS_PER_UNIT_ERROR, weight)
        self._ln_levels.append(np.log(levels))

    def _add_body_current(self, data: DataSet, weight: float) -> None:
        rows = [
            np.column_stack([biases(curve.vg, curve.vd, curve.vb), -data.polarity * curve.ib, curve.noise])
            for curve in data.curves
            if curve.ib is not None and curve.swept == "vd" and not curve.vb.any()
        ]
        if not rows:
            return
        table = np.vstack(rows)
        table = table[_evenly(np.flatnonzero(table[:, 4] > 10 * table[:, 5].min()))]
        if len(table) >= 3:
            self._body_probes.append((data, np.ascontiguousarray(table[:, :4])))
            self._body.add(np.empty(0, np.intp), table[:, 4], table[:, 4].mean(), weight)


def _evenly(rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """An even sample of a long sweep, so that a fit's time does not grow with the step size."""
    count = min(len(rows), _POINTS_PER_CURVE)
    return rows.take(np.linspace(0, len(rows) - 1, count).round().astype(np.intp))
