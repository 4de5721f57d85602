"""CoolSPICE's table model: values extracted at scattered sizes and temperatures, for any other.

The table is written as SPICE expressions of `w`, `l` and `temper`, so one file serves every instance.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pycryo.measured.records import Floats
from pycryo.units import ZERO_CELSIUS_K

# Across sizes this is kriging: a trend in shortness and narrowness, plus what is peculiar to one
# transistor, which fades over this distance on the axes ln W and ln L.
_REACH = 0.3
_TREND_VARIANCES = np.array([1e4, 30, 3])
# Band tails and zero-point motion keep a transistor from changing much below this.
_SATURATION_K = 40


@dataclass(frozen=True)
class Plane:
    """The values for each (W, L) at one temperature."""

    temperature_k: float
    rows: Mapping[tuple[float, float], Mapping[str, float]]


def expressions(planes: Sequence[Plane], positive: Collection[str]) -> tuple[list[str], dict[str, str]]:
    """The `.param` lines of a subcircuit, and the expression that then gives each value.

    A `positive` value is interpolated as its logarithm, unless it is zero throughout a plane.
    """
    planes = sorted(planes, key=lambda plane: plane.temperature_k)
    lines = [
        line for index, plane in enumerate(planes) for line in _across_sizes(plane, f"t{index}", positive)
    ]
    axis = [math.hypot(plane.temperature_k, _SATURATION_K) for plane in planes]
    here = f"sqrt((temper+{ZERO_CELSIUS_K})^2+{_SATURATION_K**2})"
    ramps = [f"min(max(({here}-{low:.12g})/{high - low:.12g},0),1)" for low, high in pairwise(axis)]
    # Each plane's weight is written as a product, so that rounding cannot make a positive value negative.
    weights = [
        "".join(
            f"*{factor}"
            for factor in (
                *ramps[max(index - 1, 0) : index],
                *(f"(1-{each})" for each in ramps[index : index + 1]),
            )
        )
        for index in range(len(planes))
    ]
    names = next(iter(planes[0].rows.values()))
    return lines, {
        name: "+".join(f"t{index}_{name}{weight}" for index, weight in enumerate(weights)) for name in names
    }


def _across_sizes(plane: Plane, label: str, positive: Collection[str]) -> list[str]:
    sizes = np.array(list(plane.rows))
    least_w, least_l = sizes.min(axis=0)
    # Both are bounded, so no size is extrapolated far.
    trends = [f"2/(1+l/{least_l:.12g})", f"2/(1+w/{least_w:.12g})"]
    features = np.column_stack([np.ones(len(sizes)), 2 / (1 + sizes[:, ::-1] / (least_l, least_w))])
    distance = np.linalg.norm(np.log(sizes[:, None] / sizes), axis=2) / _REACH
    covariance = (1 + distance) * np.exp(-distance) + features * _TREND_VARIANCES @ features.T

    distances = [f"sqrt(ln(w/{w:.12g})**2+ln(l/{l:.12g})**2)/{_REACH}" for w, l in sizes]
    bases = [*trends, *(f"(1+{each})*exp(-{each})" for each in distances)]
    lines = [f"* {plane.temperature_k:g} K"]
    used = False
    for name in next(iter(plane.rows.values())):
        values = np.array([row[name] for row in plane.rows.values()])
        if np.ptp(values) == 0:
            lines.append(f".param {label}_{name}={values[0]:.9g}")
            continue
        used, is_log = True, name in positive
        formula = _kriged(np.log(values) if is_log else values, covariance, features, label)
        lines.append(f".param {label}_{name}={{{f'exp({formula})' if is_log else formula}}}")
    definitions = [f".param {label}_b{index}={{{each}}}" for index, each in enumerate(bases) if used]
    return [lines[0], *definitions, *lines[1:]]


def _kriged(values: Floats, covariance: Floats, features: Floats, label: str) -> str:
    weights = np.linalg.solve(covariance, values - values.mean())
    level, *slopes = _TREND_VARIANCES * (weights @ features)
    terms = (f"{each:+.10g}*{label}_b{index}" for index, each in enumerate([*slopes, *weights]))
    return f"{values.mean() + level:.10g}{''.join(terms)}"
