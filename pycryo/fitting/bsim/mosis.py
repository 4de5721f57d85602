"""Abebe, Tyree and Cockerham's four steps: temperature parameters from data at another temperature."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pycryo.engine import Ngspice
from pycryo.fitting.bsim.job import Extraction, Job
from pycryo.fitting.bsim.samples import Sample, sample
from pycryo.fitting.bsim.subcircuits import bare
from pycryo.fitting.bsim.temperature_laws import DEFAULTS, has_relative_uc, temperature_mode, with_values
from pycryo.fitting.bsim.trials import misfit_of, search
from pycryo.fitting.solver import Card, Prior
from pycryo.measured import Curve, DataSet
from pycryo.processes import Process
from pycryo.processes.foundry.core import Core
from pycryo.units import format_size

_PULL = 1e-6
_POINTS_PER_CURVE = 30
_LOW_DRAIN_V = 0.4
_LONG = 3  # times the process's usual gate length


@dataclass(frozen=True)
class _Step:
    parameters: tuple[str, ...]
    length: str
    curves: str
    takes: Callable[[Curve], bool]


def _is_linear(curve: Curve) -> bool:
    return curve.swept == "vg" and bool(0 < np.abs(curve.vd).max() <= _LOW_DRAIN_V)


def has_body_bias(curve: Curve) -> bool:
    return bool(np.abs(curve.vb).max() > 0.05)


_LINEAR = f"Id-Vg curve with at most {_LOW_DRAIN_V} V on the drain"
_STEPS = (
    _Step(
        ("kt1", "ute", "ua1", "ub1"),
        "long",
        _LINEAR,
        lambda each: _is_linear(each) and not has_body_bias(each),
    ),
    _Step(
        ("kt2", "uc1"),
        "long",
        f"{_LINEAR} and body bias",
        lambda each: _is_linear(each) and has_body_bias(each),
    ),
    _Step(("kt1l", "prt"), "short", _LINEAR, _is_linear),
    _Step(("at",), "short", "Id-Vd curve", lambda each: each.swept == "vd"),
)


def extract(job: Job, ngspice: Ngspice) -> Extraction:
    values, notes = four_steps(job, ngspice)
    free = [each for each in priors(job) if each.name in values]
    if free:
        values = _search(
            job, ngspice, [sample(each, _POINTS_PER_CURVE // 2) for each in job.data_sets], values, free
        )
        notes.append("then all were refined together, on every curve")
    left = [name for name in DEFAULTS if name not in values]
    return Extraction(bare(job.base, core_with(job.core, values)), [values], notes, left)


def four_steps(job: Job, ngspice: Ngspice) -> tuple[Card, list[str]]:
    """The parameters that were held or could be extracted, and what each step did."""
    values = {name: value for name, value in job.fixed.items() if name in DEFAULTS}
    notes = []
    boundary = _LONG * job.defaults.l
    for number, step in enumerate(_STEPS, 1):
        title = f"step {number} ({', '.join(step.parameters)})"
        free = [each for each in priors(job) if each.name in step.parameters]
        samples = _samples(job.data_sets, step, boundary)
        if not free:
            notes.append(f"{title} was skipped: its parameters are held")
        elif not samples:
            side = "at least" if step.length == "long" else "under"
            notes.append(
                f"{title} was skipped: no transistor {side} {boundary * 1e6:g} um long has an {step.curves}"
            )
        else:
            values = _search(job, ngspice, samples, values | {each.name: each.centre for each in free}, free)
            notes.append(f"{title} used {format_size(samples[0].data.w, samples[0].data.l)}")
    return values, notes


def priors(job: Job) -> list[Prior]:
    """Those of the parameters that are not held. The mobility terms scale with the oxide."""
    card = job.core.mosfets[0]
    oxide = card.oxide_m
    every = (
        Prior("kt1", -0.25, 0.2),
        Prior("ute", -1.2, 0.5, low=-3, high=1),
        Prior("ua1", 0, 0.1 * oxide),
        Prior("ub1", 0, 0.02 * oxide**2),
        Prior("kt2", 0, 0.05),
        Prior("uc1", 0, 0.05 if has_relative_uc(card) else 0.01 * oxide),
        Prior("kt1l", 0, 0.1 * job.defaults.l),
        Prior("prt", 0, 2e10 * oxide),
        # Beyond these, a usual saturation velocity turns negative when hot or cold.
        Prior("at", 3e4, 5e4, low=-1.5e5, high=2e5),
    )
    relative = {}
    if mode := temperature_mode(card):
        relative = {name: Prior(name, 0, 1 if mode == 3 else 2e-3) for name in ("ua1", "ub1", "uc1")}
        relative |= {name: Prior(name, 0, 1e-3, low=-3e-3, high=3e-3) for name in ("at", "prt")}
    return [relative.get(each.name, each) for each in every if each.name not in job.fixed]


def core_with(core: Core, values: Mapping[str, float]) -> Core:
    """The cards with those of `values` that are temperature parameters."""
    own = {name: value for name, value in values.items() if name in DEFAULTS}
    return core.with_cards(lambda card: with_values(card, own))


def _samples(data_sets: Sequence[DataSet], step: _Step, boundary: float) -> list[Sample]:
    """The step's curves, of the largest long transistor or the widest short one that has any."""
    is_long = step.length == "long"
    narrowed = [
        replace(data, curves=curves)
        for data in data_sets
        if (data.l >= 0.999 * boundary) == is_long and (curves := tuple(filter(step.takes, data.curves)))
    ]
    usable = [each for data in narrowed if (each := sample(data, _POINTS_PER_CURVE)).on_count]
    sizes = [(each.data.w, each.data.l) for each in usable]
    best = max(sizes, key=lambda size: size[0] * size[1] ** (1 if is_long else -1), default=None)
    return [each for each, size in zip(usable, sizes, strict=True) if size == best]


def _search(
    job: Job, ngspice: Ngspice, samples: Sequence[Sample], start: Card, free: Sequence[Prior]
) -> Card:
    def build(values: Mapping[str, float], data: DataSet) -> Process:
        return job.process(bare(job.base, core_with(job.core_for(data), values)))

    return search(misfit_of(ngspice, build, samples), start, free, pull=_PULL, steps=20)
