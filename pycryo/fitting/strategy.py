"""The staged fit of one cryo_ekv card to one device type's I-V curves."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pycryo.fitting.objective import Objective
from pycryo.fitting.plan import KNOBS, SCALED_BY, Knob, Stage, varied
from pycryo.fitting.solver import Card, Prior, solve
from pycryo.measured import DataSet
from pycryo.toolchain.osdi import describe

MODULE = "cryo_ekv"

# Straying one spread must buy about 0.03 points of RRMS.
_PULL = 6e-4
_STEPS = {Stage.LEVEL: 15, Stage.SHAPE: 25, Stage.DETAIL: 80}
_UNDETERMINED = 0.7


@dataclass(frozen=True)
class FittedCard:
    """`undetermined` are the fitted or assumed parameters that the data left close to their priors."""

    card: Card
    fitted: tuple[str, ...]
    undetermined: tuple[str, ...]


def fit_card(
    data_sets: Sequence[DataSet],
    fixed: Mapping[str, float],
    *,
    borrowed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
) -> FittedCard:
    """Fit all but the `fixed` parameters. `borrowed` values replace the typical ones as priors.

    With a `start` card, only the last, global stage runs.
    """
    objective = Objective(data_sets)
    base = _base_card(data_sets) | dict(fixed)
    defaults = describe(MODULE).defaults() | base
    priors = {knob: _prior(knob, defaults, borrowed or {}) for knob in KNOBS if knob.name not in fixed}
    card = {prior.name: prior.centre for prior in priors.values()} | dict(fixed)
    card = base | card

    covered = varied(data_sets)
    free = {knob: prior for knob, prior in priors.items() if knob.needs in covered}
    if start:
        card |= {prior.name: start[prior.name] for prior in free.values() if prior.name in start}
    elif "vto" not in fixed:
        card = min(({**card, "vto": vto} for vto in _thresholds(data_sets)), key=lambda c: np.sum(objective(c) ** 2))

    for stage in [Stage.DETAIL] if start else Stage:
        now = [prior for knob, prior in free.items() if knob.stage <= stage]
        solution = solve(objective, card, now, pull=_PULL, steps=_STEPS[stage])
        card = solution.card
    undetermined = [knob.name for knob in priors if solution.freedom.get(knob.name, 1) > _UNDETERMINED]
    return FittedCard(card, tuple(solution.freedom), tuple(undetermined))


def supply(data_sets: Sequence[DataSet]) -> float:
    """The highest gate or drain voltage that was applied."""
    return max(float(np.abs([curve.vg, curve.vd]).max()) for data in data_sets for curve in data.curves)


def _base_card(data_sets: Sequence[DataSet]) -> Card:
    polarity = data_sets[0].polarity
    return {
        "type": polarity,
        "l_ref": min(data.l for data in data_sets),
        "w_ref": min(data.w for data in data_sets),
        # Oxides are run near 4 MV/cm. Currents fix only u0 / tox, so the guess does them no harm.
        "tox": 2.4e-9 * max(supply(data_sets), 0.9),
        "u0": 0.04 if polarity > 0 else 0.01,
        "freeze_law": 1,
    }


def _thresholds(data_sets: Sequence[DataSet]) -> list[float]:
    return [float(vto) for vto in np.linspace(-0.1, 0.7, 17) * supply(data_sets)]


def _prior(knob: Knob, defaults: Mapping[str, float], borrowed: Mapping[str, float]) -> Prior:
    unit = defaults[SCALED_BY[knob.name]] if knob.name in SCALED_BY else 1.0
    parameter = describe(MODULE).parameters[knob.name]
    prior = Prior(
        knob.name,
        defaults[knob.name] if knob.typical is None else knob.typical * unit,
        knob.spread if knob.log else knob.spread * unit,
        knob.log,
        max(parameter.low, knob.within[0]),
        min(parameter.high, knob.within[1]),
    )
    return replace(prior, centre=borrowed[knob.name]) if knob.name in borrowed else prior
