"""Drafting a manifest from the names of files and folders."""

import csv
import io
import os
import re
from collections.abc import Callable
from pathlib import Path

from pycryo.errors import InputError
from pycryo.files import write_file
from pycryo.measured.cv import holds_capacitance, kind_in
from pycryo.measured.names import decimal, polarity_in, without_biases
from pycryo.measured.terminals import holds_drain_current
from pycryo.units import ZERO_CELSIUS_K

_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".mdm")
_COLUMNS = ("path", "device", "w_um", "l_um", "temperature_k", "m", "kind", "source")
_NUMBER = r"(\d+(?:[.p]\d+)?)"
_SIZE = rf"{_NUMBER} ?(um|nm|u|n(?![a-z]))?"
_WORD_START = r"(?:(?<![a-z])|(?<=\d[un])|(?<=\d[un]m))"
_W_BY_L = rf"(?<![a-z\d.]){_SIZE}(?:[_ ]by[_ ]|x){_SIZE}"
_DEVICE = r"(?<![a-z])[np](?:fet|mos|ch)(?:_\d+v\d+)?(?:_(?:[ulsh]+vt|nvt|native))?(?![a-z])"


def draft_manifest(folder: str | Path, out: str | Path | None = None) -> Path:
    """Write a manifest of the measurements under `folder`, by default as manifest.csv in it.

    What the names do not tell is left blank. Tables that are no measurements are listed in comments.
    """
    folder = Path(folder)
    out = folder / "manifest.csv" if out is None else Path(out)
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder")
    if out.exists() or out.is_symlink():
        raise InputError(f"{out} already exists. Use it, or name another file for the draft.")
    rows, comments = [], []
    for file in sorted(folder.rglob("*")):
        parts = file.relative_to(folder).parts
        if file.suffix.lower() not in _SUFFIXES or not file.is_file() or _is_hidden(parts):
            continue
        path = _as_text(Path(os.path.relpath(file.resolve(), out.parent.resolve())).as_posix())
        try:
            kind = _kind(file)
        except InputError as error:
            comments.append([f"# left out: {path}: {str(error).removeprefix(str(file)).lstrip(': ')}"])
        else:
            rows.append(
                [path, *_facts([file.stem, *parts[-2::-1], folder.resolve().name]), kind, _source(parts)]
            )
    if not rows:
        reason = f" ({comments[0][0].removeprefix('# ')})" if comments else ""
        raise InputError(f"{folder} holds no I-V or C-V file in CSV, TSV, xlsx or MDM{reason}")
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_COLUMNS, *rows, *comments])
    # Excel reads UTF-8 only after a byte-order mark.
    return write_file(
        out, text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig", "replace")
    )


def _is_hidden(parts: tuple[str, ...]) -> bool:
    return any(part.startswith((".", "~$", "__MACOSX")) for part in parts)


def _as_text(path: str) -> str:
    """The path in a form that is neither a spreadsheet's formula nor a comment."""
    return f"./{path}" if path.startswith(tuple("=+-@# \t")) else path


def _kind(file: Path) -> str:
    if holds_capacitance(file):
        return kind_in(file.stem) or ""
    if holds_drain_current(file):
        return "iv"
    if kind := kind_in(file.stem):
        return kind
    raise InputError("it has no drain current")


def _facts(names: list[str]) -> list[str]:
    """Device, W, L, temperature and m, each from the first of the names that tells it."""
    names = [_with_points(without_biases(name)).lower().replace("µ", "u").replace("μ", "u") for name in names]
    readers: list[Callable[[str], str]] = [_device, _width, _length, _kelvin, _multiplicity]
    facts = [next(filter(None, map(read, names)), "") for read in readers]
    return [*facts[:-1], facts[-1] or "1"]


def _with_points(name: str) -> str:
    """`4,2K` as `4.2K`, unless the name has decimal points, or other commas that separate its parts."""
    if re.search(r"\d[.p]\d|(?<!\d),(?! )|,(?![\d ])", name):
        return name
    return re.sub(r"(?<=\d),(?=\d)", ".", name)


def _source(parts: tuple[str, ...]) -> str:
    """The top folder, unless it stands for a transistor, a temperature or a kind of sweep."""
    if len(parts) < 2 or any(_facts([parts[0]])[:-1]) or re.search(r"(?i)^(id.?v[gd]|[ic].?v$)", parts[0]):
        return ""
    return parts[0].lstrip("=+-@ \t")


def _device(name: str) -> str:
    if polarity_in(name) and (found := re.search(_DEVICE, name)):
        return found[0]
    return ""


def _width(name: str) -> str:
    return _micrometres(name, "w|wid|width", 0)


def _length(name: str) -> str:
    return _micrometres(name, "l|lg|len|length", 2)


def _micrometres(name: str, words: str, place_in_pair: int) -> str:
    sizes = re.findall(rf"{_WORD_START}(?:{words})[_= ]?{_SIZE}", name)
    sizes = sizes or [pair[place_in_pair : place_in_pair + 2] for pair in re.findall(_W_BY_L, name)]
    return _only({decimal(value) / (1000 if unit.startswith("n") else 1) for value, unit in sizes})


def _kelvin(name: str) -> str:
    found = re.findall(
        r"(?<![a-z\d.])(?:t|temp)?(m|(?<![a-z\d])-)?(\d{1,3}(?:[.p]\d+)?) ?(mk|k|°?c|degc)(?![a-z\d])", name
    )
    return _only(
        {
            decimal(value) / (1000 if unit == "mk" else 1)
            if unit.endswith("k")
            else ZERO_CELSIUS_K + (-1 if sign else 1) * decimal(value)
            for sign, value, unit in found
        }
    )


def _multiplicity(name: str) -> str:
    return _only(set(map(float, re.findall(r"(?<![a-z\d])m=?(\d+)(?![a-z\d.])", name))))


def _only(values: set[float]) -> str:
    """The value, if the name gives just one."""
    return f"{values.pop():g}" if len(values) == 1 else ""
