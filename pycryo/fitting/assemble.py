"""From fitted cards to a process: the card text, what backs it, and the bench defaults."""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from itertools import takewhile

from pycryo.fitting.devices import DeviceFit
from pycryo.fitting.strategy import MODULE, FittedCard, Origin, backed_supply, supply
from pycryo.measured import DataSet
from pycryo.processes import Backing, Defaults, Polarity, Process, Transistor
from pycryo.toolchain.osdi import describe

_HEADINGS: dict[Origin, str] = {
    "given": "Given to the fit",
    "fitted": "Fitted",
    "undetermined": "Fitted, but the data barely determine them",
    "borrowed": "Not determined by the data: at or near a sibling device's values",
    "assumed": "Assumed: the data cannot tell",
}


def polarity_of(data: DataSet) -> Polarity:
    return "nmos" if data.polarity > 0 else "pmos"


def card_text(name: str, card: FittedCard) -> str:
    """A `.model` statement, grouped by where the values came from."""
    lines = [f".model {name} {MODULE}"]
    order = list(describe(MODULE).parameters)
    for origin, heading in _HEADINGS.items():
        if names := sorted(card.named(origin), key=order.index):
            settings = " ".join(f"{each}={card.values[each]:.6g}" for each in names)
            lines.append(f"* {heading}")
            lines += textwrap.wrap(
                settings, 100, initial_indent="+ ", subsequent_indent="+ ", break_on_hyphens=False
            )
    return "\n".join(lines) + "\n"


def backing(data_sets: Sequence[DataSet]) -> list[Backing]:
    """The sizes and the supply that were measured at each temperature."""
    by_temperature: dict[float, list[DataSet]] = {}
    for data in data_sets:
        if data.curves:
            by_temperature.setdefault(data.temperature, []).append(data)
    return [
        Backing(kelvin, round(backed_supply(group), 3), [(data.w, data.l) for data in group])
        for kelvin, group in sorted(by_temperature.items())
    ]


def transistor(card: FittedCard, data_sets: Sequence[DataSet], origin: str) -> Transistor:
    polarity = polarity_of(data_sets[0])
    return Transistor(
        device=data_sets[0].device,
        kind="osdi",
        model=polarity,
        text=card_text(polarity, card),
        evidence="measured",
        origin=origin,
        backed=backing(data_sets),
    )


def bench_defaults(data_sets: Sequence[DataSet]) -> Defaults:
    """The shortest length that both polarities have, and for each the best measured width near it."""
    measured = [data for data in data_sets if data.curves]
    groups = [[data for data in measured if data.polarity == sign] or measured for sign in (1, -1)]
    length = max(min(data.l for data in group) for group in groups)

    def width(group: Sequence[DataSet]) -> float:
        nearest = min(abs(data.l - length) for data in group)
        widths = sorted(data.w for data in group if abs(data.l - length) == nearest)
        return max(widths, key=lambda w: (widths.count(w), -abs(w - widths[len(widths) // 2])))

    vdd = round(min(supply([data]) for data in measured), 3)
    return Defaults(vdd=vdd, wn=width(groups[0]), wp=width(groups[1]), l=length, ldiff=2 * length)


def process_name(text: str) -> str:
    """A name that is safe as a folder and in a netlist."""
    return re.sub(r"[^A-Za-z0-9_-]+", "-", text).strip("-") or "fitted"


def processes(name: str, fits: Mapping[str, DeviceFit], data_name: str) -> dict[str, Process]:
    made = {}
    polarities = {device: fit.job.data_sets[0].polarity for device, fit in fits.items()}
    for process, devices in pair_devices(name, polarities).items():
        transistors = {}
        for fit in (fits[device] for device in devices):
            data_sets = fit.job.data_sets
            named = f" ({sources(data_sets)})" if sources(data_sets) else ""
            origin = "; ".join([f"the data in {data_name}{named}", *fit.notes])
            transistors[polarity_of(data_sets[0])] = transistor(fit.card, data_sets, origin)
        made[process] = Process(
            name=process,
            description=f"{MODULE} fitted to {' and '.join(devices)}",
            defaults=bench_defaults([data for device in devices for data in fits[device].job.data_sets]),
            nmos=transistors.get("nmos"),
            pmos=transistors.get("pmos"),
        )
    return made


def pair_devices(name: str, polarities: Mapping[str, int]) -> dict[str, list[str]]:
    """The devices of each process, by its name: nfet_01v8_lvt and pfet_01v8_lvt make NAME-lvt."""
    if len(set(polarities.values())) == len(polarities):
        return {name: list(polarities)}
    flavours = {device: _flavour(device) for device in polarities}
    shared = len(list(takewhile(lambda words: len(set(words)) == 1, zip(*flavours.values(), strict=False))))
    pairs: dict[str, list[str]] = {}
    for device, flavour in flavours.items():
        process = "-".join([name, *flavour[shared:]])
        while any(polarities[other] == polarities[device] for other in pairs.get(process, ())):
            process += "-alt"
        pairs.setdefault(process, []).append(device)
    return pairs


def sources(data_sets: Iterable[DataSet]) -> str:
    return ", ".join(sorted({data.source for data in data_sets if data.source}))


def _flavour(device: str) -> tuple[str, ...]:
    """The words of a device's name, without the one that gives its polarity."""
    words = (
        re.sub(r"^[np](mos|fet|ch|(?=[lhsr]vt|\d|$))", "", word)
        for word in re.split(r"[\W_]+", device.lower())
    )
    return tuple(word for word in words if word)
