"""What a deck changes as it runs, which the survey of its transistors cannot see."""

import re
from collections.abc import Collection, Sequence

from pycryo.errors import InputError
from pycryo.netlists import control
from pycryo.netlists.devices import bare
from pycryo.netlists.statements import Block, Statement

_SIZES = ("w", "l", "nf")
_NAME = re.compile(r"(?<![\w.])[a-z_]\w*")
_ALTERED = re.compile(r"alter(?:mod)?\s+@?([^\s\[=]+)")
_PARAMETER = re.compile(r"alterparam\s.*?(\w+)\s*=")


def check_none_direct(
    commands: Sequence[Statement], calls: Sequence[Statement], adapted: Collection[str]
) -> None:
    """`alter` would miss a mapped transistor, or take the foundry's micrometres for metres."""
    names = {each.keyword: each.device for each in calls if each.keyword[0] == "m" and each.device in adapted}
    names |= {name: device for device in adapted for name in (device, f"m{device}")}
    for command in commands:
        match = _ALTERED.match(command.text.lower())
        if match and (device := names.get(re.split(r"[.:]", match[1])[-1])):
            raise InputError(
                f"{command.place}: {command.keyword} cannot reach what replaces {bare(device)}. "
                "Make the value a .param, and change it with alterparam and reset."
            )


def beyond_the_survey(commands: Sequence[Statement], top: Block, targets: Collection[str]) -> str | None:
    """Why the transistors may meet other conditions than those that the deck starts with."""
    statements = list(top.statements())
    if any(map(control.sweeps_temperature, (*statements, *commands))):
        return "the deck sweeps the temperature itself"
    texts = [each.text.lower() for each in commands]
    direct = any(_ALTERED.match(text) and re.search(r"\.[nm]1\W+[wl]\b", text) for text in texts)
    altered = {match[1] for text in texts if (match := _PARAMETER.match(text))}
    if direct or (altered and _reach_a_size(altered, statements, targets)):
        return "the deck changes sizes as it runs"
    return None


def _reach_a_size(names: set[str], statements: Sequence[Statement], targets: Collection[str]) -> bool:
    """By names alone, whatever their scope, so it errs on the safe side."""
    uses: dict[str, set[str]] = {}
    sizes: set[str] = set()
    for each in statements:
        if each.keyword in (".param", ".subckt") or each.keyword[0] in "xm":
            for key, value in each.parts[1].items():
                if each.device not in targets:
                    uses.setdefault(key, set()).update(_NAME.findall(value.lower()))
                elif key in _SIZES:
                    sizes.update(_NAME.findall(value.lower()))
    pending = list(sizes)
    while pending:
        found = uses.pop(pending.pop(), set())
        sizes |= found
        pending += found
    return not sizes.isdisjoint(names)
