"""How finely a set-up resolved each point, estimated from the curves alone."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pycryo.measured.records import Curve, Floats
from pycryo.measured.sweeps import HELD_WITHIN_V

# Stands in where the data show no floor at all, as simulated curves do.
LOWEST_FLOOR_A = 1e-15
_SIGMA_PER_MEDIAN = 1.4826
_WINDOW = 11


def noise_floors(curves: list[Curve]) -> list[float]:
    """Each curve's noise floor. A curve that shows too little of its own takes that of the others."""
    own = [max(_count_size(curve.id), _spread(_backward(curve), at_least=8)) for curve in curves]
    pooled = _spread(np.concatenate([_backward(curve) for curve in curves]), at_least=2)
    shown = [floor for floor in own if floor]
    typical = float(np.median(shown)) if shown else 0.0
    shared = min((floor for floor in (typical, pooled) if floor), default=LOWEST_FLOOR_A)
    return [floor or shared for floor in own]


def point_noise(curve: Curve, floor: float) -> Floats:
    """The floor, or the scatter of the neighbouring points where that is larger."""
    noise = np.maximum(floor, _scatter(curve.sweep, curve.id, floor))
    zero = curve.id == 0
    if zero.any() and not zero.all():
        # A zero says only that the current is below the least that the instrument ever showed.
        biased = zero & (np.abs(curve.vd) > HELD_WITHIN_V)
        noise[biased] = np.maximum(noise[biased], np.abs(curve.id[~zero]).min())
    return noise


def running_median(values: Floats, width: int) -> Floats:
    """The window stops at the ends, so that no value counts twice."""
    half = min(width, len(values) - 1) // 2
    return np.pad(np.median(sliding_window_view(values, 2 * half + 1), axis=1), half, mode="edge")


def _backward(curve: Curve) -> Floats:
    """Readings that flow against the drain voltage, which only noise and offsets do."""
    return np.abs(curve.id[(curve.id * curve.vd < 0) & (np.abs(curve.vd) > HELD_WITHIN_V)])


def _spread(magnitudes: Floats, *, at_least: int) -> float:
    return _SIGMA_PER_MEDIAN * float(np.median(magnitudes)) if len(magnitudes) >= at_least else 0.0


def _count_size(current: Floats) -> float:
    """One count of the converter, if readings recur. Offsets are of that size too."""
    levels, counts = np.unique(current, return_counts=True)
    if len(levels) == 1:
        return abs(float(levels[0]))
    step, size = float(np.diff(levels).min()), np.abs(current)
    recurring = np.isin(current, levels[counts > 1])
    if recurring.sum() < max(4, 0.1 * len(current)):
        return 0.0
    # Flat saturation repeats only its top value, or the last printed digit.
    saturates = np.all(np.diff(size) >= 0) and size[recurring].min() == size.max()
    return 0.0 if saturates or step < 1e-4 * size[recurring].min() else step


def _scatter(sweep: Floats, current: Floats, floor: float) -> Floats:
    """The local scatter about a smooth curve, on whichever of the linear and log scales is smoother."""
    if len(current) < _WINDOW:
        return np.zeros(len(current))
    if np.any(np.diff(sweep) == 0):
        sweep = np.arange(len(sweep), dtype=float)
    linear = _roughness(sweep, current)
    logarithmic = _roughness(sweep, np.arcsinh(current / floor)) * np.hypot(running_median(current, 5), floor)
    return np.minimum(linear, logarithmic)


def _roughness(x: Floats, y: Floats) -> Floats:
    """Sigma from fourth divided differences, which vanish on any cubic."""
    points = sliding_window_view(x, 5)
    weights = 1 / np.prod(points[:, :, None] - points[:, None, :] + np.eye(5), axis=2)
    residuals = np.sum(weights * sliding_window_view(y, 5), axis=1) / np.linalg.norm(weights, axis=1)
    return np.pad(_SIGMA_PER_MEDIAN * running_median(np.abs(residuals), _WINDOW), 2, mode="edge")
