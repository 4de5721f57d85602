"""From the columns of an I-V file, long or wide, to each terminal's voltage and current."""

import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from pycryo.errors import InputError
from pycryo.measured.cells import is_number
from pycryo.measured.headings import is_unit, stated_unit
from pycryo.measured.mdm import Block, read_mdm
from pycryo.measured.names import biases_in, decimal, without_biases
from pycryo.measured.records import Floats
from pycryo.measured.tables import Table, read_tables


def _voltage_names(letter: str, *words: str) -> tuple[str, ...]:
    forms = ("v{}", "{}v", "{}voltage", "{}bias")
    spelled = (form.format(word) for word in words for form in forms)
    return f"v{letter}", *(f"v{letter}{end}" for end in ("src", "set", "force")), *spelled


def _current_names(letter: str, *words: str) -> tuple[str, ...]:
    spelled = (form.format(word) for word in words for form in ("i{}", "{}i", "{}current"))
    return f"i{letter}", f"i{letter}s", f"i{letter}meas", f"absi{letter}", *spelled


ALIASES = {
    "vg": _voltage_names("g", "gate"),
    "vd": _voltage_names("d", "drain"),
    "vb": _voltage_names("b", "bulk", "body", "sub", "substrate", "well"),
    "vs": _voltage_names("s", "source"),
    **{name: (name,) for name in ("vgs", "vds", "vbs", "vsg", "vsd", "vsb")},
    "id": _current_names("d", "drain"),
    "isd": ("isd",),
    "ig": _current_names("g", "gate"),
    "ib": _current_names("b", "bulk", "body", "sub", "substrate", "well"),
}
_SWEEP_LABELS = ("sweep", "curve", "test")
_TEMPERATURES = ("temperature", "temp")
_STEP_NUMBER = re.compile(r"\s*[(\[](\d+)[)\]]|(?<=[a-z])[_. ]?(\d+)(?=\s*(?:$|[(\[]))", re.IGNORECASE)


@dataclass(frozen=True)
class Readings:
    """Rows of `vg`, `vd`, `vb` (from the source), `id` and perhaps `ig`, `ib`. A missing reading is NaN."""

    where: str
    values: dict[str, Floats]
    labels: list[str] | None = None
    temperatures: Floats | None = None


@dataclass(frozen=True)
class _Column:
    index: int
    quantity: str
    unit: str
    biases: dict[str, float]
    step: str


def read_terminals(path: Path, given: dict[str, float]) -> list[Readings]:
    """The file's readings. Biases that it has no column for come from `given`, its titles or its name."""
    named = biases_in(path.stem)
    if blocks := read_mdm(path):
        return [_from_block(block, [given, named]) for block in blocks]
    return [
        readings
        for table in _tables(path)
        for readings in _from_table(table, [given, _title_biases(table), biases_in(table.sheet), named])
    ]


def holds_drain_current(path: Path) -> bool:
    """Whether the file has a column of drain current, whatever it says of the biases."""
    if blocks := read_mdm(path):
        return any(_is_drain_current(_column(0, name)) for name in blocks[0].columns)
    return any(_is_drain_current(column) for table in _tables(path) for column in _columns(table))


def _tables(path: Path) -> list[Table]:
    return read_tables(path, is_heading=lambda cell: _column(0, cell) is not None)


def _columns(table: Table) -> list[_Column]:
    named = (_column(index, heading) for index, heading in enumerate(table.headings))
    return _matrix_columns(table) or [column for column in named if column]


def _is_drain_current(column: _Column | None) -> bool:
    return column is not None and column.quantity in ("id", "isd")


@lru_cache(maxsize=1024)
def quantity_named(heading: str) -> tuple[str, str] | None:
    """The key of ALIASES that a heading names, and the unit that it states."""
    for quantity, aliases in ALIASES.items():
        if (unit := stated_unit(heading, aliases)) is not None:
            return quantity, unit
    return None


def _title_biases(table: Table) -> dict[str, float]:
    """Settings such as `Vd = 0.1 V` above the table. A range or a list describes a sweep instead."""
    text = "\n".join(table.titles).replace(";", " ")
    text = re.sub(r"(?i)\b(v[a-z]+),(?=[-+.\d])", r"\1=", text)  # a name and its value in two cells
    return biases_in(re.sub(r"(?i)v\w+[ =:+-]+[\d.,]+ ?m?v?(to|\.\.+|[-:\t ]|, )+[-+]?\d", "", text))


def _from_block(block: Block, fixed: list[dict[str, float]]) -> Readings:
    count = len(next(iter(block.columns.values())))
    columns = {name: np.full(count, value) for name, value in block.fixed.items()} | block.columns
    values = {found[0]: column for name, column in columns.items() if (found := quantity_named(name))}
    if not values.keys() & {"id", "isd"}:
        raise InputError(
            f"{block.where}: no drain current (ID) among {', '.join(block.columns)}. "
            "For a C-V file, put cgc or cgg in the manifest's 'kind' column."
        )
    return Readings(block.where, _from_source(values, fixed, block.where))


