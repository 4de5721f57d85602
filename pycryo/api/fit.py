"""`pycryo.fit`."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, get_args

from pycryo.api.score import Score, _matching, check_not_a_source, groups_table, read_data
from pycryo.api.sweep import Folder, check_writable
from pycryo.errors import InputError
from pycryo.fitting import accuracy, assemble
from pycryo.fitting.bsim import strategies
from pycryo.fitting.devices import by_device, fit_devices, fixed_values, leave_each_size_out
from pycryo.fitting.scoring import overlay
from pycryo.measured import DataSet
from pycryo.processes import Backing, Process, ProcessLike, load_process
from pycryo.units import Temperatures, Value, parse_temperatures


@dataclass(frozen=True, kw_only=True, repr=False)
class Fit(Score):
    """The fitted `processes` by name, with their errors.

    `undetermined` lists for each device the parameters that the data left at or near a typical value.
    `left_out` holds each transistor's error on a card that was fitted without its size.
    A fit on BSIM cards also gives their errors `before` it, and the `parameters` that it extracted.
    """

    processes: Mapping[str, Process]
    undetermined: Mapping[str, Sequence[str]]
    left_out: Sequence[accuracy.TransistorError] = ()
    before: Sequence[accuracy.TransistorError] = ()
    parameters: Mapping[str, Sequence[Mapping[str, float]]] = field(default_factory=dict)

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
            "before": [asdict(each) for each in self.before],
            "parameters": {device: list(map(dict, rows)) for device, rows in self.parameters.items()},
        }

    def save(self, out: Folder, *, jobs: int | None = None) -> Path:
        """Write the report, then the process; several processes get a subfolder each."""
        folder = self._save(Path(out), "fit", jobs)
        for name, process in self.processes.items():
            process.save(folder / name if len(self.processes) > 1 else folder)
        return folder

    def _sections(self) -> list[str]:
        sections = [f"Fitted {' and '.join(self.processes)}", *super()._sections()]
        if self.before:
            sections += ["Before the fit:", groups_table(accuracy.group_errors(self.before))]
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
    strategy: str = "cryo_ekv",
    process: ProcessLike | None = None,
    name: str | None = None,
    devices: Iterable[str] | None = None,
    temps: Temperatures | None = None,
    fixed: Mapping[str, Value] | None = None,
    leave_one_out: bool = False,
    out: Folder | None = None,
    jobs: int | None = None,
) -> Fit:
    """Make processes from the measurements that a manifest lists.

    The "cryo_ekv" strategy fits a card to each device, and pairs the cards into processes. "mosis", "jia"
    and "coolspice" build on the BSIM cards of `process` instead (docs/bsim.md).

    `name` defaults to that of `out`, or else of the data's folder. `temps` keeps only the data at those
    temperatures. `fixed` holds parameters at known values: `{"tox": "4.1n", "pmos.cj": 7e-4}`.
    `leave_one_out` also refits without each size in turn.
    """
    method = _strategy(strategy, process)
    data_sets = _at_temperatures(read_data(data, devices), temps)
    folder = Path(data).resolve() if Path(data).is_dir() else Path(data).resolve().parent
    name = assemble.process_name(name or (folder if out is None else Path(out).resolve()).name)
    check_writable(out)
    if out is not None:
        check_not_a_source(Path(out), data, "fit")

    if method is None or process is None:
        result = _fit_cryo_ekv(by_device(data_sets), fixed or {}, name, folder.name, leave_one_out, jobs)
    else:
        base = load_process(process)
        if out is not None:
            _check_base_is_safe(base, Path(out))
        result = _build_on(base, method, data_sets, fixed or {}, name, leave_one_out, jobs)
    if out is not None:
        result.save(out, jobs=jobs)
    return result


def _fit_cryo_ekv(
    data_sets: Mapping[str, Sequence[DataSet]],
    fixed: Mapping[str, Value],
    name: str,
    data_name: str,
    leave_one_out: bool,
    jobs: int | None,
) -> Fit:
    fits = fit_devices(data_sets, fixed_values(fixed, data_sets), jobs)
    processes = assemble.processes(name, fits, data_name)
    overlays = []
    for process in processes.values():
        members = [
            each for transistor in process.transistors.values() for each in data_sets[transistor.device]
        ]
        overlays += overlay(process, [each for each in members if each.curves], jobs)
    return Fit(
        overlays=overlays,
        notes=[f"{device}: {'; '.join(each.notes)}" for device, each in fits.items() if each.notes],
        processes=processes,
        undetermined={
            device: each.card.named("undetermined", "borrowed", "assumed") for device, each in fits.items()
        },
        left_out=leave_each_size_out(list(fits.values()), jobs) if leave_one_out else (),
    )


def _build_on(
    base: Process,
    strategy: strategies.Strategy,
    data_sets: Sequence[DataSet],
    fixed: Mapping[str, Value],
    name: str,
    leave_one_out: bool,
    jobs: int | None,
) -> Fit:
    listed = _matching(base, [each for each in data_sets if each.curves])
    plans = strategies.plan(strategy, base, listed, fixed)
    used = [each for plan in plans for each in plan.data_sets]
    outcome = strategies.run(strategy, base, plans, name=name, leave_one_out=leave_one_out, jobs=jobs)

    notes = [f"{device}: {note}" for device, each in outcome.extractions.items() for note in each.notes]
    if unused := sorted({(each.device, each.temperature) for each in listed if each not in used}):
        which = ", ".join(f"{device} at {kelvin:g} K" for device, kelvin in unused)
        notes.append(f"Not used, since they are too cold for BSIM or at room temperature: {which}")
    fitted = {plan.polarity for plan in plans}
    notes += [
        f"{each.device} has no data to fit, and is left as it was"
        for polarity, each in base.transistors.items()
        if polarity not in fitted
    ]
    return Fit(
        overlays=overlay(outcome.process, used, jobs),
        notes=["\n".join(notes)] if notes else [],
        processes={name: outcome.process},
        undetermined={device: each.undetermined for device, each in outcome.extractions.items()},
        left_out=[error for trial, unseen in outcome.left_out for error in _errors(trial, unseen, jobs)],
        before=_errors(base, used, jobs),
        parameters={device: each.parameters for device, each in outcome.extractions.items()},
    )


def _errors(
    process: Process, data_sets: Sequence[DataSet], jobs: int | None
) -> list[accuracy.TransistorError]:
    return [error for each in overlay(process, data_sets, jobs) if (error := each.error)]


def _strategy(name: str, process: ProcessLike | None) -> strategies.Strategy | None:
    """None stands for cryo_ekv."""
    choices = {"cryo_ekv": None, **{each: each for each in get_args(strategies.Strategy)}}
    key = name.strip().lower().replace("-", "_")
    if key not in choices:
        raise InputError(f"unknown strategy {name!r}. Choose one of {', '.join(choices)}.")
    if choices[key] and process is None:
        raise InputError(f"the {key} strategy builds on BSIM cards. Name them with --process.")
    if not choices[key] and process is not None:
        raise InputError("a cryo_ekv fit starts from no process. Add --strategy mosis, jia or coolspice.")
    return choices[key]


def _at_temperatures(data_sets: list[DataSet], temps: Temperatures | None) -> list[DataSet]:
    if temps is None:
        return data_sets
    wanted = [Backing(kelvin, 0, ()) for kelvin in parse_temperatures(temps)]
    for each in wanted:
        if not any(each.is_at(data.temperature) for data in data_sets):
            present = ", ".join(f"{kelvin:g}" for kelvin in sorted({data.temperature for data in data_sets}))
            raise InputError(f"there are no data at {each.temperature_k:g} K, only at {present} K.")
    return [data for data in data_sets if any(each.is_at(data.temperature) for each in wanted)]


def _check_base_is_safe(base: Process, out: Path) -> None:
    if any(
        Path(each.place).is_file() and Path(each.place).resolve().parent == out.resolve()
        for each in base.transistors.values()
    ):
        raise InputError(f"{out} holds the cards that the fit starts from. Choose another out folder.")
