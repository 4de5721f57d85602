"""`pycryo.fit` for noise and mismatch, whose data are one table rather than I-V curves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pycryo import toolchain
from pycryo.api.fit_result import Fit
from pycryo.api.folder import superseding
from pycryo.api.sweep import png_of
from pycryo.files import write_file
from pycryo.fitting.statistics import Match, Topic, extract
from pycryo.processes import Process
from pycryo.report import tables
from pycryo.report.frames import data_frame

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, kw_only=True, repr=False)
class CoefficientFit(Fit):
    """The coefficients are in `parameters`, and each spectrum's or spread's misfit in the table."""

    _topic: Topic
    _matches: Mapping[str, Sequence[Match]]

    def plot(self, index: int = 0) -> Figure:
        """The card's figures against the table's."""
        from pycryo.report.spectra import parity_figure

        return parity_figure(self._title(), self._matches)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"misfits": self._misfits()}

    def to_dataframe(self) -> DataFrame:
        return data_frame(self._misfits())

    def _repr_png_(self) -> bytes:
        return png_of(self.plot())

    def _title(self) -> str:
        return f"Fitted the {self._topic} of {self.process.name}"

    def _misfits(self) -> list[dict[str, Any]]:
        return [
            {
                "device": device,
                "temperature_k": each.specimen.temperature,
                "w_m": each.specimen.w,
                "l_m": each.specimen.l,
                "quantity": each.quantity,
                "misfit": each.misfit,
            }
            for device, matches in self._matches.items()
            for each in matches
        ]

    def _sections(self) -> list[str]:
        rows = self._misfits()
        figures = {
            "T": [f"{row['temperature_k']:g} K" for row in rows],
            "W/L (um)": [f"{row['w_m'] * 1e6:g}/{row['l_m'] * 1e6:g}" for row in rows],
            "Misfit": [f"{row['misfit'] * 100:.1f} %" for row in rows],
        }
        words = {key.capitalize(): [row[key] for row in rows] for key in ("device", "quantity")}
        values = [
            f"{device}: " + " ".join(f"{name}={value:.4g}" for name, value in found.items())
            for device, (found,) in self.parameters.items()
        ]
        table = tables.aligned(figures, words)
        return [self._title(), table, "\n".join(values), *self.notes, *self._undetermined_lines()]

    def _save(self, folder: Path, stem: str, jobs: int | None) -> Path:
        from pycryo.report.html import page

        png = self._repr_png_()
        parts = [
            page.section("Misfit", page.text(self._sections()[1:]), page.picture(self._title(), png)),
            page.provenance(toolchain.versions(), [self.process]),
        ]
        files: dict[str, str | bytes] = {
            "json": tables.to_json(self.to_dict()),
            "csv": tables.to_csv(self._misfits()),
            "png": png,
            "html": page.page(self._title(), "", parts),
        }
        with superseding(folder, stem) as written:
            written += (write_file(folder / f"{stem}.{suffix}", each) for suffix, each in files.items())
        return folder


def fit_coefficients(topic: Topic, base: Process, table: Path, name: str) -> CoefficientFit:
    found = extract(topic, base, table)
    return CoefficientFit(
        overlays=(),
        processes={name: replace(found.process, name=name, family=base.family or base.name)},
        undetermined=found.undetermined,
        parameters={device: [values] for device, values in found.values.items()},
        _topic=topic,
        _matches=found.matches,
    )
