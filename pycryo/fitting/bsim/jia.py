"""Jia, Sun and Shi's extraction: the core, then the resistance that it leaves over, then their parameters."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from pycryo.engine import Ngspice
from pycryo.fitting.bsim import mosis
from pycryo.fitting.bsim.job import Extraction, Job
from pycryo.fitting.bsim.samples import sample
from pycryo.fitting.bsim.subcircuits import bare, with_jia
from pycryo.fitting.bsim.temperature_laws import DEFAULTS
from pycryo.fitting.bsim.trials import bench, misfit_of, search
from pycryo.fitting.solver import Card, Prior
from pycryo.measured import Curve, DataSet
from pycryo.measured.records import Floats
from pycryo.processes import Process

PARAMETERS = ("pt", "prd0", "prdg", "prdg1", "ppd0", "ppdg", "prb0", "prs0", "prsg", "prb1")

_PT_K = 60
_POINTS_PER_TRANSISTOR = 420
_STEPS = 15
_PULL = 1e-7
_WORTH_A_NEW_CORE = 0.8  # of the squared misfit with the base's own temperature parameters

Corner = tuple[float, float]


def extract(job: Job, ngspice: Ngspice) -> Extraction:
    """The base's temperature parameters are kept, unless the four MOSIS steps give a clearly better core."""
    held = {name: value for name, value in job.fixed.items() if name in DEFAULTS}
    extracted, steps = mosis.four_steps(job, ngspice)
    kept_cost, kept = _fit(job, ngspice, held)
    cost, refitted = _fit(job, ngspice, extracted) if extracted != held else (math.inf, kept)
    is_new = cost < _WORTH_A_NEW_CORE * kept_cost
    values = refitted if is_new else kept

    card = _binned(values, _corners(job.data_sets))
    core = {name: value for name, value in values.items() if name in DEFAULTS}
    free = {each.name for each in _priors(job, 1, 1)}
    return Extraction(
        with_jia(job.base, job.polarity, mosis.core_with(job.core, core), card),
        [core | card],
        steps if is_new else ["the core keeps its own temperature parameters"],
        [name for name in PARAMETERS if name not in free and name not in job.fixed],
    )


def excess_resistance(core: Process, data: DataSet, curve: Curve, ngspice: Ngspice) -> tuple[Floats, Floats]:
    """Vds, and Rd = (Vds,measured - Vds,core) / Ids, along the linear part of an output curve."""
    vds, current = (data.polarity * each[curve.usable] for each in (curve.vd, curve.id))
    grid = np.linspace(0, 1, 120) ** 2 * vds.max()
    bias = np.column_stack(
        np.broadcast_arrays(np.median(curve.vg), data.polarity * grid, np.median(curve.vb))
    )
    core_current = np.maximum.accumulate(data.polarity * bench(core, data, bias)(ngspice))
    # Towards saturation the current no longer tells the core's voltage.
    linear = (vds > 0) & (current > 0) & (current < 0.6 * core_current[-1])
    vds, current = vds[linear], current[linear]
    return vds, (vds - np.interp(current, core_current, grid)) / current


