"""What a deck says of temperature, and its control commands made fit to run once at each temperature."""

import re
from collections.abc import Iterable, Sequence

from pycryo.errors import InputError
from pycryo.netlists.statements import Statement
from pycryo.units import parse_value

_TEMPERATURE = re.compile(r"""(?<![\w.@$])temp\s*=\s*(\{[^}]*\}|'[^']*'|"[^"]*"|\S+)""", re.IGNORECASE)
SCALE = re.compile(r"(?<![\w.])scale\s*=\s*(\S+)", re.IGNORECASE)
DRAWING = ("plot", "iplot", "gnuplot", "asciiplot", "hardcopy", "pyplot")
_OPENERS = ("if", "while", "dowhile", "repeat", "foreach")
_QUITS = ("quit", "exit")
_END = "pycryo_end"


def sets_options(statement: Statement) -> bool:
    return statement.keyword.startswith(".opt") or statement.keyword in ("option", "options", "set")


def without_option(statements: Iterable[Statement], option: re.Pattern[str]) -> list[Statement]:
    kept = []
    for statement in statements:
        if not (sets_options(statement) and option.search(statement.text)):
            kept.append(statement)
        elif len((rest := option.sub("", statement.text)).split()) > 1:
            kept.append(statement.saying(rest))
    return kept


def option_values(statements: Iterable[Statement], option: re.Pattern[str]) -> list[Statement]:
    """Each value that the option is given, with its place."""
    setting = filter(sets_options, statements)
    return [each.saying(value) for each in setting for value in option.findall(each.text)]


def temperatures_set(statements: Sequence[Statement]) -> list[Statement]:
    """The temperatures that hold in the end, as written. `.temp` outranks an option."""
    cards = [each for each in statements if each.keyword == ".temp"]
    if not cards:
        return option_values(statements, _TEMPERATURE)[-1:]
    return [cards[-1].saying(word) for word in cards[-1].text.replace("=", " ").split()[1:]]


def sweeps_temperature(statement: Statement) -> bool:
    return statement.keyword in (".dc", "dc") and "temp" in statement.text.lower().split()


def without_temperatures(statements: Iterable[Statement]) -> list[Statement]:
    return without_option((each for each in statements if each.keyword != ".temp"), _TEMPERATURE)


def number(value: Statement, name: str, statements: Sequence[Statement]) -> float:
    """A value that is a number, or a parameter that is one."""
    text = value.text.strip("{}'\" ")
    parameters = (each.parts[1] for each in statements if each.keyword == ".param")
    text = [text, *(each[text.lower()] for each in parameters if text.lower() in each)][-1]
    try:
        return parse_value(text.strip("{}'\" "), name, "C" if name == "temperature" else "")
    except InputError:
        raise InputError(f"{value.place}: write the {name} as a number, not {value.text}.") from None


def script(commands: Sequence[Statement]) -> list[str]:
    """The commands without those that need a screen, and with `quit` ending only the script."""
    lines: list[str] = []
    depth = 0
    for command in commands:
        depth += (command.keyword in _OPENERS) - (command.keyword == "end")
        if command.keyword in _QUITS and depth == 0:
            break
        if command.keyword not in DRAWING:
            lines.append(f"goto {_END}" if command.keyword in _QUITS else command.text)
    if depth > 0:
        opener = next(each for each in reversed(commands) if each.keyword in _OPENERS)
        raise InputError(f"{opener.place}: a loop or an if in the .control block has no end. Add one.")
    if f"goto {_END}" in lines:  # ngspice finds a label ahead only within a block
        return ["repeat 1", *lines, f"label {_END}", "end"]
    return lines