def _column(index: int, heading: str) -> _Column | None:
    biases = biases_in(heading) if re.search(r"(?i)^i|^drain|[=:]|\d[p.,]\d", heading) else {}
    name = re.sub(r"[(\[][\s,;@]*[)\]]|@|\b(at|for)\b", "", without_biases(heading)) if biases else heading
    step = _STEP_NUMBER.search(name)
    name = re.sub(r"[\s,;_]+(?=[)\]])|(?<=[(\[])[\s,;]+", "", _STEP_NUMBER.sub("", name)).strip(" _,;:")
    if biases and (not name or is_unit(name.strip("()[]"))):
        name = f"id {name}".strip()
    found = quantity_named(name)
    return _Column(index, *found, biases, step[0] if step else "") if found else None


def _matrix_columns(table: Table) -> list[_Column]:
    """Columns of a table whose corner reads `Vd\\Vg` and whose other headings are the gate voltages."""
    corner = re.fullmatch(r"(.+?)\s*[\\/]\s*(.+)", table.headings[0])
    down, across = (quantity_named(corner[1]), quantity_named(corner[2])) if corner else (None, None)
    steps = [heading.rstrip(" V") for heading in table.headings[1:]]
    if not (down and across and across[1] in ("", "V") and all(map(is_number, steps))):
        return []
    currents = [_Column(i, "id", "", {across[0]: decimal(step)}, "") for i, step in enumerate(steps, 1)]
    return [_Column(0, *down, {}, ""), *currents]


def _from_table(table: Table, fixed: list[dict[str, float]]) -> list[Readings]:
    columns = _columns(table)
    currents = [column for column in columns if _is_drain_current(column)]
    if not currents:
        raise InputError(
            f"{table.where()}: no column holds the drain current. Name it 'Id', or 'Id (Vg=0.9)' in a "
            f"wide table. The headings are: {', '.join(table.headings)[:200]}"
        )
    labels = table.texts(*_SWEEP_LABELS, default="") if table.has(*_SWEEP_LABELS) else None
    kelvin = table.numbers(*_TEMPERATURES, unit="K", default=np.nan)
    found = []
    for current in currents:
        values = {
            column.quantity: table.numbers_at(
                column.index,
                unit="V" if column.quantity[0] == "v" else "A",
                stated=column.unit,
                default=np.nan,
            )
            for column in _companions(table, current, currents, columns)
        }
        values = _from_source(values, [current.biases, *fixed], table.where())
        found.append(Readings(table.where(), values, labels, kelvin))
    return found


def _companions(
    table: Table, current: _Column, currents: list[_Column], columns: list[_Column]
) -> list[_Column]:
    """The columns that go with one drain current: tagged like it, shared by all, or repeated with it."""
    chosen = [current]
    alike = [c for c in currents if (c.biases, c.step) == (current.biases, current.step)]
    for quantity in sorted({column.quantity for column in columns} - {"id", "isd"}):
        offered = [column for column in columns if column.quantity == quantity]
        tagged = [c for c in offered if (c.biases, c.step) == (current.biases, current.step)]
        if len(tagged) == len(alike):
            chosen.append(tagged[alike.index(current)])
        elif len(offered) == len(currents):
            chosen.append(offered[currents.index(current)])
        elif len(offered) == 1:
            chosen += offered
        else:
            raise InputError(
                f"{table.where()}: {len(offered)} columns give {quantity}. Keep one for each Id."
            )
    if (
        len(currents) > 1
        and not current.biases
        and all(sum(other.quantity == column.quantity for other in columns) == 1 for column in chosen[1:])
    ):
        raise InputError(
            f"{table.where()}: {len(currents)} columns give the drain current, and nothing tells them apart. "
            "Put each one's bias in its heading, as in 'Id (Vg=0.9)'."
        )
    return chosen


def _from_source(values: dict[str, Floats], fixed: list[dict[str, float]], where: str) -> dict[str, Floats]:
    """Voltages relative to the source, each from the columns or else the first of `fixed` that has it."""
    current = values["id"] if "id" in values else -values["isd"]
    layers = [values] + [
        {name.replace("vsub", "vb"): np.full(len(current), volts) for name, volts in biases.items()}
        for biases in fixed
    ]
    source = next((layer["vs"] for layer in layers if "vs" in layer), np.zeros(len(current)))

    def voltage(letter: str) -> Floats | None:
        for layer in layers:
            for name, sign, reference in (
                (f"v{letter}s", 1, 0),
                (f"vs{letter}", -1, 0),
                (f"v{letter}", 1, source),
            ):
                if name in layer:
                    return np.asarray(np.round(sign * layer[name] - reference, 12) + 0.0)
        return None

    result = {"id": current} | {name: values[name] for name in ("ig", "ib") if name in values}
    for letter, terminal in (("g", "gate"), ("d", "drain"), ("b", "body")):
        volts = voltage(letter)
        if volts is None and terminal != "body":
            raise InputError(
                f"{where}: the {terminal} voltage is not given. Add a 'V{letter}' column to the file or to "
                f"the manifest, or put it in the file's name, as in '_V{letter}0p9'."
            )
        result[f"v{letter}"] = np.zeros(len(current)) if volts is None else volts
    return result
