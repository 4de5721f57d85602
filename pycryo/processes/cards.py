"""Reading and checking the SPICE text of a process."""

import difflib
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice, zip_longest
from typing import TYPE_CHECKING

from pycryo.errors import InputError
from pycryo.units import parse_value

if TYPE_CHECKING:
    from pycryo.toolchain.osdi import Parameter

OWN = "own__"
"""A name that starts so is private to its transistor: a library gives it the subcircuit's name instead."""

GEOMETRY = ("w", "l", "ad", "as", "pd", "ps", "m")

_COMMENT = re.compile(r"^[ \t]*\*.*|;.*|(?:^|[ \t])(?:\$|//).*", re.MULTILINE)
_CONTINUATION = re.compile(r"\n[ \t]*\+")
_START = re.compile(r"\n[ \t]*(?![+*;$]|//)(\S[^\s(=]*)")
_WORD = re.compile(r"\{[^}]*\}|'[^']*'|=|[^\s=(),]+")
_BIN_LIMIT = re.compile(r"\b([wl]m(?:in|ax))\s*=\s*([\d.]+(?:e[+-]?\d+)?[mun]?)(?![^\s)])")
_NOT_IN_CARDS = (".inc", ".lib", ".control", ".temp")


@dataclass(frozen=True)
class Word:
    text: str
    line: int


@dataclass(frozen=True)
class Statement:
    """A line with its continuations, as written. A library has too many to parse those that nobody uses."""

    text: str
    file: str
    line: int
    keyword: str = ""

    @property
    def place(self) -> str:
        return f"{self.file} line {self.line}"

    @cached_property
    def code(self) -> str:
        """In lower case, without comments and continuation marks, but with its line ends."""
        return self._uncommented().lower().replace("\N{MICRO SIGN}", "u").replace("\u03bc", "u")

    def place_at(self, offset: int) -> str:
        lines_before = self.code.count("\n", 0, offset)
        return f"{self.file} line {self.line + lines_before}"

    def words(self) -> Iterator[Word]:
        for number, line in enumerate(self._uncommented().split("\n"), self.line):
            yield from (Word(word, number) for word in _WORD.findall(line))

    def _uncommented(self) -> str:
        return _CONTINUATION.sub("\n ", _COMMENT.sub("", self.text))


@dataclass(frozen=True)
class Card:
    """One `.model` statement."""

    name: str
    module: str
    line: int
    statement: Statement

    def is_named(self, name: str) -> bool:
        """Bins of a card are NAME.1, NAME.2 and so on."""
        return re.fullmatch(rf"{re.escape(name)}(\.\d+)?", self.name, re.IGNORECASE) is not None

    def parameters(self, place: str) -> Iterator[tuple[Word, Word]]:
        words = list(self.statement.words())[3:]
        for start in range(0, len(words), 3):
            group = words[start : start + 3]
            runs_on = start + 3 < len(words) and words[start + 3].text == "="
            if len(group) < 3 or group[1].text != "=" or runs_on:
                name = group[0]
                raise InputError(f"{place} line {name.line}: expected name=value at {name.text!r}.")
            yield group[0], group[2]


def split_statements(text: str, file: str = "", line: int = 1) -> Iterator[Statement]:
    """`line` is the number of the text's first line."""
    text = "\n" + text
    starts = list(_START.finditer(text))
    line, position = line - 1, 0
    for start, following in zip_longest(starts, starts[1:]):
        line += text.count("\n", position, start.start(1))
        position = start.start(1)
        yield Statement(text[position : following and following.start()], file, line, start[1].lower())


@lru_cache(maxsize=16)
def _openings(text: str) -> list[tuple[Statement, list[str]]]:
    """Each statement with its first three words. Every deck asks again, and a foundry's cards are long."""
    return [(each, [word.text for word in islice(each.words(), 3)]) for each in split_statements(text)]


def cards_in(text: str) -> list[Card]:
    return [
        Card(words[1], words[2].lower(), statement.line, statement)
        for statement, words in _openings(text)
        if statement.keyword == ".model" and len(words) == 3
    ]


@lru_cache(maxsize=16)
def bins_in(text: str) -> list[tuple[float, ...]]:
    """wmin, wmax, lmin and lmax of each binned card that gives all four as numbers."""
    binned = (card for card in cards_in(text) if "." in card.name)
    found = (dict(_BIN_LIMIT.findall(card.statement.code)) for card in binned)
    return [
        tuple(parse_value(each[name], name) for name in ("wmin", "wmax", "lmin", "lmax"))
        for each in found
        if len(each) == 4
    ]


def subcircuits_in(text: str) -> list[str]:
    return [words[1].lower() for each, words in _openings(text) if each.keyword == ".subckt" and words[1:]]


def check_self_contained(text: str, place: str) -> None:
    """Cards travel to workers as text, so they can name no other file, and they run nothing."""
    for statement, words in _openings(text):
        if statement.keyword.startswith(_NOT_IN_CARDS):
            raise InputError(
                f"{place} line {statement.line}: a process's cards cannot use {words[0]}. "
                "Keep only cards, parameters and subcircuits, all in this file."
            )
        if words[1:2] == ["="]:
            raise InputError(
                f"{place} line {statement.line}: a line that continues a card must start with +."
            )


def check_parameters(card: Card, known: Mapping[str, "Parameter"], place: str) -> None:
    """ngspice only warns about a misspelt parameter, which would give a silently wrong card."""
    seen: dict[str, int] = {}
    for name, value in card.parameters(place):
        key, where = name.text.lower(), f"{place} line {name.line}"
        if key not in known:
            hint = did_you_mean(key, known)
            raise InputError(f"{where}: {card.module} has no parameter {name.text!r}.{hint}")
        if key in seen:
            raise InputError(f"{where}: {name.text!r} is already set on line {seen[key]}. Keep one of them.")
        seen[key] = name.line
        if value.text[0] not in "{'\"":
            check_range(parse_value(value.text, f"{where}: {name.text}"), known[key], where)


def check_range(value: float, parameter: "Parameter", where: str) -> None:
    limits = parameter.limits
    above = value > parameter.low if limits.startswith("(") else value >= parameter.low
    below = value < parameter.high if limits.endswith(")") else value <= parameter.high
    if not (above and below):
        raise InputError(f"{where}: {parameter.name} must be in {limits}, not {value:g}.")


def did_you_mean(word: str, choices: Collection[str]) -> str:
    """A sentence to end an error with, or nothing if no choice is close."""
    lookalike = word.replace("0", "o")
    close = [lookalike] if lookalike in choices else difflib.get_close_matches(word, list(choices), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def rename_card(text: str, old: str, new: str) -> str:
    pattern = rf"(?im)^([ \t]*\.model\s+){re.escape(old)}(?=(\.\d+)?\s)"
    return re.sub(pattern, lambda match: match[1] + new, text)


def comment(text: str) -> str:
    """Any text as SPICE comment lines. The space matters: ngspice runs a line that starts with `*#`."""
    return "\n".join(f"* {line}".rstrip() for line in text.splitlines() or [""])
