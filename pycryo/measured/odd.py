"""Finding the transistor that disagrees with all the rest, without a model.

At the same bias, the current per width goes as 1 / (L + L0), where L0 stands for velocity saturation and
series resistance, and lies between zero and a few micrometres. Every transistor therefore brackets
every other one of its device.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pycryo.measured.records import DataSet, Finding

# Narrow-width effects and differences between dies stay within this factor.
_TOLERANCE = 1.8
# Cooling changes the current several times over, so other temperatures only expose gross errors.
_TOLERANCE_ACROSS_TEMPERATURES = 8.0
_WITNESSES = 2
_LARGEST_L0_M = 3e-6
_MOST_A_PER_M = 1e4  # several times the best transistors'


class _Drive(NamedTuple):
    """The on-current at the end of a sweep, and the magnitudes of (Vg, Vd, Vb) there."""

    bias: tuple[float, float, float]
    current: float


def odd_transistors(data_sets: Iterable[DataSet]) -> list[Finding]:
    """A finding for each transistor whose on-current at least two others of its device contradict.

    A current that no transistor can carry needs no witness.
    """
    drives = {data: _drives(data) for data in data_sets if data.curves}
    findings = []
    while drives:
        objections = {data: _objections(data, data.w, data.l, drives) for data in drives}
        # The worst goes first and is then no witness, so that it cannot discredit sound transistors.
        worst = max(
            objections, key=lambda data: (len(objections[data]), np.abs(np.log(objections[data])).sum())
        )
        if len(objections[worst]) < _WITNESSES:
            break
        factor = max(objections[worst], key=lambda factor: abs(np.log(factor)))
        swapped = not _objections(worst, worst.l, worst.w, drives)
        message = (
            f"{worst.label} carries {max(factor, 1 / factor):.1f} times {'more' if factor > 1 else 'less'} "
            f"current than {len(objections[worst])} other transistors imply. "
            + (
                "It would agree with W and L swapped."
                if swapped
                else "Check its size, multiplicity and units."
            )
        )
        findings.append(_finding(worst, message))
        del drives[worst]
    for data, own in drives.items():
        if (density := max((drive.current for drive in own), default=0) / data.w) > _MOST_A_PER_M:
            message = (
                f"{data.label} carries {density / 1e3:.0f} mA for each um of width, which no MOSFET can."
            )
            findings.append(_finding(data, f"{message} Check its size, multiplicity and units."))
    return findings


def _finding(data: DataSet, message: str) -> Finding:
    points = sum(len(curve.id) for curve in data.curves)
    return Finding(data.curves[0].path, "odd-transistor", points, message)


def _drives(data: DataSet) -> list[_Drive]:
    """The ends of the sweeps that reach full gate voltage, highest drain voltage first."""
    top = max(np.abs(curve.vg).max() for curve in data.curves)
    drives = []
    for curve in data.curves:
        rows = np.flatnonzero(curve.usable)
        if len(rows) and abs(curve.vg[end := rows[-1]]) >= 0.6 * top:
            bias = abs(float(curve.vg[end])), abs(float(curve.vd[end])), abs(float(curve.vb[end]))
            drives.append(_Drive(bias, float(max(abs(curve.id[end]), curve.noise[end]))))
    return sorted(drives, key=lambda drive: drive.bias[0] + drive.bias[1] - drive.bias[2], reverse=True)


def _objections(data: DataSet, w: float, length: float, drives: dict[DataSet, list[_Drive]]) -> list[float]:
    """For each peer that contradicts this size, the factor by which the current misses its bracket."""
    peers = [
        peer
        for peer in drives
        if peer is not data and (peer.device, peer.polarity) == (data.device, data.polarity)
    ]
    as_cold = [
        peer for peer in peers if abs(peer.temperature - data.temperature) <= 2 + 0.05 * data.temperature
    ]
    factors = []
    for peer in as_cold if len(as_cold) >= _WITNESSES else peers:
        ratio = _current_ratio(drives[data], drives[peer])
        if ratio is None:
            continue
        per_width = ratio * peer.w / w
        low, high = sorted((peer.l + l0) / (length + l0) for l0 in (0, _LARGEST_L0_M))
        factor = per_width / min(max(per_width, low), high)
        if max(factor, 1 / factor) > (_TOLERANCE if peer in as_cold else _TOLERANCE_ACROSS_TEMPERATURES):
            factors.append(factor)
    return factors


def _current_ratio(ours: list[_Drive], theirs: list[_Drive]) -> float | None:
    """At the strongest bias that both were measured at."""
    for one in ours:
        for other in theirs:
            if all(abs(a - b) <= 0.002 + 0.05 * a for a, b in zip(one.bias, other.bias, strict=True)):
                return one.current / other.current
    return None
