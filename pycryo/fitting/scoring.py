"""Any process against measurements, through ngspice."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pycryo.benches.currents import CurrentsBench
from pycryo.engine import Failure, run_tasks
from pycryo.fitting import accuracy
from pycryo.fitting.assemble import polarity_of
from pycryo.fitting.strategy import supply
from pycryo.measured import DataSet
from pycryo.measured.records import Floats
from pycryo.processes import Coverage, Process


@dataclass(frozen=True)
class Overlay:
    """A data set with the model's current for each of its curves, or the reason that there is none."""

    data: DataSet
    coverage: Coverage
    modelled: Sequence[Floats] = ()
    reason: str | None = None

    @property
    def error(self) -> accuracy.TransistorError | None:
        return accuracy.transistor_error(self.data, self.modelled) if self.modelled else None


def overlay(
    process: Process, data_sets: Sequence[DataSet], jobs: int | None, *, fitted: bool = False
) -> list[Overlay]:
    """Simulate every measured row. The rows that a process was `fitted` to lie within what backs it."""
    benches = [
        CurrentsBench(
            process,
            polarity_of(data),
            data.w,
            data.l,
            data.temperature,
            *(np.concatenate([getattr(curve, pin) for curve in data.curves]) for pin in ("vg", "vd", "vb")),
        )
        for data in data_sets
    ]
    overlays = []
    for data, outcome in zip(data_sets, run_tasks(benches, jobs=jobs, description="Scoring"), strict=True):
        volts = 0 if fitted else supply([data])
        coverage = process.coverage(
            {polarity_of(data): data.w}, length_m=data.l, vdd_v=volts, temperature_k=data.temperature
        )
        if isinstance(outcome, Failure):
            overlays.append(Overlay(data, coverage, reason=outcome.reason))
        else:
            ends = np.cumsum([len(curve.id) for curve in data.curves])
            overlays.append(Overlay(data, coverage, np.split(outcome, ends[:-1])))
    return overlays
