"""Marking the points of one transistor's curves that must not steer a fit, and saying so."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from pycryo.measured.artefacts import at_limit, compliance_limit, dropouts, spikes
from pycryo.measured.leaks import bypass_current, off_state_leak, stray_currents
from pycryo.measured.noise import LOWEST_FLOOR_A, noise_floors, point_noise
from pycryo.measured.records import Curve, Finding, Floats
from pycryo.measured.sweeps import HELD_WITHIN_V

# Each takes the number of points and the largest current concerned.
_MESSAGES = {
    "compliance": "{} at the compliance limit of {:.3g} A; not fitted",
    "dropout": "{} dropped to exactly zero; not fitted",
    "spike": "{} spiked off the curve; not fitted",
    "zero": "{} read exactly zero, below a resolution of {:.2g} A; weighed by it",
    "noise-floor": "{} within 3 sigma of a noise floor of {:.2g} A; weighed by it",
    "leak": "{} with up to {:.2g} A that the gate does not turn off; weighed by it",
}


def screen(curves: list[Curve]) -> tuple[list[Curve], list[Finding]]:
    """The curves with `usable` and `noise` filled in, and one finding for each file and kind."""
    if not curves:
        return [], []
    tally: dict[tuple[Path, str], list[tuple[int, float]]] = defaultdict(list)
    floors = noise_floors(curves)
    curves = [replace(c, noise=point_noise(c, floor)) for c, floor in zip(curves, floors, strict=True)]
    limits = [(curve.path, limit) for curve in curves for limit in [compliance_limit(curve)] if limit]
    screened = []
    for curve, floor in zip(curves, floors, strict=True):
        clipped = np.zeros(len(curve.id), dtype=bool)
        for path, limit in limits:
            clipped |= at_limit(curve, limit) & (path == curve.path)
        dropped = dropouts(curve, floor)
        spiked = spikes(curve, floor, skip=clipped | dropped)
        usable = ~(clipped | dropped | spiked)
        biased = usable & (np.abs(curve.vd) > HELD_WITHIN_V)
        zero = biased & (curve.id == 0)
        buried = biased & ~zero & (np.abs(curve.id) < 3 * floor) & (floor > LOWEST_FLOOR_A)
        for kind, points, amperes in (
            ("compliance", clipped, np.abs(curve.id[clipped]).max(initial=0)),
            ("dropout", dropped, 0),
            ("spike", spiked, 0),
            ("zero", zero, curve.noise[zero].max(initial=0)),
            ("noise-floor", buried, floor),
        ):
            if points.any():
                tally[curve.path, kind].append((int(points.sum()), float(amperes)))
        screened.append(replace(curve, usable=usable))

    strays = [finding for curve in screened for finding in stray_currents(curve)]
    leaks = [off_state_leak(curve) for curve in screened]
    for curve, leak in zip(screened, leaks, strict=True):
        if leak:
            tally[curve.path, "leak"].append((len(curve.id), leak))
    weighed = [
        replace(c, noise=np.maximum.reduce([c.noise, bypass_current(c, screened, leaks), _offset(c)]))
        for c in screened
    ]
    return weighed, [_finding(path, kind, entries) for (path, kind), entries in tally.items()] + strays


def _offset(curve: Curve) -> Floats:
    """Whatever is read at exactly Vd = 0 is an error of that size."""
    return np.where(curve.vd == 0, np.abs(curve.id), 0.0)


def _finding(path: Path, kind: str, entries: list[tuple[int, float]]) -> Finding:
    count = sum(points for points, _ in entries)
    points = "1 point" if count == 1 else f"{count} points"
    return Finding(path, kind, count, _MESSAGES[kind].format(points, max(amperes for _, amperes in entries)))
