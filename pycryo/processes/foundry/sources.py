"""The statements of a SPICE library, with its sections chosen and its includes followed."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from pycryo.errors import InputError
from pycryo.measured.text import read_text
from pycryo.processes.cards import Statement, did_you_mean, split_statements

MAX_DEPTH = 20
MAX_INCLUDES = 2000
MAX_TOTAL_BYTES = 64 * 2**20

_DIRECTIVE = re.compile(r"\n[ \t]*\.(inc\w*|lib\w*|endl)\b([^\n]*)", re.IGNORECASE)
_ARGUMENT = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^\s"'$;*][^\s;]*|\$[\w{][^\s;]*))""")


@dataclass(frozen=True)
class _Text:
    text: str
    file: str
    line: int


@dataclass(frozen=True)
class _Include:
    target: str
    section: str
    place: str


@dataclass
class _Reader:
    """Follows includes before any statement is parsed, so that a library beyond the limits fails fast."""

    root: Path
    texts: list[_Text] = field(default_factory=list)
    files: dict[Path, dict[str, list[_Text | _Include]]] = field(default_factory=dict)
    includes: int = 0
    read_bytes: int = 0
    used_bytes: int = 0

    def sections(self, path: Path) -> dict[str, list[_Text | _Include]]:
        """A file's pieces by section; "" holds those outside any."""
        if path not in self.files:
            if path.exists() and not path.is_file():
                raise InputError(f"{path} is not an ordinary file.")
            self.read_bytes += path.stat().st_size if path.exists() else 0
            self._check_size(path)
            self.files[path] = _pieces(read_text(path), str(path))
        return self.files[path]

    def follow(self, path: Path, section: str, chain: tuple[tuple[Path, str], ...]) -> None:
        for piece in self.sections(path)[section]:
            if isinstance(piece, _Text):
                self.texts.append(piece)
                self.used_bytes += len(piece.text)
                self._check_size(path)
                continue
            target = self._find(piece, path)
            self.includes += 1
            if (target, piece.section) in chain:
                raise InputError(f"{piece.place}: {piece.target} includes itself. Remove this line.")
            if len(chain) > MAX_DEPTH:
                raise InputError(f"{piece.place}: includes nest deeper than the limit of {MAX_DEPTH}.")
            if self.includes > MAX_INCLUDES:
                raise InputError(f"{piece.place}: more includes than the limit of {MAX_INCLUDES}.")
            if piece.section not in self.sections(target):
                raise InputError(f"{piece.place}: {self.no_section(target, piece.section)}")
            self.follow(target, piece.section, (*chain, (target, piece.section)))

    def no_section(self, path: Path, section: str) -> str:
        names = [name for name in self.sections(path) if name]
        hint = did_you_mean(section, names) or f" It has {listed(names) or 'none'}."
        return f"{path} has no section {section!r}.{hint}"

    def _find(self, include: _Include, beside: Path) -> Path:
        name = os.path.expanduser(os.path.expandvars(include.target)).replace("\\", "/")  # noqa: PTH111
        for folder in (beside.parent, self.root.parent):
            if os.path.exists(folder / name):  # noqa: PTH110 - Path.exists raises on a name that is too long
                return (folder / name).resolve()
        raise InputError(f"{include.place}: there is no file {include.target!r} in {beside.parent}.")

    def _check_size(self, path: Path) -> None:
        if max(self.read_bytes, self.used_bytes) > MAX_TOTAL_BYTES:
            raise InputError(
                f"{path} takes the library past the limit of {MAX_TOTAL_BYTES // 2**20} MB. "
                "Give a file that includes only the transistors."
            )


def read_library(path: Path, section: str) -> tuple[Iterator[Statement], list[str]]:
    """The statements outside any section and in `section`, and the names of all the file's sections."""
    reader = _Reader(path)
    names = [name for name in reader.sections(path) if name]
    if section and section not in names:
        raise InputError(reader.no_section(path, section))
    for name in dict.fromkeys(["", section or (names[0] if len(names) == 1 else "")]):
        reader.follow(path, name, ((path.resolve(), name),))
    found = (each for piece in reader.texts for each in split_statements(piece.text, piece.file, piece.line))
    return found, names


def listed(names: list[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def _pieces(content: str, file: str) -> dict[str, list[_Text | _Include]]:
    text = "\n" + content
    sections: dict[str, list[_Text | _Include]] = {"": []}
    current, start, line = "", 0, 0
    for directive in _DIRECTIVE.finditer(text):
        before = text[start : directive.start()]
        sections[current].append(_Text(before, file, line))
        start, line = directive.end(), line + before.count("\n") + 1
        keyword, arguments, place = directive[1].lower(), _arguments(directive[2]), f"{file} line {line}"
        if keyword == "endl":
            current = ""
        elif not arguments:
            raise InputError(f"{place}: .{keyword} names no file or section.")
        elif keyword.startswith("inc") or (len(arguments) == 1 and _is_file(arguments[0], file)):
            sections[current].append(_Include(arguments[0], "", place))
        elif len(arguments) > 1:
            sections[current].append(_Include(arguments[0], arguments[1].lower(), place))
        else:
            current = arguments[0].lower()
            sections.setdefault(current, [])
    sections[current].append(_Text(text[start:], file, line))
    return sections


def _is_file(name: str, beside: str) -> bool:
    """`.lib NAME` opens a section, but in PSpice and LTspice it includes a file."""
    return "." in name and os.path.isfile(Path(beside).parent / name.replace("\\", "/"))  # noqa: PTH113


def _arguments(text: str) -> list[str]:
    found, position = [], 0
    while match := _ARGUMENT.match(text, position):
        found.append("".join(match.groups("")))
        position = match.end()
    return found
