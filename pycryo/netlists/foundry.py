"""SkyWater's library, for the devices of a deck that have no cryogenic model, and its names for probes."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from pycryo.errors import InputError
from pycryo.netlists.devices import FOUNDRY_PREFIX, Target
from pycryo.netlists.reading import Inclusion, Netlist
from pycryo.netlists.statements import Block, Statement

UNIT_M = 1e-6  # the library sets this scale
STARTUP = ("set ngbehavior=hsa", "set ng_nomodcheck")
DEVICE = re.compile(rf"(?<=\s){FOUNDRY_PREFIX}\w+(?!\S)(?!\s*=)", re.IGNORECASE)
PROBE = re.compile(rf"@m\.([^\s\[]+)\.m({FOUNDRY_PREFIX}\w+)\[(\w+)\]", re.IGNORECASE)
_OUR_QUANTITIES = {"id": "ids", "gmbs": "gmb"}
_NAME = re.compile(r"(?<![\w.])[a-z_]\w*")


def library(netlist: Netlist, inclusion: Inclusion, needed: Sequence[str]) -> Inclusion:
    """A file of the library where the deck says, or else that of the `sky130` package."""
    if netlist.find(inclusion):
        return inclusion
    package = find_spec("sky130")  # not imported: it needs a whole layout tool
    if package is None or package.origin is None:
        raise InputError(
            f"{inclusion.place}: cannot find {inclusion.written}, which is needed for {', '.join(needed)}. "
            "Correct the path, or map those devices."
        )
    path = Path(package.origin).parent / "src" / "sky130_fd_pr" / "models" / str(inclusion.foundry_file)
    return replace(inclusion, written=str(path))


def without_idle_parameters(top: Block, own: Iterable[Statement]) -> Block:
    """Without the library's parameters and cards that nothing names, which take ngspice seconds to read.

    `own` holds the deck's own statements and commands, which all stay.
    """
    kept = set(own)
    defining = (each for each in top.own() if each not in kept and each.keyword in (".param", ".model"))
    definitions = {each: found for each in defining if (found := _definitions(each))}
    texts: dict[str, list[str]] = {}
    for found in definitions.values():
        for name, text in found.items():
            texts.setdefault(name, []).append(text)
    pending = [each.text for each in (*kept, *top.statements()) if each not in definitions]
    while pending:
        for name in _NAME.findall(pending.pop().lower()):
            pending += texts.pop(name, [])

    items: list[Statement | Block] = []
    for item in top.items:
        if isinstance(item, Block) or item not in definitions:
            items.append(item)
        elif needed := {name: text for name, text in definitions[item].items() if name not in texts}:
            settings = " ".join(f"{name}={text}" for name, text in needed.items())
            items.append(item.saying(f".param {settings}") if item.keyword == ".param" else item)
    return Block(items=items)


def _definitions(statement: Statement) -> Mapping[str, str]:
    """What it defines, with the text that may name more. Empty for a form that is best left alone."""
    if statement.keyword == ".model":
        return dict.fromkeys(_NAME.findall(statement.text.lower())[:1], statement.text)
    words, settings = statement.parts
    return settings if len(words) == 1 else {}


def with_our_probes(statement: Statement, adapted: Mapping[str, Target]) -> Statement:
    """`@m.xm1.msky130_fd_pr__nfet_01v8[gm]` must follow the transistor that it looks into."""

    def ours(probe: re.Match[str]) -> str:
        target = adapted.get(probe[2].lower())
        kind = target and target.process.transistor(target.polarity).kind
        if kind == "osdi":
            return f"@n.{probe[1]}.xcryo.n1[{our_quantity(probe[3])}]"
        return f"@m.{probe[1]}.xcryo.m1[{probe[3]}]" if kind == "native" else probe[0]

    return statement.saying(PROBE.sub(ours, statement.text)) if "@" in statement.text else statement


def our_quantity(name: str) -> str:
    return _OUR_QUANTITIES.get(name.lower(), name.lower())
