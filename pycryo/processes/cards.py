"""Reading and checking the SPICE text of a process."""

import difflib
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pycryo.errors import InputError
from pycryo.units import parse_value

if TYPE_CHECKING:
    from pycryo.toolchain.osdi import Parameter

_COMMENT = re.compile(r"^\s*\*.*|;.*|(?:^|\s)(?:\$|//).*")
_WORD = re.compile(r"\{[^}]*\}|'[^']*'|=|[^\s=(),]+")
_NOT_IN_CARDS = (".inc", ".lib", ".control", ".temp")


@dataclass(frozen=True)
class Word:
    text: str
    line: int


@dataclass(frozen=True)
class Card:
    """One `.model` statement."""

    name: str
    module: str
    line: int
    settings: tuple[Word, ...]

    def is_named(self, name: str) -> bool:
        """Bins of a card are NAME.1, NAME.2 and so on."""
        return re.fullmatch(rf"{re.escape(name)}(\.\d+)?", self.name, re.IGNORECASE) is not None

    def parameters(self, place: str) -> Iterator[tuple[Word, Word]]:
        words = self.settings
        for start in range(0, len(words), 3):
            group = words[start : start + 3]
            runs_on = start + 3 < len(words) and words[start + 3].text == "="
            if len(group) < 3 or group[1].text != "=" or runs_on:
                name = group[0]
                raise InputError(f"{place} line {name.line}: expected name=value at {name.text!r}.")
            yield group[0], group[2]


def statements(text: str) -> list[list[Word]]:
    """The words of each statement, without comments, and with continuation lines joined."""
    found: list[list[Word]] = []
    for number, raw in enumerate(text.splitlines(), start=1):
        line = _COMMENT.sub("", raw).strip()
        words = [Word(word, number) for word in _WORD.findall(line.removeprefix("+"))]
        if line.startswith("+") and found:
            found[-1] += words
        elif words:
            found.append(words)
    return found


def cards_in(text: str) -> list[Card]:
    return [
        Card(words[1].text, words[2].text.lower(), words[0].line, tuple(words[3:]))
        for words in statements(text)
        if words[0].text.lower() == ".model" and len(words) >= 3
    ]


def subcircuits_in(text: str) -> list[str]:
    return [
        words[1].text.lower()
        for words in statements(text)
        if words[0].text.lower() == ".subckt" and len(words) > 1
    ]


def check_self_contained(text: str, place: str) -> None:
    """Cards travel to workers as text, so they can name no other file, and they run nothing."""
    for first, *rest in statements(text):
        if first.text.lower().startswith(_NOT_IN_CARDS):
            raise InputError(
                f"{place} line {first.line}: a process's cards cannot use {first.text}. "
                "Keep only cards, parameters and subcircuits, all in this file."
            )
        if rest and rest[0].text == "=":
            raise InputError(f"{place} line {first.line}: a line that continues a card must start with +.")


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
            _check_range(parse_value(value.text, f"{where}: {name.text}"), known[key], where)


def _check_range(value: float, parameter: "Parameter", where: str) -> None:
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
