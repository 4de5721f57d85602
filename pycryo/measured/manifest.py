"""Manifests: the table that says which transistor each file was measured on, and how cold."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

from pycryo.errors import InputError
from pycryo.measured.cv import KINDS, holds_capacitance, read_cv
from pycryo.measured.headings import key
from pycryo.measured.iv import read_iv, with_physical_body_bias
from pycryo.measured.names import polarity_in
from pycryo.measured.records import CapacitanceCurve, Curve, DataSet, Finding
from pycryo.measured.screening import screen
from pycryo.measured.tables import Table, read_table

_PATH = ("path", "file", "filename", "filepath")
DEVICE = ("device", "transistor", "model", "type", "polarity")
_POLARITY = ("polarity", "type")
WIDTH = ("w", "width")
LENGTH = ("l", "length")
TEMPERATURE = ("temperature", "temp", "t")
_MULTIPLICITY = ("m", "multiplicity", "mult")
_BIASES = ("vg", "vd", "vb", "vs", "vgs", "vds", "vbs")
_SIZES_M = (1e-9, 0.1)


@dataclass(frozen=True, order=True)
class _Transistor:
    device: str
    temperature: float
    w: float
    l: float
    source: str
    polarity: int


@dataclass(frozen=True)
class _Entry:
    where: str
    path: Path
    transistor: _Transistor
    multiplicity: float
    kind: str
    biases: dict[str, float]


def read_manifest(path: str | Path) -> list[DataSet]:
    """The measurements that a manifest lists, sorted by device, temperature, W, L and source.

    A data set for which only C-V files are listed has no `curves`.
    """
    table = read_table(path, expect=_PATH + DEVICE + WIDTH + LENGTH + TEMPERATURE)
    if not table.has(*_PATH):
        raise InputError(
            f"{table.where()}: no column is named 'path', so this is no manifest. Draft one with: "
            f"pycryo fit FOLDER --draft. The headings are: {', '.join(table.headings)[:200]}"
        )
    groups = defaultdict(list)
    for entry in _entries(table):
        groups[entry.transistor].append(entry)
    return [_data_set(transistor, groups[transistor]) for transistor in sorted(groups)]


def _entries(table: Table) -> list[_Entry]:
    files, devices = table.texts(*_PATH), table.texts(*DEVICE)
    widths, lengths = (table.numbers(*names, unit="m", assume="um") for names in (WIDTH, LENGTH))
    temperatures = table.numbers(*TEMPERATURE, unit="K")
    multiplicities = table.numbers(*_MULTIPLICITY, default=1)
    types, kinds, sources = (table.texts(*names, default="") for names in (_POLARITY, ["kind"], ["source"]))
    biases = {name: table.numbers(name, unit="V", default=math.nan) for name in _BIASES}
    spellings: dict[str, str] = {}
    listed: dict[tuple[Path, float], int] = {}
    entries = []
    for row in range(len(table)):
        where = table.where(row)
        kelvin = checked_kelvin(temperatures[row], where)
        if multiplicities[row] <= 0:
            raise InputError(f"{where}: m must be positive, not {multiplicities[row]:g}")
        if key(kinds[row]) not in ("", "iv", *KINDS):
            raise InputError(f"{where}: the kind {kinds[row]!r} is unknown. Write iv, cgc or cgg.")
        file = _locate(table.path.parent, files[row], where)
        if (first := listed.setdefault((file.resolve(), kelvin), row)) != row:
            raise InputError(
                f"{where}: {files[row]} is already listed on line {table.lines[first]}. Keep one."
            )
        device, source = (
            spellings.setdefault(name.casefold(), name) for name in (devices[row], sources[row])
        )
        w, length = checked_size("W", widths[row], where), checked_size("L", lengths[row], where)
        transistor = _Transistor(device, kelvin, w, length, source, _polarity(device, types[row], where))
        given = {name: float(column[row]) for name, column in biases.items() if not math.isnan(column[row])}
        entries.append(_Entry(where, file, transistor, float(multiplicities[row]), key(kinds[row]), given))
    return entries


def checked_kelvin(kelvin: float, where: str) -> float:
    if kelvin <= 0:
        raise InputError(
            f"{where}: {kelvin:g} K is no temperature. Use kelvin, or head the column 'Temp (C)'."
        )
    return float(kelvin)


def checked_size(name: str, metres: float, where: str) -> float:
    if not _SIZES_M[0] <= metres <= _SIZES_M[1]:
        raise InputError(
            f"{where}: {name} = {metres * 1e6:g} um is no transistor's size. "
            f"State the unit in the heading, as in '{name.lower()}_um' or '{name.lower()}_m'."
        )
    return float(metres)


def _polarity(device: str, stated: str, where: str) -> int:
    polarity = {"1": 1, "+1": 1, "-1": -1}.get(stated) or polarity_in(stated) or polarity_in(device)
    if polarity is None:
        raise InputError(
            f"{where}: is {device!r} an NMOS or a PMOS? Put nmos or pmos in a 'polarity' column."
        )
    return polarity


def _locate(folder: Path, name: str, where: str) -> Path:
    """The file that a row names. One written on Windows may have backslashes and another letter case."""
    try:
        if (folder / name).is_file():
            return folder / name
        parts = Path(name.replace("\\", "/"))
        path = folder / parts.anchor
        for part in parts.parts[bool(parts.anchor) :]:
            alike = [] if (path / part).exists() or not path.is_dir() else list(path.iterdir())
            alike = [other for other in alike if other.name.casefold() == part.casefold()]
            path = alike[0] if len(alike) == 1 else path / part
        if path.is_file():
            return path
    except OSError as error:
        raise InputError(f"{where}: cannot open {name[:200]!r}: {error.strerror}") from error
    raise InputError(f"{where}: there is no file {name!r}. Paths start from the manifest's folder, {folder}.")


def _data_set(transistor: _Transistor, entries: list[_Entry]) -> DataSet:
    curves: list[Curve] = []
    findings: list[Finding] = []
    capacitances: list[CapacitanceCurve] = []
    for entry in entries:
        if entry.kind in KINDS or (not entry.kind and holds_capacitance(entry.path)):
            capacitances += _capacitances(entry)
            continue
        read, noted = read_iv(
            entry.path,
            transistor.polarity,
            transistor.temperature,
            multiplicity=entry.multiplicity,
            biases=entry.biases,
        )
        curves += read
        findings += noted
    curves, signs = with_physical_body_bias(curves, transistor.polarity)
    curves, noted = screen(curves)
    return DataSet(
        **vars(transistor),
        curves=tuple(curves),
        findings=(*findings, *signs, *noted),
        capacitances=tuple(capacitances),
    )


def _capacitances(entry: _Entry) -> list[CapacitanceCurve]:
    curves = [
        replace(
            curve,
            capacitance=curve.capacitance / entry.multiplicity,
            kind=KINDS.get(entry.kind, curve.kind),
            biases=entry.biases | curve.biases,
        )
        for curve in read_cv(entry.path)
    ]
    if any(curve.kind is None for curve in curves):
        raise InputError(
            f"{entry.where}: say in a 'kind' column which capacitance {entry.path.name} holds: "
            "cgc (gate to source and drain) or cgg (the whole gate)."
        )
    return curves