def _fit(job: Job, ngspice: Ngspice, core: Card) -> tuple[float, Card]:
    """The values at each corner of the range of sizes, and those of `core`, refined together."""
    corners = _corners(job.data_sets)
    free = [each for each in mosis.priors(job) if each.name in core]
    start = dict(core)
    for index, (width, length) in enumerate(corners):
        nearest = min(
            job.data_sets,
            key=lambda data: (
                math.hypot(math.log(data.w / width), math.log(data.l / length)),
                data.temperature,
            ),
        )
        for prior in _priors(job, *_first_guess(job, core, nearest, ngspice)):
            free.append(replace(prior, name=f"{prior.name}@{index}"))
        start |= {f"{name}@{index}": value for name, value in job.fixed.items() if name in PARAMETERS}
    start = {each.name: each.centre for each in free} | start

    def build(values: Mapping[str, float], data: DataSet) -> Process:
        cards = mosis.core_with(job.core_for(data), values)
        return job.process(with_jia(job.base, job.polarity, cards, _binned(values, corners)))

    # The resistors show most where the current is small.
    samples = [
        sample(data, max(_POINTS_PER_TRANSISTOR // len(data.curves), 14), relative=True)
        for data in job.data_sets
    ]
    misfit = misfit_of(ngspice, build, samples)
    values = search(misfit, start, free, pull=_PULL, steps=_STEPS)
    return float(np.sum(misfit(values) ** 2)), values


def _first_guess(job: Job, core: Card, data: DataSet, ngspice: Ngspice) -> tuple[float, float]:
    """prd0 and ppd0 of their (6), from a straight line through ln Rd against Vds."""
    process = job.process(bare(job.base, mosis.core_with(job.core_for(data), core)))
    lines = []
    for curve in (each for each in data.curves if each.swept == "vd" and each.usable.any()):
        vds, ohms = excess_resistance(process, data, curve, ngspice)
        clear = ohms > 0.1 * ohms.max(initial=0)
        if len(np.unique(vds[clear])) >= 3:
            lines.append(np.polyfit(vds[clear], np.log(ohms[clear]), 1))
    if not lines:
        return 1000, 10
    slope, intercept = np.median(lines, axis=0)
    thaw = math.exp(-data.temperature / job.fixed.get("pt", _PT_K))
    return float(np.clip(np.exp(intercept) * data.w * 1e6 / thaw, 300, 1e5)), float(np.clip(-slope, 2, 30))


def _priors(job: Job, resistance: float, decay: float) -> list[Prior]:
    supply = job.defaults.vdd
    priors = [
        Prior("prd0", resistance, resistance),
        Prior("prdg", 0, resistance / supply),
        Prior("prdg1", 0, resistance / supply**2),
        Prior("ppd0", decay, decay),
        Prior("ppdg", 0, decay / supply),
        Prior("prs0", 2e4 * supply, 1.5, log=True),
        Prior("prsg", 12 / supply, 0.5, log=True),
    ]
    if any(mosis.has_body_bias(curve) for data in job.data_sets for curve in data.curves):
        priors += [Prior("prb0", 0, 0.3), Prior("prb1", 0, 0.3)]
    if np.ptp([data.temperature for data in job.data_sets]) > 10:
        priors.append(Prior("pt", _PT_K, 0.3, log=True))
    return [each for each in priors if each.name not in job.fixed]


def _corners(data_sets: Sequence[DataSet]) -> list[Corner]:
    widths, lengths = ([getattr(data, axis) for data in data_sets] for axis in "wl")
    return list(product(sorted({min(widths), max(widths)}), sorted({min(lengths), max(lengths)})))


def _binned(values: Mapping[str, float], corners: Sequence[Corner]) -> Card:
    """The terms of their (10) that pass through the values at the corners."""
    widths, lengths = np.transpose(corners)
    by_l, by_w = np.ptp(lengths) > 0, np.ptp(widths) > 0
    bases = {"": widths**0, "l": 1 / lengths, "w": 1 / widths, "p": 1 / (widths * lengths)}
    terms = [term for term, varies in zip(bases, (True, by_l, by_w, by_l and by_w), strict=True) if varies]
    matrix = np.column_stack([bases[term] for term in terms])
    card = {"w_low": widths.min(), "w_high": widths.max(), "l_low": lengths.min(), "l_high": lengths.max()}
    for name in (each for each in PARAMETERS if f"{each}@0" in values):
        solution = np.linalg.solve(matrix, [values[f"{name}@{index}"] for index in range(len(corners))])
        card |= {term + name: each for term, each in zip(terms, solution, strict=True)}
    return {name: float(value) for name, value in card.items()}
