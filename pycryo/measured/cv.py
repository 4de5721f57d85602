"""Gate capacitance against gate voltage, from an MDM file or a table."""

import re
from pathlib import Path

import numpy as np

from pycryo.errors import InputError
from pycryo.measured.headings import key
from pycryo.measured.mdm import Block, read_mdm
from pycryo.measured.names import biases_in
from pycryo.measured.records import CapacitanceCurve, CapacitanceKind, Floats
from pycryo.measured.tables import read_table
from pycryo.measured.terminals import ALIASES

KINDS: dict[str, CapacitanceKind] = {
    **dict.fromkeys(("cgc", "gds", "gsd", "cgds", "cgsd"), "cgc"),
    **dict.fromkeys(("cgg", "gdsb", "gsdb", "cgdsb", "total"), "cgg"),
}
_VOLTAGES = (*ALIASES["vg"], "vgs", "vgb", "v", "voltage", "bias")
_CAPACITANCES = ("cgg", "cgc", "cg", "capacitance", "cap", "cp", "c")
_MAX_FARADS = 1e-6


def read_cv(path: str | Path) -> tuple[CapacitanceCurve, ...]:
    """The sweeps in a C-V file, for the whole structure that was probed.

    Their `kind` comes from the column's or the file's name (Cgc or GDS; Cgg or GDSB), if either has it.
    """
    path = Path(path)
    if blocks := read_mdm(path):
        return tuple(_from_block(path, block) for block in blocks)
    table = read_table(path, expect=_VOLTAGES + _CAPACITANCES)
    vg, capacitance = table.numbers(*_VOLTAGES, unit="V"), table.numbers(*_CAPACITANCES, unit="F")
    heading = table.headings[table.find(*_CAPACITANCES) or 0]
    held = {
        name: table.numbers(*ALIASES[name], unit="V")
        for name in ("vd", "vds", "vb", "vbs", "vs")
        if table.has(*ALIASES[name])
    }
    settings = [tuple(float(column[row]) for column in held.values()) for row in range(len(table))]
    curves = []
    for setting in dict.fromkeys(settings):
        rows = [other == setting for other in settings]
        biases = biases_in(path.stem) | dict(zip(held, setting, strict=True))
        curves.append(_curve(path, table.where(), vg[rows], capacitance[rows], heading, biases))
    return tuple(curves)


def kind_in(name: str) -> CapacitanceKind | None:
    """The kind of capacitance that a word of the name states."""
    kinds = {KINDS[word] for word in re.findall("[a-z]+", name.lower()) if word in KINDS}
    return kinds.pop() if len(kinds) == 1 else None


def holds_capacitance(path: Path) -> bool:
    """Whether this is an MDM file with a capacitance and no current."""
    blocks = read_mdm(path)
    return blocks is not None and bool(_named(blocks[0], "C")) and not _named(blocks[0], "I")


def _named(block: Block, mode: str) -> list[str]:
    return [name for name in block.columns if block.modes.get(name, name[0].upper()) == mode]


def _from_block(path: Path, block: Block) -> CapacitanceCurve:
    voltages, capacitances = _named(block, "V"), _named(block, "C")
    if len(voltages) != 1 or len(capacitances) != 1:
        raise InputError(
            f"{block.where}: a C-V block needs one swept voltage and one capacitance, "
            f"but has {', '.join(block.columns)}"
        )
    if key(voltages[0]) in (*ALIASES["vd"], "vds"):
        raise InputError(f"{block.where}: this sweeps the drain; only gate sweeps of capacitance are read")
    vg, capacitance = block.columns[voltages[0]], block.columns[capacitances[0]]
    return _curve(path, block.where, vg, capacitance, capacitances[0], block.fixed)


def _curve(
    path: Path, where: str, vg: Floats, capacitance: Floats, heading: str, biases: dict[str, float]
) -> CapacitanceCurve:
    if not np.all(np.isfinite(vg) & (np.abs(capacitance) < _MAX_FARADS)):
        raise InputError(
            f"{where}: the capacitance reaches {np.abs(capacitance).max():g} F. "
            "State its unit, as in 'C (pF)', and remove readings that overflowed."
        )
    order = np.argsort(vg, kind="stable")
    return CapacitanceCurve(
        vg[order], capacitance[order], kind_in(heading) or kind_in(path.stem), path, biases
    )
