"""`pycryo.score`."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pycryo import toolchain
from pycryo.api.folder import Folder, check_writable, superseding
from pycryo.api.sweep import png_of
from pycryo.engine import Failure, Ngspice, run_tasks
from pycryo.errors import InputError
from pycryo.files import replacing, write_file
from pycryo.fitting import accuracy, caveats
from pycryo.fitting.assemble import polarity_of
from pycryo.fitting.scoring import Overlay, overlay
from pycryo.measured import DataSet, Finding, odd_transistors, read_manifest
from pycryo.processes import Process, ProcessLike, Transistor, load_process
from pycryo.processes.cards import did_you_mean
from pycryo.report import tables
from pycryo.report.frames import data_frame

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

FORMAT = 1
MANIFEST_FILE = "manifest.csv"
_SPELT_OUT = 3  # a kind of finding that is this rare is printed in full


@dataclass(frozen=True, kw_only=True, repr=False)
class Score:
    """Errors against measurements: `transistors` one by one, and `groups` by device type and temperature."""

    overlays: Sequence[Overlay]
    notes: Sequence[str] = ()
    _scored: Process | None = None

    @property
    def ok(self) -> bool:
        """Whether every transistor could be simulated."""
        return all(each.modelled for each in self.overlays)

    @cached_property
    def transistors(self) -> list[accuracy.TransistorError]:
        return [error for each in self.overlays if (error := each.error)]

    @property
    def groups(self) -> list[accuracy.GroupError]:
        return accuracy.group_errors(self.transistors)

    @cached_property
    def findings(self) -> list[Finding]:
        """Noise floors, spikes and the like in the files, and transistors that contradict the rest."""
        data_sets = [each.data for each in self.overlays]
        return [*odd_transistors(data_sets), *(finding for data in data_sets for finding in data.findings)]

    def plot(self, index: int = 0) -> Figure:
        """Measured against modelled curves for one transistor, counted as in the printed table."""
        return _figure(self.overlays[index])

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "format": FORMAT,
            "ok": self.ok,
            "groups": [asdict(group) for group in self.groups],
            "transistors": [_row(each) for each in self.overlays],
            "findings": [asdict(each) | {"path": str(each.path)} for each in self.findings],
            "notes": list(self.notes),
            "versions": toolchain.versions(),
        }

    def to_dataframe(self) -> DataFrame:
        """A row for each transistor, as in the CSV file. Needs pandas."""
        return data_frame([_row(each) for each in self.overlays]).astype({"rrms": float, "turn_on_v": float})

    def save(self, out: Folder, *, jobs: int | None = None) -> Path:
        """Write the page, the JSON, the CSV files, and a plot for each transistor."""
        return self._save(Path(out), "score", jobs)

    def __repr__(self) -> str:
        return "\n\n".join(filter(None, self._sections()))

    def _repr_png_(self) -> bytes | None:
        """How a notebook shows it: by the transistor that the model fits worst."""
        errors = {index: error.rrms for index, each in enumerate(self.overlays) if (error := each.error)}
        return png_of(self.plot(max(errors, key=errors.__getitem__))) if errors else None

    def _page(self, stem: str) -> str:
        from pycryo.report.html import overlays, page

        # A fit has the processes that it made.
        processes = [self._scored] if self._scored else list(getattr(self, "processes", {}).values())
        parts = [
            page.section("Errors", page.text(self._sections())),
            overlays.overlay_section(self.overlays),
            page.provenance(toolchain.versions(), processes),
        ]
        title = f"{stem.capitalize()} of {' and '.join(each.name for each in processes) or 'a process'}"
        count = len(self.overlays)
        return page.page(title, f"Against {count} set{'s' * (count != 1)} of curves", parts)

    def _save(self, folder: Path, stem: str, jobs: int | None) -> Path:
        content = self.to_dict()
        files = {
            f"{stem}.json": tables.to_json(content),
            f"{stem}.html": self._page(stem),
            f"{stem}.csv": tables.to_csv(content["transistors"]),
            f"{stem}-findings.csv": tables.to_csv(content["findings"]),
        }
        # A score may share a folder with a fit, and must not replace that one's plots.
        plots = folder / ("plots" if stem == "fit" else f"{stem}-plots")
        paths = {plots / _plot_name(each.data): each for each in self.overlays if each.modelled}
        with superseding(folder, stem) as written:
            tasks = [partial(_save_plot, each, path.absolute()) for path, each in paths.items()]
            for outcome in run_tasks(tasks, jobs=jobs, description="Plotting"):
                if isinstance(outcome, Failure):
                    raise outcome.exception()
            written += [*paths, *(write_file(folder / name, text) for name, text in files.items())]
        return folder

    def _sections(self) -> list[str]:
        rows = [_row(each) for each in self.overlays]
        figures = {
            "T": [f"{row['temperature_k']:g} K" for row in rows],
            "W/L (um)": [f"{row['w_m'] * 1e6:g}/{row['l_m'] * 1e6:g}" for row in rows],
            **error_columns(rows),
        }
        words = {
            "Device": [row["device"] for row in rows],
            "Conditions": [
                f"failed: {row['reason']}" if row["reason"] else row["conditions"] for row in rows
            ],
        }
        notes = "\n".join(self.notes)
        return [tables.aligned(figures, words), groups_table(self.groups), self._findings_text(), notes]

    def _findings_text(self) -> str:
        counts = Counter(each.kind for each in self.findings if each.kind != "odd-transistor")
        lines = [str(each) for each in self.findings if counts[each.kind] <= _SPELT_OUT]
        common = [f"{count} x {kind}" for kind, count in counts.items() if count > _SPELT_OUT]
        if common:
            lines.append(f"Also found in the files: {', '.join(common)}. --out and --json list each one.")
        return "\n".join(lines)


def score(
    process: ProcessLike,
    data: str | os.PathLike[str],
    *,
    devices: Iterable[str] | None = None,
    out: Folder | None = None,
    jobs: int | None = None,
) -> Score:
    """Simulate every row that a manifest lists, and give the on-state RRMS and the turn-on error.

    Each transistor of the process meets the manifest's device of the same name, or else the only one
    of its polarity. `devices` narrows the manifest to those names.
    """
    process = load_process(process)
    listed = [each for each in read_data(data, devices) if each.curves]
    chosen = _matching(process, listed)
    caveats.check_conducting(chosen)
    check_writable(out, "score")
    if out is not None:
        check_not_a_source(Path(out), data, "score")
    others = sorted({each.device for each in listed} - {each.device for each in chosen})
    notes = [f"Not scored, since {process.name} does not model them: {', '.join(others)}"] if others else []
    overlays = overlay(process, chosen, jobs)
    notes += [*stand_ins(process, chosen), *caveats.of_errors(overlays, fitted=False)]
    result = Score(overlays=overlays, notes=notes, _scored=process)
    if out is not None:
        result.save(out, jobs=jobs)
    return result


def read_data(data: str | os.PathLike[str], devices: Iterable[str] | None) -> list[DataSet]:
    """The data sets of a manifest, or of a folder's manifest.csv, for these devices or for all."""
    path = Path(data)
    if path.is_dir():
        path /= MANIFEST_FILE
        if not path.exists():
            raise InputError(
                f"{path.parent} has no {MANIFEST_FILE}. Draft one with: pycryo fit FOLDER --draft"
            )
    data_sets = read_manifest(path)
    names = {each.device.casefold(): each.device for each in data_sets}
    wanted = [name.casefold() for name in ([devices] if isinstance(devices, str) else devices or names)]
    for name in wanted:
        if name not in names:
            hint = did_you_mean(name, names) or f" It lists {', '.join(names.values())}."
            raise InputError(f"{path} lists no device {name!r}.{hint}")
    return [each for each in data_sets if each.device.casefold() in wanted]


