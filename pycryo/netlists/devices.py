"""Which cryogenic transistor takes the place of each device that a deck names."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

from pycryo.errors import InputError
from pycryo.netlists.statements import Statement
from pycryo.processes import Polarity, Process, load_process, shipped_processes

FOUNDRY_PREFIX = "sky130_fd_pr__"
KEEP = "keep"
# The foundry's library defines the first as the second.
_ALIASES = {"special_nfet_01v8": "nfet_01v8"}
# Thin-oxide transistors that differ from a modelled one by their implants or their layout.
_RELATIVES = re.compile(r"(?:special_|esd_)?([np])fet_(?:01v8(?:_[hm]vt)?|latch|pass)(_lvt)?")
_FOUNDRY_SETTINGS = ("nrd", "nrs", "sa", "sb", "sd", "mult")  # accepted, as expressions may name them
SETTINGS = ("w", "l", "nf", "m", "ad", "as", "pd", "ps", *_FOUNDRY_SETTINGS)


@dataclass(frozen=True)
class Target:
    """A process's transistor. `stands_in` where the deck names a device that it was not fitted to."""

    process: Process
    polarity: Polarity
    stands_in: bool = False

    @property
    def subcircuit(self) -> str:
        return self.process.subcircuit(self.polarity)

    @property
    def device(self) -> str:
        return self.process.transistor(self.polarity).device

    def __str__(self) -> str:
        return f"{self.process.name}'s {self.device}"


def bare(name: str) -> str:
    """A device's name without the foundry's prefix."""
    name = name.strip().lower().removeprefix(FOUNDRY_PREFIX)
    return _ALIASES.get(name, name)


def shipped_owner(subcircuit: str) -> str | None:
    """The shipped process that defines a subcircuit such as `sky130_lvt_nmos`."""
    stem = re.sub(r"_[np]mos$", "", subcircuit)
    return next((name for name in shipped_processes() if name.replace("-", "_") == stem != subcircuit), None)


class Catalogue:
    """The transistors on offer: first those of the given processes, then the shipped ones."""

    def __init__(self, processes: list[Process], mapping: Mapping[str, str]) -> None:
        self._processes = processes
        self._load = cache(load_process)
        self.chosen = {bare(name): self._parse(name, target) for name, target in mapping.items()}
        """The user's own choices, by bare name. None keeps the deck's model."""

    def target(self, name: str, *, defined: bool) -> Target | None:
        """None leaves the device as the deck has it. `defined` says whether the deck has a model of it."""
        short = bare(name)
        is_foundry = name.startswith(FOUNDRY_PREFIX) or (not defined and bool(_RELATIVES.fullmatch(short)))
        if short in self.chosen:
            target = self.chosen[short]
            return target and _standing_in(target, is_foundry and bare(target.device) != short)
        if own := self._subcircuit(name, shipped=not defined):
            return own
        if is_foundry and (relative := _RELATIVES.fullmatch(short)):
            nearest = f"{relative[1]}fet_01v8{relative[2] or ''}"
            target = self._device(short) or self._sky130(nearest, "nmos" if relative[1] == "n" else "pmos")
            return _standing_in(target, bare(target.device) != short)
        return None if defined and not is_foundry else self._device(short)

    def _subcircuit(self, name: str, *, shipped: bool) -> Target | None:
        for process in self._processes:
            for polarity in process.transistors:
                if process.subcircuit(polarity) == name:
                    return Target(process, polarity)
        owner = shipped_owner(name) if shipped else None
        return Target(self._load(owner), "nmos" if name.endswith("nmos") else "pmos") if owner else None

    def _device(self, short: str) -> Target | None:
        for process in self._processes:
            for polarity, transistor in process.transistors.items():
                if bare(transistor.device) == short:
                    return Target(process, polarity)
        return None

    def _sky130(self, device: str, polarity: Polarity) -> Target:
        """A sky130 process is completed by its shipped sibling. Any other is taken at its word."""
        first = self._processes[0]
        is_sky130 = any(_RELATIVES.fullmatch(bare(each.device)) for each in first.transistors.values())
        if not is_sky130 and polarity in first.transistors:
            return Target(first, polarity)
        sibling = "sky130-lvt" if device.endswith("_lvt") else "sky130"
        return self._device(device) or Target(self._load(sibling), polarity)

    def _parse(self, name: str, text: str) -> Target | None:
        if text.strip().lower() == KEEP:
            return None
        owner, _, device = text.strip().rpartition(":")
        if not owner and (own := self._subcircuit(device.lower(), shipped=True)):
            return own
        try:
            process = self._load(owner) if owner else self._processes[0]
            return Target(process, process.polarity_of(bare(device)))
        except InputError as error:
            raise InputError(
                f"cannot map {name} to {text!r}: {error} PROCESS:DEVICE and keep will also do."
            ) from None


def _standing_in(target: Target, stands_in: bool) -> Target:
    return Target(target.process, target.polarity, stands_in)


def adapter_name(device: str) -> str:
    return f"cryo_{re.sub(r'[^a-z0-9_]', '_', device)}"


def adapter(device: str, target: Target, unit_m: float) -> str:
    """A subcircuit with the foundry's conventions around the target, which takes SI units and one finger.

    `w` and the junctions are those of all `nf` fingers together. Junctions that the deck leaves out are
    the process's default, with neighbouring fingers sharing them. No gate is a millimetre long, so such
    a length is in `unit_m`.
    """
    ldiff = target.process.defaults.ldiff
    sizes = "w=1 l=1" if _RELATIVES.fullmatch(bare(device)) else "w=100u l=100u"
    strips = {"d": "int((nf+1)/2)", "s": "int((nf+2)/2)"}
    junctions = [
        f"+ a{side}={{(a{side}<0 ? {count}*cryo_w*{ldiff:g} : a{side}*cryo_unit*cryo_unit)/nf}}"
        f" p{side}={{(p{side}<0 ? {count}*2*(cryo_w+{ldiff:g}) : p{side}*cryo_unit)/nf}}"
        for side, count in strips.items()
    ]
    return "\n".join(
        [
            f".subckt {adapter_name(device)} d g s b {sizes} nf=1 m=1 ad=-1 as=-1 pd=-1 ps=-1",
            "+ nrd=0 nrs=0 sa=0 sb=0 sd=0 mult=1",
            f".param cryo_unit={{l>=1e-3 ? {unit_m:.12g} : 1}}",
            ".param cryo_w={w*cryo_unit/nf}",
            f"xcryo d g s b {target.subcircuit} w={{cryo_w}} l={{l*cryo_unit}} m={{m*nf}}",
            *junctions,
            ".ends",
        ]
    )


def adapted_call(statement: Statement, device: str) -> Statement:
    """An X or M line as a call of the device's adapter."""
    words, settings = statement.parts
    nodes = words[1 : [word.lower() for word in words].index(device, 1)]
    if len(nodes) != 4 or statement.keyword[0] not in "xm":
        raise InputError(
            f"{statement.place}: {words[0]} must be an X or M line with drain, gate, source and body "
            f"to become a cryogenic transistor. To leave it as it is, map {bare(device)}={KEEP}."
        )
    kept = {name: value for name, value in settings.items() if name in SETTINGS}
    name = words[0] if statement.keyword[0] == "x" else f"x{words[0]}"
    pairs = (f"{key}={value}" for key, value in kept.items())
    return statement.saying(" ".join([name, *nodes, adapter_name(device), *pairs]))
