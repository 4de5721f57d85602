"""`pycryo.fit`."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pycryo.api.score import Score, check_not_a_source, groups_table, read_data
from pycryo.api.sweep import Folder, check_writable
from pycryo.errors import InputError
from pycryo.fitting import accuracy, assemble
from pycryo.fitting.devices import by_device, fit_devices, fixed_values, leave_each_size_out
from pycryo.fitting.scoring import overlay
from pycryo.processes import Process
from pycryo.units import Value


@dataclass(frozen=True, kw_only=True, repr=False)
class Fit(Score):
    """The fitted `processes` by name, with their errors.

    `undetermined` lists for each device the parameters that the data left at or near a typical value.
    `left_out` holds each transistor's error on a card that was fitted without its size.
    """

    processes: Mapping[str, Process]
    undetermined: Mapping[str, Sequence[str]]
    left_out: Sequence[accuracy.TransistorError] = ()

    @property
    def process(self) -> Process:
        """The process, where the fit made just one."""
        if len(self.processes) > 1:
            raise InputError(f"this fit made {' and '.join(self.processes)}. Pick one from .processes.")
        return next(iter(self.processes.values()))

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "processes": list(self.processes),
            "undetermined": {device: list(names) for device, names in self.undetermined.items()},
            "left_out": [asdict(each) for each in self.left_out],
        }

    def save(self, out: Folder, *, jobs: int | None = None) -> Path:
        """Write the report, then the process; several processes get a subfolder each."""
        folder = self._save(Path(out), "fit", jobs)
        for name, process in self.processes.items():
            process.save(folder / name if len(self.processes) > 1 else folder)
        return folder

    def _sections(self) -> list[str]:
        sections = [f"Fitted {' and '.join(self.processes)}", *super()._sections()]
        if self.left_out:
            sections += [
                "With each size left out in turn:",
                groups_table(accuracy.group_errors(self.left_out)),
            ]
        for device, names in self.undetermined.items():
            if names:
                sections.append(
                    textwrap.fill(f"The data did not determine, for {device}: {', '.join(names)}", 110)
                )
        return sections


def fit(
    data: str | os.PathLike[str],
    *,
    name: str | None = None,
    devices: Iterable[str] | None = None,
    fixed: Mapping[str, Value] | None = None,
    leave_one_out: bool = False,
    out: Folder | None = None,
    jobs: int | None = None,
) -> Fit:
    """Fit a cryo_ekv card to each device of a manifest, and pair the cards into processes.

    `name` defaults to that of `out`, or else of the data's folder. `fixed` holds parameters at known
    values: `{"tox": "4.1n", "pmos.cj": 7e-4}`. `leave_one_out` also refits without each size in turn.
    """
    data_sets = by_device(read_data(data, devices))
    held = fixed_values(fixed or {}, data_sets)
    folder = Path(data).resolve() if Path(data).is_dir() else Path(data).resolve().parent
    name = assemble.process_name(name or (folder if out is None else Path(out).resolve()).name)
    check_writable(out)
    if out is not None:
        check_not_a_source(Path(out), data, "fit")

    fits = fit_devices(data_sets, held, jobs)
    processes = assemble.processes(name, fits, folder.name)
    overlays = []
    for process in processes.values():
        members = [
            each for transistor in process.transistors.values() for each in data_sets[transistor.device]
        ]
        overlays += overlay(process, [each for each in members if each.curves], jobs)
    result = Fit(
        overlays=overlays,
        notes=[f"{device}: {'; '.join(each.notes)}" for device, each in fits.items() if each.notes],
        processes=processes,
        undetermined={
            device: each.card.named("undetermined", "borrowed", "assumed") for device, each in fits.items()
        },
        left_out=leave_each_size_out(list(fits.values()), jobs) if leave_one_out else (),
    )
    if out is not None:
        result.save(out, jobs=jobs)
    return result
