"""In `.model name module(a=1 ...)`, ngspice silently drops `a` for an OSDI model. A space cures it."""

import re
from collections.abc import Collection

_TIGHT_CARD = re.compile(r"^[ \t]*\.model[ \t]+(\S+)[ \t]+(\w+)(?=\()", re.IGNORECASE | re.MULTILINE)


def with_spaced_brackets(deck: str, modules: Collection[str]) -> str:
    return _TIGHT_CARD.sub(lambda card: f"{card[0]} " if card[2].lower() in modules else card[0], deck)


def tight_card(deck: str, modules: Collection[str]) -> str | None:
    """The name of the first card that would lose a parameter."""
    return next((card[1] for card in _TIGHT_CARD.finditer(deck) if card[2].lower() in modules), None)
