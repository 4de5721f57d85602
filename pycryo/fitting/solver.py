"""Least squares over named parameters, each held to a prior where the data say little."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pycryo.measured.records import Floats

Card = dict[str, float]
Residuals = Callable[[Mapping[str, float]], Floats]

UNDETERMINED = 0.7
"""A parameter with more freedom than this was set by its prior, not by the data."""


@dataclass(frozen=True)
class Prior:
    """A sensible value and how far cards stray from it: by a factor e**spread if `log`."""

    name: str
    centre: float
    spread: float
    log: bool = False
    low: float = -math.inf
    high: float = math.inf

    def value(self, deviation: float) -> float:
        step = deviation * self.spread
        value = self.centre * math.exp(step) if self.log else self.centre + step
        return float(min(max(value, self.low), self.high))

    def deviation(self, value: float) -> float:
        """The inverse of `value`, in spreads, kept where exponentials stay finite."""
        if self.log:
            step = math.log(value / self.centre) if value > 0 else -math.inf
        else:
            step = value - self.centre
        return min(max(step / self.spread, -8), 8)


@dataclass(frozen=True)
class Solution:
    """`freedom` is each parameter's uncertainty over its prior's: near 1 if the data said nothing."""

    card: Card
    freedom: dict[str, float]


def solve(
    residuals: Residuals, start: Mapping[str, float], priors: Sequence[Prior], *, pull: float, steps: int
) -> Solution:
    """Minimise the squared residuals plus `pull` for each squared spread that a parameter strays."""
    from scipy.optimize import least_squares
    from threadpoolctl import threadpool_limits

    if not priors:
        return Solution(dict(start), {})

    def card_at(deviations: Floats) -> Card:
        return {**start, **{each.name: each.value(x) for each, x in zip(priors, deviations, strict=True)}}

    def penalised(deviations: Floats) -> Floats:
        return np.concatenate([residuals(card_at(deviations)), math.sqrt(pull) * deviations])

    low, high = (np.array([each.deviation(getattr(each, end)) for each in priors]) for end in ("low", "high"))
    first = np.clip([each.deviation(start[each.name]) for each in priors], low + 1e-3, high - 1e-3)
    # The solver sizes its first step by the distance from the origin, so the origin is moved away.
    shift = 0.3 - first
    # More threads would gain nothing at this size, and would change the last digits.
    with threadpool_limits(1):
        found = least_squares(
            lambda x: penalised(x - shift),
            first + shift,
            bounds=(low + shift, high + shift),
            max_nfev=steps,
            ftol=1e-5,
        )
        variance = np.diag(np.linalg.inv(found.jac.T @ found.jac)) * pull
    freedom = {each.name: math.sqrt(share) for each, share in zip(priors, variance, strict=True)}
    return Solution(card_at(found.x - shift), freedom)
