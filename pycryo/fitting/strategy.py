"""The staged fit of one cryo_ekv card to one device type's I-V curves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pycryo.fitting import capacitance
from pycryo.fitting.objective import Objective
from pycryo.fitting.plan import KNOBS, SCALED_BY, Knob, Stage, varied
from pycryo.fitting.solver import UNDETERMINED, Card, Prior, Solution, solve
from pycryo.measured import DataSet
from pycryo.measured.sweeps import HELD_WITHIN_V
from pycryo.toolchain.osdi import describe

MODULE = "cryo_ekv"

# Straying one spread must buy about 0.03 points of RRMS.
_PULL = 6e-4
_STEPS_PER_STAGE = 20
_GLOBAL_STEPS = 60
_MOST_FITTED = 75
_FROM_THE_MANIFEST = ("type", "l_ref", "w_ref")

Origin = Literal["fitted", "undetermined", "borrowed", "given", "assumed"]


@dataclass(frozen=True)
class FittedCard:
    """A card, and where each value came from. The data barely constrain an "undetermined" one."""

    values: Card
    origins: dict[str, Origin]

    def named(self, *origins: Origin) -> list[str]:
        return [name for name in self.values if self.origins[name] in origins]


def fit_card(
    data_sets: Sequence[DataSet],
    fixed: Mapping[str, float],
    *,
    borrowed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
) -> FittedCard:
    """Fit all but the `fixed` parameters. `borrowed` values take the place of the typical ones.

    From a `start` card, only the last, global stage runs.
    """
    borrowed = borrowed or {}
    with_curves = [data for data in data_sets if data.curves]
    base = _base_card(data_sets) | dict(fixed)
    defaults = describe(MODULE).defaults() | base
    priors = {knob: _prior(knob, defaults, borrowed) for knob in KNOBS if knob.name not in fixed}
    card = base | {prior.name: prior.centre for prior in priors.values()} | dict(borrowed) | dict(fixed)

    objective, covered = Objective(with_curves), varied(with_curves)
    free = {knob: prior for knob, prior in priors.items() if knob.needs in covered}
    if start:
        card |= {prior.name: start[prior.name] for prior in free.values()}
    elif "vto" not in fixed:
        trials = ({**card, "vto": vto} for vto in np.linspace(-0.1, 0.7, 17) * supply(with_curves))
        card = min(trials, key=lambda trial: np.sum(objective(trial) ** 2))

    for stage in [] if start else Stage:
        now = [prior for knob, prior in free.items() if knob.stage <= stage]
        card = solve(objective, card, now, pull=_PULL, steps=_STEPS_PER_STAGE).card
    solution = _fit_globally(objective, card, list(free.values()))
    card, freedom = solution.card, solution.freedom
    if any(data.capacitances for data in data_sets):
        found = capacitance.fit_capacitances(data_sets, card, fixed)
        card, freedom = card | found, freedom | dict.fromkeys([*found, "tox"], 0.0)

    def origin(name: str) -> Origin:
        if name in fixed or name in _FROM_THE_MANIFEST:
            return "given"
        if freedom.get(name, 1) <= UNDETERMINED:
            return "fitted"
        return "borrowed" if name in borrowed else "undetermined" if name in freedom else "assumed"

    rounded = {name: _rounded(value) for name, value in card.items()}
    return FittedCard(rounded, {name: origin(name) for name in card})


def _fit_globally(objective: Objective, card: Card, priors: Sequence[Prior]) -> Solution:
    """Fit the parameters that the data determine best, and put the others back at their priors."""
    if len(priors) > _MOST_FITTED:
        freedom = solve(objective, card, priors, pull=_PULL, steps=1).freedom
        ranked = sorted(priors, key=lambda prior: freedom[prior.name])
        card = card | {prior.name: prior.centre for prior in ranked[_MOST_FITTED:]}
        priors = ranked[:_MOST_FITTED]
    return solve(objective, card, priors, pull=_PULL, steps=_GLOBAL_STEPS)


def _rounded(value: float) -> float:
    """As the card will be written, so that every reported error is that of the stored card."""
    return float(f"{value:.6g}")


def supply(data_sets: Sequence[DataSet]) -> float:
    """The highest gate or drain voltage that was applied, in the direction that turns the transistor on."""
    return max(_highest(data_sets))


def backed_supply(data_sets: Sequence[DataSet]) -> float:
    """The supply that both the gate and the drain have about reached. Linear Id-Vg curves back no ring."""
    low, high = sorted(_highest(data_sets))
    return high if low >= 0.9 * high else low


def _highest(data_sets: Sequence[DataSet]) -> list[float]:
    volts = [data.polarity * np.array([curve.vg, curve.vd]) for data in data_sets for curve in data.curves]
    return [max(float(each), HELD_WITHIN_V) for each in np.hstack(volts).max(axis=1)]


def _base_card(data_sets: Sequence[DataSet]) -> Card:
    polarity = data_sets[0].polarity
    if any(data.capacitances for data in data_sets):
        tox = capacitance.oxide_thickness(data_sets)
    else:
        # Oxides are run near 4 MV/cm. Currents fix only u0 / tox, so the guess does them no harm.
        tox = 2.4e-9 * max(supply(data_sets), 0.9)
    return {
        "type": polarity,
        "l_ref": min(data.l for data in data_sets if data.curves),
        "w_ref": min(data.w for data in data_sets if data.curves),
        "tox": tox,
        "u0": 0.04 if polarity > 0 else 0.01,
        "freeze_law": 1,
        **capacitance.TYPICAL,
    }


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
