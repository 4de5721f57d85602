"""A user's deck at each temperature."""

import re
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from pycryo.benches.points import Point
from pycryo.engine import Failure, run_task, run_tasks
from pycryo.netlists import transistors
from pycryo.netlists.analyses import Analysis
from pycryo.netlists.cold import ColdDeck
from pycryo.netlists.measures import unit_of
from pycryo.netlists.running import Outcome, simulate
from pycryo.netlists.transistors import TransistorGroup
from pycryo.toolchain.portable import PortableModel

_GMIN = re.compile(r"\bgmin\s*=", re.IGNORECASE)
_GMIN_REACH_S = 20e-12  # below this, the default is 5 % of a current


@dataclass(frozen=True, kw_only=True)
class RunPoint(Point):
    """`measurements` holds what `meas` and `print` gave, with None for one that failed.

    `analyses` holds the vectors by "op", "tran", "tran2" and so on, `log` what ngspice printed, and
    `files` what the deck's commands wrote.
    """

    measurements: Mapping[str, float | None] = field(default_factory=dict)
    analyses: Mapping[str, Analysis] = field(default_factory=dict, repr=False, compare=False)
    transistors: Sequence[TransistorGroup] = field(default=(), repr=False)
    log: str = field(default="", repr=False, compare=False)
    files: Mapping[str, bytes] = field(default_factory=dict, repr=False, compare=False)

    @property
    def operating_point(self) -> dict[str, float]:
        """The voltages and currents of the first `op` analysis, if there was one."""
        op = self.analyses.get("op")
        return {op.label(name): float(values[0].real) for name, values in op.columns().items()} if op else {}

    def to_dict(self) -> dict[str, Any]:
        content = {key: value for key, value in super().to_dict().items() if key not in ("log", "files")}
        return content | {
            "measurements": dict(self.measurements),
            "operating_point": self.operating_point,
            "analyses": {
                name: {"points": each.length, "vectors": list(map(each.label, each))}
                for name, each in self.analyses.items()
            },
            "transistors": [each.to_dict() for each in self.transistors],
        }


def run_deck(
    deck: ColdDeck,
    kelvin: Sequence[float],
    *,
    timeout: float | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
) -> list[RunPoint]:
    """A deck that ngspice cannot read raises InputError. An analysis that fails costs only its own point."""
    survey = run_task(partial(transistors.survey, deck, kelvin[0]))
    models = [PortableModel.of(name) for name in deck.modules]
    tasks = [partial(simulate, deck, models, temperature) for temperature in kelvin]
    outcomes = run_tasks(tasks, jobs=jobs, description="Running", timeout=timeout, executor=executor)
    return [_point(deck, survey, *case) for case in zip(kelvin, outcomes, strict=True)]


def _point(
    deck: ColdDeck, survey: transistors.Survey, temperature_k: float, outcome: Outcome | Failure
) -> RunPoint:
    analyses = {} if isinstance(outcome, Failure) else outcome.analyses
    groups = transistors.groups(deck, survey, analyses.values(), temperature_k)
    point = partial(
        RunPoint, temperature_k=temperature_k, coverage=transistors.weakest(deck, groups), transistors=groups
    )
    if isinstance(outcome, Failure):
        return point(status="failed", reason=outcome.reason)
    if not (analyses or outcome.measurements or outcome.files):
        return point(
            status="failed", reason="; ".join(["the deck gave no result", *outcome.warnings]), log=outcome.log
        )
    result = point(
        measurements=outcome.measurements,
        analyses=analyses,
        log=outcome.log,
        files=outcome.files,
    )
    return replace(result, warnings=(*outcome.warnings, *_on_gmin(deck, result)))


def _on_gmin(deck: ColdDeck, point: RunPoint) -> Iterator[str]:
    """ngspice puts 1 pS across every junction, which would pass for a transistor's leakage."""
    figures = {**point.operating_point, **point.measurements}
    currents = (value for name, value in figures.items() if "A" in (deck.units.get(name), unit_of(name)))
    reach_a = _GMIN_REACH_S * sum(each.voltage_v * len(each.names) for each in point.transistors)
    if any(0 < abs(value or 0) < reach_a for value in currents):
        texts = (*deck.startup, *deck.script, *(each.text for each in deck.statements))
        if not any(_GMIN.search(text) for text in texts):
            yield "ngspice's gmin adds picoamperes to each current. For leakage, set .options gmin=1e-18"
