"""Each transistor of a deck, and how far measurements back it."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pycryo.engine import Ngspice
from pycryo.errors import InputError
from pycryo.netlists.analyses import Analysis
from pycryo.netlists.cold import ColdDeck
from pycryo.netlists.devices import adapter_name, bare
from pycryo.netlists.running import expanded, loaded
from pycryo.netlists.statements import Statement
from pycryo.processes import Coverage
from pycryo.processes.backing import coverage
from pycryo.units import format_size, parse_length, parse_value

_MARKER = re.compile(r"e\.(\S+)\.ecryo_(w|l|via)(\d+) (\S+) (\S+) (\S+) (\S+)\s+(\S+)")
_SOURCE = re.compile(r"v\S* \S+ \S+\s(.*)")
_SOURCE_PART = re.compile(r"\b([a-z]+)((?:[\s(),=]+[-+.\d][^\s(),]*)*)")
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?(?:meg|[tgkmunpfa])?")
_LEVELS = {"dc": slice(1), "pulse": slice(2), "exp": slice(2), "sin": slice(1), "pwl": slice(1, None, 2)}
_GROUND = ("0", "gnd")
_LONGEST_REASON = 160
_SAMPLES = 256
_SETTLED_PERCENTILE = 90
_OVERSHOOT = 1.25  # a peak that passes the settled level by more is a pulse, however short
_RINGING = 1.1  # a fast ring never settles, and spends much of its time just beyond the rails


@dataclass(frozen=True)
class Instance:
    """One transistor of the flattened circuit. `w_m` is that of one finger."""

    name: str
    device: str
    w_m: float
    l_m: float
    nodes: tuple[str, ...]


@dataclass(frozen=True)
class Survey:
    instances: Sequence[Instance]
    largest_source_v: float


@dataclass(frozen=True, kw_only=True)
class TransistorGroup:
    """The transistors of one device and size. `voltage_v` is the most that lay across any of them."""

    device: str
    model: str
    w_m: float
    l_m: float
    voltage_v: float
    names: tuple[str, ...]
    coverage: Coverage

    @property
    def label(self) -> str:
        return f"{bare(self.device)} {format_size(self.w_m, self.l_m)}"

    def to_dict(self) -> dict[str, Any]:
        return {
            **{key: getattr(self, key) for key in ("device", "model", "w_m", "l_m", "voltage_v")},
            "names": list(self.names),
            "conditions": self.coverage.conditions,
            "conditions_reason": self.coverage.reason,
        }


def survey(deck: ColdDeck, temperature_k: float, ngspice: Ngspice) -> Survey:
    """Sizes may be any expression, so ngspice evaluates them, on markers in a circuit that never runs."""
    names = list(deck.targets)
    owners = list(dict.fromkeys(target.subcircuit for target in deck.targets.values()))
    markers = {
        owner: [f"ecryo_{size}{index} d g s b {{{size}}}" for size in "wl"]
        for index, owner in enumerate(owners)
    }
    markers |= {adapter_name(name): [f"ecryo_via{index} d g s b 1"] for index, name in enumerate(names)}
    lines = []
    for line in deck.lines(temperature_k):
        lines.append(line)
        if line.keyword == ".subckt":
            lines += map(Statement, markers.get(line.parts[0][1].lower(), []))
    with loaded(ngspice, deck, lines):
        listing = expanded(ngspice)

    found = {(match[1], match[2]): match for line in listing if (match := _MARKER.match(line))}
    instances = []
    for (path, marker), match in found.items():
        if marker == "w":
            name = path.removesuffix(".xcryo")
            device = names[int(found[name, "via"][3])] if (name, "via") in found else owners[int(match[3])]
            w_m, l_m = (_size(found[path, size][8], f"{deck.name}: {size} of {name}") for size in "wl")
            instances.append(Instance(name, device, w_m, l_m, match.groups()[3:7]))
    return Survey(instances, max((volts for line in listing for volts in _source_levels(line)), default=0.0))


def _source_levels(line: str) -> Iterator[float]:
    """The magnitudes at which a voltage source rests."""
    if source := _SOURCE.match(line):
        for kind, values in _SOURCE_PART.findall(f"dc {source[1]}"):
            levels = _NUMBER.findall(values)[_LEVELS.get(kind, slice(0))]
            yield from (abs(parse_value(each, "source")) for each in levels)


def _size(text: str, name: str) -> float:
    try:
        return float(f"{parse_length(float(text), name):.9g}")
    except ValueError as error:
        raise InputError(str(error) if isinstance(error, InputError) else f"{name} is {text}.") from None


def voltages(found: Survey, analyses: Iterable[Analysis]) -> dict[str, float]:
    """The most that lay across each transistor; or, where its nodes were not saved, the largest source."""
    across: dict[str, float] = {}
    nodes = {node for each in found.instances for node in each.nodes}
    for analysis in analyses:
        if analysis.kind not in ("op", "dc", "tran"):
            continue
        levels = {node: values for node in nodes if (values := _levels(analysis, node)) is not None}
        for each in found.instances:
            if all(node in levels for node in each.nodes):
                spread = np.ptp([levels[node] for node in each.nodes], axis=0)
                most = _less_overshoot(spread, found) if analysis.kind == "tran" else spread.max()
                across[each.name] = max(across.get(each.name, 0.0), float(f"{most:.3g}"))
    return {each.name: across.get(each.name, found.largest_source_v) for each in found.instances}


def _less_overshoot(volts: NDArray[Any], found: Survey) -> float:
    peak, settled = float(volts.max()), float(np.percentile(volts, _SETTLED_PERCENTILE))
    level = peak if peak > _OVERSHOOT * settled else settled
    return min(level, found.largest_source_v) if level < _RINGING * found.largest_source_v else level


def _levels(analysis: Analysis, node: str) -> NDArray[Any] | None:
    values = np.zeros(analysis.length) if node in _GROUND else analysis.get(node)
    if values is None or len(values) != analysis.length:
        return None
    if analysis.kind != "tran" or analysis.scale is None:
        return values.real
    time = analysis[analysis.scale]
    return np.asarray(np.interp(np.linspace(time[0], time[-1], _SAMPLES), time, values.real))


def groups(
    deck: ColdDeck, found: Survey, analyses: Collection[Analysis], temperature_k: float
) -> list[TransistorGroup]:
    across = voltages(found, analyses)
    members: dict[tuple[str, float, float], list[str]] = {}
    for each in found.instances:
        members.setdefault((each.device, each.w_m, each.l_m), []).append(each.name)
    return [
        TransistorGroup(
            device=device,
            model=deck.targets[device].subcircuit,
            w_m=w_m,
            l_m=l_m,
            voltage_v=(voltage := max(across[name] for name in names)),
            names=tuple(names),
            coverage=coverage_of(deck, device, analyses, w_m, l_m, voltage, temperature_k),
        )
        for (device, w_m, l_m), names in sorted(members.items())
    ]


def coverage_of(
    deck: ColdDeck,
    device: str,
    analyses: Iterable[Analysis],
    w_m: float,
    l_m: float,
    voltage_v: float,
    temperature_k: float,
) -> Coverage:
    """A noise analysis needs measured noise as well as measured currents."""
    target = deck.targets[device]
    if target.stands_in:
        return Coverage("extrapolated", f"{target.device} stands in for it")
    if deck.unchecked:
        return Coverage("extrapolated", deck.unchecked)
    transistor = target.process.transistor(target.polarity)
    conditions = {"width_m": w_m, "length_m": l_m, "vdd_v": voltage_v, "temperature_k": temperature_k}
    currents = coverage(transistor.evidence, transistor.backed, **conditions)
    if currents.conditions == "extrapolated" or all(each.kind != "noise" for each in analyses):
        return currents
    if not transistor.noise_backed:
        return Coverage("extrapolated", "no measurement backs its noise")
    noise = coverage("measured", transistor.noise_backed, **conditions)
    return Coverage.weakest([("noise", noise), ("currents", currents)])


def weakest(deck: ColdDeck, transistors: Sequence[TransistorGroup]) -> Coverage:
    named = [(bare(each.device), each.coverage) for each in transistors]
    named += [(bare(name), Coverage("extrapolated", "no cryogenic model")) for name in deck.unmodelled]
    if not named:
        return Coverage("extrapolated", "the deck has no cryogenic transistor")
    found = Coverage.weakest(dict.fromkeys(named))
    if len(found.reason) <= _LONGEST_REASON:
        return found
    devices = dict.fromkeys(name for name, each in named if each.conditions == found.conditions)
    return Coverage(found.conditions, f"{', '.join(devices)}: see the list of transistors")
