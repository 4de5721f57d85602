"""Reading and changing the values of a transistor's cryo_ekv card, leaving the rest of its text alone."""

import re
from collections.abc import Mapping
from dataclasses import replace

from pycryo.errors import InputError
from pycryo.fitting.solver import Card
from pycryo.processes import Transistor, cards
from pycryo.toolchain.osdi import describe
from pycryo.units import parse_value


def values_of(transistor: Transistor) -> Card:
    """The card's values, without those of self-heating."""
    known = describe("cryo_ekv").parameters
    return {
        name.text.lower(): parse_value(value.text, f"{transistor.place} line {name.line}: {name.text}")
        for name, value in _card(transistor).parameters(transistor.place)
        if name.text.lower() in known
    }


def with_values(transistor: Transistor, values: Mapping[str, float], topic: str, source: str) -> Transistor:
    """Set values under a comment, and say in the transistor's origin where this topic's figures are from."""
    card = _card(transistor)
    lines = transistor.text.splitlines()
    first, last = card.line - 1, max(word.line for word in card.statement.words())
    setting = re.compile(rf"(?i)[ \t]*\b({'|'.join(values)})\s*=\s*[^\s()]+")
    kept = [line if line.lstrip().startswith("*") else setting.sub("", line) for line in lines[first:last]]
    kept = [line for line in kept if line.strip() != "+" and not line.startswith(f"* {topic}: ")]
    added = "+ " + " ".join(f"{name}={value:.6g}" for name, value in values.items())
    note = f"{topic}: {' '.join(source.replace(';', ',').split())}"
    clauses = [clause for clause in transistor.origin.split("; ") if not clause.startswith(f"{topic}: ")]
    text = "\n".join([*lines[:first], *kept, cards.comment(note), added, *lines[last:], ""])
    return replace(transistor, text=text, origin="; ".join([*clauses, note]))


def _card(transistor: Transistor) -> cards.Card:
    if not transistor.has_mismatch:
        raise InputError(
            f"{transistor.device} is not a cryo_ekv card, so its noise and mismatch cannot be set."
        )
    return next(card for card in cards.cards_in(transistor.text) if card.is_named(transistor.model))