def check_not_a_source(out: Path, data: str | os.PathLike[str], stem: str) -> None:
    if Path(data).resolve() == (out / f"{stem}.csv").resolve():
        raise InputError(f"the results would overwrite the manifest {data}. Choose another out folder.")


def error_columns(rows: Sequence[dict[str, Any]]) -> dict[str, list[str]]:
    return {
        "RRMS": ["-" if row["rrms"] is None else f"{row['rrms'] * 100:.1f} %" for row in rows],
        "Turn-on": ["-" if row["turn_on_v"] is None else f"{row['turn_on_v'] * 1e3:.0f} mV" for row in rows],
    }


def groups_table(groups: Sequence[accuracy.GroupError]) -> str:
    figures = {
        "T": [f"{group.temperature_k:g} K" for group in groups],
        "Transistors": [str(group.count) for group in groups],
        **error_columns([asdict(group) for group in groups]),
    }
    return tables.aligned(figures, {"Mean for": [group.device for group in groups]})


def _matching(process: Process, data_sets: Sequence[DataSet]) -> list[DataSet]:
    chosen = []
    for polarity, transistor in process.transistors.items():
        names = sorted({each.device for each in data_sets if polarity_of(each) == polarity})
        names = [name for name in names if _is_called(transistor, name)] or names
        if len(names) > 1:
            raise InputError(
                f"which of {', '.join(names)} is {process.name}'s {polarity.upper()}? Name it with --device."
            )
        chosen += [each for each in data_sets if each.device in names and polarity_of(each) == polarity]
    if not chosen:
        raise InputError(f"the manifest lists no I-V curves of a polarity that {process.name} has.")
    return chosen


def _is_called(transistor: Transistor, name: str) -> bool:
    own = transistor.device.casefold()
    return own == name.casefold() or own.endswith(f"__{name.casefold()}")


def stand_ins(process: Process, data_sets: Sequence[DataSet]) -> list[str]:
    """A note for each device of the data that meets a transistor of another name."""
    pairs = {data.device: (polarity_of(data), process.transistor(polarity_of(data))) for data in data_sets}
    return [
        f"{process.name} has no {device}, so its {transistor.device} stands in"
        for device, (polarity, transistor) in pairs.items()
        if polarity not in (device.casefold(), transistor.device) and not _is_called(transistor, device)
    ]


def _row(each: Overlay) -> dict[str, Any]:
    data, error = each.data, each.error
    return {
        "device": data.device,
        "temperature_k": data.temperature,
        "w_m": data.w,
        "l_m": data.l,
        "source": data.source,
        "status": "ok" if error else "failed",
        "rrms": error.rrms if error else None,
        "turn_on_v": error.turn_on_v if error else None,
        "conditions": each.coverage.conditions,
        "extrapolated": each.coverage.conditions == "extrapolated",
        "reason": each.reason,
    }


def _figure(each: Overlay) -> Figure:
    from pycryo.report.overlays import overlay_figure

    if each.error is None:
        raise InputError(f"{each.data.label} could not be simulated: {each.reason}")
    key = f"Dots: the data (crosses: flagged). Lines: the model, {tables.MEANINGS[each.coverage.conditions]}."
    return overlay_figure(each.data, each.modelled, f"{key} RRMS {each.error.rrms * 100:.1f} %")


def _plot_name(data: DataSet) -> str:
    name = f"{data.device} {data.temperature:g}K w{data.w * 1e6:g} l{data.l * 1e6:g} {data.source}"
    return re.sub(r"[^\w.]+", "_", name).strip("_.") + ".png"


def _save_plot(each: Overlay, path: Path, _: Ngspice) -> None:
    with replacing(path) as scratch:
        _figure(each).savefig(scratch)
