"""Measurements on sampled curves."""

import numpy as np

from pycryo.benches.points import Array


def crossings(x: Array, y: Array, level: float, hysteresis: float = 0.0) -> Array:
    """Where y passes through a level, interpolated. A pass counts once it clears the hysteresis band."""
    clear = np.flatnonzero(np.abs(y - level) > hysteresis)
    above = y > level
    arrivals = clear[1:][above[clear[1:]] != above[clear[:-1]]]
    passes = np.flatnonzero(above[1:] != above[:-1])
    before = passes[np.searchsorted(passes, arrivals) - 1]
    fraction = (level - y[before]) / (y[before + 1] - y[before])
    return np.asarray(x[before] + fraction * (x[before + 1] - x[before]), dtype=float)


def between(x: Array, y: Array, start: float, stop: float) -> tuple[Array, Array]:
    """The part of a curve from `start` to `stop`, with interpolated ends."""
    inside = np.concatenate([[start], x[(x > start) & (x < stop)], [stop]])
    return inside, np.interp(inside, x, y)


def mean(x: Array, y: Array, start: float, stop: float) -> float:
    x, y = between(x, y, start, stop)
    return float(np.diff(x) @ (y[1:] + y[:-1]) / 2 / (stop - start))


def thinned(x: Array, y: Array, most: int = 500) -> tuple[Array, Array]:
    """At most so many samples of a curve, spread evenly along its length so that edges survive."""
    if len(x) <= most:
        return x, y
    steps = np.hypot(np.diff(x) / np.ptp(x), np.diff(y) / (np.ptp(y) or 1))
    length = np.concatenate([[0], np.cumsum(steps)])
    kept = sorted(set(np.searchsorted(length, np.linspace(0, length[-1], most)).tolist()))
    return x[kept], y[kept]
