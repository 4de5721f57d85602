"""ngspice drops the first parameter after the bracket in `.model name module(a=1 ...)` for OSDI models."""

import re
from collections.abc import Collection, Sequence

_OPENING = re.compile(r"\s*\.model\s+\S+\s+(\w+)\s*(?:\+\s*)?\(", re.IGNORECASE)
_REMARK = re.compile(r"(;|\s\$\s|//).*")


def without_brackets(deck: Sequence[str], modules: Collection[str]) -> list[str]:
    """The same lines, with the brackets around the parameters of `modules`' cards blanked."""
    lines = list(deck)
    for start, line in enumerate(deck):
        if line.lstrip()[:6].lower() != ".model":
            continue
        rows = _rows_of_statement(deck, start)
        card = "\n".join(_REMARK.sub("", deck[row]) for row in rows)
        opening = _OPENING.match(card)
        if opening and opening[1].lower() in modules:
            parameters = card[opening.end() :]
            if parameters.count(")") > parameters.count("("):
                parameters = " ".join(parameters.rsplit(")", 1))
            for row, text in zip(rows, f"{opening[0][:-1]} {parameters}".split("\n"), strict=True):
                lines[row] = text
    return lines


def _rows_of_statement(deck: Sequence[str], start: int) -> list[int]:
    rows = [start]
    for row in range(start + 1, len(deck)):
        first = deck[row].lstrip()[:1]
        if first == "+":
            rows.append(row)
        elif first not in ("", "*"):
            break
    return rows
