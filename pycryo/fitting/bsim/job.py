"""What each of the three extractions is given, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from pycryo.measured import DataSet
from pycryo.processes import Defaults, Polarity, Process, Transistor
from pycryo.processes.foundry.core import Core


@dataclass(frozen=True)
class Job:
    """One transistor of the base process, its measurements, and the parameters to hold."""

    base: Transistor
    polarity: Polarity
    defaults: Defaults
    core: Core
    data_sets: Sequence[DataSet]
    fixed: Mapping[str, float] = field(default_factory=dict)

    def process(self, transistor: Transistor) -> Process:
        """A process to try a transistor in."""
        is_nmos = self.polarity == "nmos"
        nmos, pmos = (transistor, None) if is_nmos else (None, transistor)
        return Process(name="trial", description="", defaults=self.defaults, nmos=nmos, pmos=pmos)

    def on(self, data_sets: Sequence[DataSet]) -> "Job":
        """The same for these data, with only the bins that they need."""
        return replace(
            self, data_sets=data_sets, core=self.core.for_sizes([size(each) for each in data_sets])
        )

    def core_for(self, data: DataSet) -> Core:
        return self.core.for_sizes([size(data)])


@dataclass(frozen=True)
class Extraction:
    """`parameters` has a row for each set of values, with its size and temperature if there are several."""

    transistor: Transistor
    parameters: Sequence[Mapping[str, float]]
    notes: Sequence[str] = ()
    undetermined: Sequence[str] = ()


def size(data: DataSet) -> tuple[float, float]:
    return float(f"{data.w:.9g}"), float(f"{data.l:.9g}")
