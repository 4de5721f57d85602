"""What every bench's result has in common, and running a list of benches."""

import re
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from pycryo.benches.deck import Deck
from pycryo.engine import Failure, Ngspice, run_tasks
from pycryo.processes import Coverage

Array = NDArray[np.float64]

_IGNORED = re.compile(r"unrecognized parameter \((\w+)\)")


@dataclass(frozen=True, kw_only=True)
class Point:
    """One temperature's result. Unless `status` is "ok", `reason` says why and the figures are None."""

    temperature_k: float
    coverage: Coverage
    status: str = "ok"
    reason: str | None = None
    warnings: tuple[str, ...] = field(default=(), repr=False)
    curves: Mapping[str, Array] = field(default_factory=dict, repr=False, compare=False)
    decks: Mapping[str, Deck] = field(default_factory=dict, repr=False, compare=False)

    @property
    def ok(self) -> bool:
        return self.status == "ok"

    @property
    def extrapolated(self) -> bool:
        return self.coverage.conditions == "extrapolated"

    def to_dict(self) -> dict[str, Any]:
        common = {each.name for each in fields(Point)}
        return {
            "temperature_k": self.temperature_k,
            "status": self.status,
            **{each.name: getattr(self, each.name) for each in fields(self) if each.name not in common},
            "conditions": self.coverage.conditions,
            "extrapolated": self.extrapolated,
            "conditions_reason": self.coverage.reason,
            "reason": self.reason,
        }


P = TypeVar("P", bound=Point)
P_co = TypeVar("P_co", bound=Point, covariant=True)


class Bench(Protocol[P_co]):
    """A picklable job that holds all it needs, cards included, and gives one point."""

    def __call__(self, ngspice: Ngspice, /) -> P_co: ...

    def blank(self) -> P_co:
        """The point with its conditions and no figures yet."""


def run_benches(
    benches: Sequence[Bench[P]], *, description: str, jobs: int | None, executor: Executor | None
) -> list[P]:
    """One point for each bench, in order. A bench that fails costs only its own point."""
    tasks = [partial(_run, bench) for bench in benches]
    outcomes = run_tasks(tasks, jobs=jobs, description=description, executor=executor)
    return [
        replace(bench.blank(), status="failed", reason=outcome.reason)
        if isinstance(outcome, Failure)
        else outcome
        for bench, outcome in zip(benches, outcomes, strict=True)
    ]


def _run(bench: Bench[P], ngspice: Ngspice) -> P:
    """Foundry cards carry parameters that ngspice's own models lack, so these are reported, not refused."""
    point = bench(ngspice)
    ignored = dict.fromkeys(_IGNORED.findall("\n".join(ngspice.warnings)))
    notes = (f"ngspice does not know the card parameter {name!r}, and ignored it" for name in ignored)
    return replace(point, warnings=(*point.warnings, *notes))
