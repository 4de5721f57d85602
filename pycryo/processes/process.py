"""A process: its transistors, bench defaults, and the library that decks use."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from pycryo.engine.cards import with_spaced_brackets
from pycryo.errors import InputError
from pycryo.processes import cards
from pycryo.processes.backing import Backing, Coverage, Evidence, coverage
from pycryo.resources import CIRCUITS_DIR, VA_DIR
from pycryo.units import format_size, format_spice

Polarity = Literal["nmos", "pmos"]
Kind = Literal["osdi", "native", "subcircuit"]

PROCESS_FILE = "process.toml"
_SHIPPED = CIRCUITS_DIR / "processes"
_BIN_SLACK_M = 1e-9  # ngspice's own
DEVIATES = ("z_vto", "z_kp", "z_gamma")
PASS_GEOMETRY = " ".join(f"{name}={{{name}}}" for name in cards.GEOMETRY)


@dataclass(frozen=True, kw_only=True)
class Defaults:
    """What the benches use when the user does not say, in SI units."""

    vdd: float
    wn: float
    wp: float
    l: float
    ldiff: float
    stages: int = 11


@dataclass(frozen=True, kw_only=True)
class Transistor:
    """One transistor type: the SPICE text that models it, and what backs that model.

    `model` names the `.model` card (kinds "osdi" and "native") or the `.subckt` in `text`. A subcircuit
    has pins `d g s b` and declares `w l ad as pd ps m`. `modules` are the Verilog-A models that the text
    needs, as shipped names or paths; an OSDI card's own module is found from the card. `backed` tells
    where the currents were measured, and `noise_backed` where the noise was.
    """

    device: str
    kind: Kind
    model: str
    text: str = field(repr=False)
    evidence: Evidence
    origin: str
    backed: Sequence[Backing] = ()
    noise_backed: Sequence[Backing] = ()
    modules: Sequence[str] = ()
    place: str = field(default="cards", compare=False, repr=False)  # the file to name in errors

    def __post_init__(self) -> None:
        cards.check_self_contained(self.text, self.place)
        own = [card for card in cards.cards_in(self.text) if card.is_named(self.model)]
        if self.kind == "subcircuit":
            if self.model.lower() not in cards.subcircuits_in(self.text):
                raise InputError(f"{self.place} has no '.subckt {self.model}', which {PROCESS_FILE} names.")
        elif not own:
            raise InputError(f"{self.place} has no '.model {self.model}', which {PROCESS_FILE} names.")
        modules = self.modules or ([own[0].module] if self.kind == "osdi" else [])
        if self.kind == "osdi" and (VA_DIR / f"{own[0].module}.va").is_file():
            # The card decides, so that a change of its module needs no second edit.
            listed = (name for name in modules if Path(name).stem.lower() == own[0].module)
            modules = modules if any(listed) else [own[0].module]
        object.__setattr__(self, "modules", tuple(modules))
        for name in ("backed", "noise_backed"):
            ordered = sorted(getattr(self, name), key=lambda each: each.temperature_k)
            object.__setattr__(self, name, tuple(ordered))

    @property
    def has_mismatch(self) -> bool:
        """Whether its subcircuit takes the standard normal `DEVIATES`."""
        return self.kind == "osdi" and self.modules[0].startswith("cryo_ekv")

    def source_of(self, topic: str) -> str:
        """The clause of `origin` that starts with "noise:" or "mismatch:", without that word."""
        clauses = (each.partition(": ") for each in self.origin.split("; "))
        return next((source for word, _, source in clauses if word == topic), "")

    def coverage(self, *, width_m: float, length_m: float, vdd_v: float, temperature_k: float) -> Coverage:
        conditions = {"width_m": width_m, "length_m": length_m, "vdd_v": vdd_v}
        found = coverage(self.evidence, self.backed, temperature_k=temperature_k, **conditions)
        bins = cards.bins_in(self.text) if found.conditions == "extrapolated" else []
        # ngspice would only say that it finds no valid model name.
        if bins and not any(
            w_min - _BIN_SLACK_M <= width_m <= w_max + _BIN_SLACK_M
            and l_min - _BIN_SLACK_M <= length_m <= l_max + _BIN_SLACK_M
            for w_min, w_max, l_min, l_max in bins
        ):
            w_min, w_max, l_min, l_max = zip(*bins, strict=True)
            span = f"{format_size(min(w_min), min(l_min))} to {format_size(max(w_max), max(l_max))}"
            size = format_size(width_m, length_m)
            return Coverage("extrapolated", f"its cards have no bin for W/L {size}; they span {span}")
        return found

    def verilog_a_cards(self) -> list[tuple[cards.Card, str]]:
        """Each card in the text that belongs to one of `modules`, with that module."""
        by_name = {Path(module).stem.lower(): module for module in self.modules}
        return [(card, by_name[card.module]) for card in cards.cards_in(self.text) if card.module in by_name]

    def check_parameters(self) -> None:
        """Hold the Verilog-A cards to the parameters that their compiled modules have."""
        for card, module in self.verilog_a_cards():
            from pycryo.toolchain.osdi import describe

            cards.check_parameters(card, describe(module).parameters, self.place)


@dataclass(frozen=True, kw_only=True)
class Process:
    """An NMOS, a PMOS or both. `family` names the technology, for processes that share references."""

    name: str
    description: str
    defaults: Defaults
    nmos: Transistor | None = None
    pmos: Transistor | None = None
    family: str = ""

    def __post_init__(self) -> None:
        if not self.transistors:
            raise InputError(f"process {self.name!r} has no transistor. Give it an nmos, a pmos or both.")

    @property
    def transistors(self) -> dict[Polarity, Transistor]:
        both: dict[Polarity, Transistor | None] = {"nmos": self.nmos, "pmos": self.pmos}
        return {polarity: each for polarity, each in both.items() if each is not None}

    @property
    def modules(self) -> tuple[str, ...]:
        """The Verilog-A models to load before a deck of this process."""
        return tuple(dict.fromkeys(name for each in self.transistors.values() for name in each.modules))

    def transistor(self, polarity: Polarity) -> Transistor:
        if polarity not in self.transistors:
            other = next(iter(self.transistors))
            raise InputError(
                f"process {self.name!r} has no {polarity.upper()}, only its {other.upper()}. "
                f"Add one to it, or look at the one it has with: pycryo iv --device {other}"
            )
        return self.transistors[polarity]

    def polarity_of(self, device: str | None) -> Polarity:
        """Which transistor the user means by "nmos", "pmos" or a device's name; by default the first."""
        for polarity, each in self.transistors.items():
            if device is None or device.strip().lower() in (polarity, polarity[0], each.device.lower()):
                return polarity
        choices = " or ".join(f"{polarity} ({each.device})" for polarity, each in self.transistors.items())
        raise InputError(f"process {self.name!r} has no device {device!r}. Choose {choices}.")

    def subcircuit(self, polarity: Polarity) -> str:
        """The name that decks call the transistor by, such as `sky130_lvt_nmos`."""
        return f"{re.sub(r'[^a-z0-9_]', '_', self.name.lower())}_{polarity}"

    def coverage(
        self, widths_m: Mapping[Polarity, float], *, length_m: float, vdd_v: float, temperature_k: float
    ) -> Coverage:
        """How far measurements back a circuit of these transistors."""
        used = [(self.transistor(polarity), width) for polarity, width in widths_m.items()]
        shared = {"temperature_k": temperature_k, "length_m": length_m, "vdd_v": vdd_v}
        return Coverage.weakest((each.device, each.coverage(width_m=width, **shared)) for each, width in used)

    def library(self) -> str:
        """The whole of `models.lib`: the cards, and a subcircuit for each transistor."""
        sharing: dict[str, dict[Polarity, Transistor]] = {}
        for polarity, each in self.transistors.items():
            sharing.setdefault(each.text, {})[polarity] = each
        parts = [cards.comment(f"{self.name}: {self.description}")]
        for text, users in sharing.items():
            modules = {card.module for each in users.values() for card, _ in each.verilog_a_cards()}
            text = with_spaced_brackets(text, modules)
            for polarity, each in users.items():
                if each.kind != "subcircuit":  # so that two processes can share a deck
                    text = cards.rename_card(text, each.model, f"{self.subcircuit(polarity)}_card")
            text = re.sub(r"(?im)^[ \t]*\.end[ \t]*$", "", text).strip()
            wrappers = [self._wrapper(polarity, each) for polarity, each in users.items()]
            private = f"{self.subcircuit(next(iter(users)))}__"
            parts += [part.replace(cards.OWN, private) for part in (text, *wrappers)]
        return "\n\n".join(parts) + "\n"

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write process.toml and the cards. A failure leaves what the folder held untouched."""
        from pycryo.processes.storage import write_process

        return write_process(self, Path(folder))

    def _wrapper(self, polarity: Polarity, transistor: Transistor) -> str:
        name = self.subcircuit(polarity)
        lines = [cards.comment(f"{transistor.device} ({transistor.evidence}): {transistor.origin}")]
        for each in transistor.backed:
            widths, lengths = (
                f"{min(sizes) * 1e6:g} to {max(sizes) * 1e6:g} um"
                if len(set(sizes)) > 1
                else f"{sizes[0] * 1e6:g} um"
                for sizes in zip(*each.sizes_m, strict=True)
            )
            lines.append(
                f"*   backed at {each.temperature_k:g} K to {each.vdd_v:g} V: W {widths}, L {lengths}"
            )
        lines.append("*   Any other condition is interpolated or extrapolated.")
        if transistor.kind == "subcircuit" and transistor.model.lower() == name:
            return "\n".join(lines)

        letter = {"osdi": "n", "native": "m", "subcircuit": "x"}[transistor.kind]
        model = transistor.model if transistor.kind == "subcircuit" else f"{name}_card"
        width = format_spice(self.defaults.wn if polarity == "nmos" else self.defaults.wp)
        ldiff = format_spice(self.defaults.ldiff)
        area, perimeter = f"{{w*{ldiff}}}", f"{{2*(w+{ldiff})}}"
        declared, passed = [], []
        if transistor.has_mismatch:
            lines += [f"* Set {name}_mismatch to 1 for random mismatch.", f".param {name}_mismatch=0"]
            declared = ["+ " + " ".join(f"{each}=0" for each in (*DEVIATES, "distance"))]
            passed = [f"+ {each}={{{each}+{name}_mismatch*agauss(0,1,1)}}" for each in DEVIATES]
            passed.append("+ distance={distance}")
        return "\n".join(
            [
                *lines,
                # Unless m is declared and passed on, ngspice loses it on the way to an OSDI device.
                f".subckt {name} d g s b w={width} l={format_spice(self.defaults.l)} m=1",
                f"+ ad={area} as={area} pd={perimeter} ps={perimeter}",
                *declared,
                f"{letter}1 d g s b {model} {PASS_GEOMETRY}",
                *passed,
                f".ends {name}",
            ]
        )


ProcessLike = Process | str | os.PathLike[str]
"""A process, the name of a shipped one, a process folder, or `LIBRARY,section=tt,nmos=NAME,pmos=NAME`."""


def shipped_processes() -> list[str]:
    return sorted(path.parent.name for path in _SHIPPED.glob(f"*/{PROCESS_FILE}"))


def load_process(process: ProcessLike) -> Process:
    """Read and check a process. A shipped name wins over a folder of that name; write ./NAME for that."""
    if not isinstance(process, Process):
        process = _read(process)
    for transistor in process.transistors.values():
        transistor.check_parameters()
    return process


def _read(process: str | os.PathLike[str]) -> Process:
    from pycryo.processes.storage import read_process

    shipped = shipped_processes()
    if isinstance(process, str) and (name := process.strip().lower()) in shipped:
        return read_process(_SHIPPED / name / PROCESS_FILE)
    from pycryo.processes.foundry.library import read_foundry_process, split_spec

    # pathlib raises on an unknown user and on a name that is too long, where os.path does not.
    spec = os.path.expanduser(process)  # noqa: PTH111
    file, settings = (spec, {}) if os.path.exists(spec) else split_spec(spec)  # noqa: PTH110
    path = Path(file)
    if not os.path.exists(path):  # noqa: PTH110
        if settings:
            raise InputError(f"{file}: no such library. Write FILE,section=NAME,nmos=NAME,pmos=NAME.")
        hint = cards.did_you_mean(str(process), shipped)
        raise InputError(
            f"unknown process {str(process)!r}.{hint} "
            f"Give a folder, a SPICE library, or one of {', '.join(shipped)}."
        )
    if not path.is_dir() and path.suffix.lower() != ".toml":
        return read_foundry_process(path, settings)
    if settings:
        raise InputError(f"{path} is a process, and only a SPICE library takes {next(iter(settings))}=.")
    if path.is_dir() and not (path / PROCESS_FILE).exists():
        raise InputError(f"{path} is not a process: it has no {PROCESS_FILE}.")
    return read_process(path / PROCESS_FILE if path.is_dir() else path)
