"""Keysight IC-CAP's MDM files, as blocks of named columns."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pycryo.errors import InputError
from pycryo.measured.cells import parse_number
from pycryo.measured.headings import Conversion
from pycryo.measured.records import Floats
from pycryo.measured.text import decode, read_bytes

_BLOCK_START = re.compile(r"^\s*BEGIN_(DB|HEADER)\s*$", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class Block:
    """One BEGIN_DB section. Names are lower-case; `modes` gives V, I or C for those that the header lists."""

    where: str
    columns: dict[str, Floats]
    fixed: dict[str, float]
    modes: dict[str, str]


def read_mdm(path: Path) -> list[Block] | None:
    """The file's blocks, or None if it is not an MDM file."""
    content = read_bytes(path)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf")) or not _BLOCK_START.search(
        text := decode(content, path)
    ):
        return None
    lines = [
        (n, words) for n, line in enumerate(text.split("\n"), 1) if (words := line.split("!")[0].split())
    ]
    blocks: list[Block] = []
    header: list[tuple[int, list[str]]] = []
    section: list[tuple[int, list[str]]] = []
    for number, words in lines:
        keyword = words[0].upper()
        if keyword == "BEGIN_DB" and section:
            break
        if keyword == "END_DB" and section:
            blocks.append(_block(path, header, section))
            section = []
        elif keyword == "BEGIN_DB" or section:
            section.append((number, words))
        elif not blocks:
            header.append((number, words))
    if section:
        raise InputError(f"{path} line {section[0][0]}: BEGIN_DB has no END_DB. Is the file cut short?")
    if not blocks:
        raise InputError(f"{path} has no BEGIN_DB block of data. Is the file cut short?")
    return blocks


def _block(path: Path, header: list[tuple[int, list[str]]], section: list[tuple[int, list[str]]]) -> Block:
    def value(number: int, word: str) -> float:
        try:
            return float(word)
        except ValueError:
            try:
                return parse_number(word, ".,", "V", Conversion())
            except ValueError:
                raise InputError(f"{path} line {number}: {word[:40]!r} is not a number") from None

    declared = [(n, words) for n, words in header if len(words) > 2 and words[1].upper() in ("V", "I", "C")]
    modes = {words[0].lower(): words[1].upper() for _, words in declared}
    fixed = {words[0].lower(): value(n, words[-1]) for n, words in declared if words[-2].upper() == "CON"}
    names: list[str] = []
    rows: list[list[float]] = []
    for number, words in section[1:]:
        if words[0].upper() in ("ICCAP_VAR", "USER_VAR"):
            if len(words) != 3:
                raise InputError(f"{path} line {number}: {words[0]} needs a name and a value")
            fixed[words[1].lower()] = value(number, words[2])
        elif words[0].startswith("#"):
            names = names if rows else " ".join(words).lstrip("#").lower().split()
        elif len(words) != len(names):
            raise InputError(f"{path} line {number}: {len(words)} values under {len(names)} column names")
        else:
            rows.append([value(number, word) for word in words])
    where = f"{path} line {section[0][0]}"
    if not rows:
        raise InputError(f"{where}: this block holds no data. Remove it.")
    return Block(where, dict(zip(names, np.array(rows).T, strict=True)), fixed, modes)
