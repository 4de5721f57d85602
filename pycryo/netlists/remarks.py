"""What the user must be told about the way in which a deck was made cold."""

import re
from collections.abc import Iterator, Mapping, Sequence

from pycryo.netlists import control, foundry
from pycryo.netlists.devices import FOUNDRY_PREFIX, SETTINGS, Catalogue, Target, bare
from pycryo.netlists.reading import Inclusion, Netlist, statements_of
from pycryo.netlists.statements import Statement, nested
from pycryo.processes import Process
from pycryo.processes.cards import did_you_mean
from pycryo.toolchain.osdi import describe

_STATISTICS = re.compile(r"\b(mc_(?:mm|pr)_switch)\s*=\s*1", re.IGNORECASE)


def on_devices(
    targets: Mapping[str, Target], unmodelled: Sequence[str], catalogue: Catalogue, given: Sequence[Process]
) -> Iterator[str]:
    names = {each.name for each in given}
    for name, target in targets.items():
        if bare(name) in catalogue.chosen:
            continue
        if target.stands_in:
            yield (
                f"{name} has no cryogenic model in {given[0].name}, so {target} stands in for it. "
                f"To choose for yourself: --map {bare(name)}=DEVICE"
            )
        elif target.process.name not in names:
            yield f"{name} is not in the process {given[0].name}, so {target} was used."
    for name in unmodelled:
        whose = "foundry's" if name.startswith(FOUNDRY_PREFIX) else "deck's own"
        why = "is kept as it is" if bare(name) in catalogue.chosen else "has no known cryogenic model"
        yield f"{name} {why}, so the {whose} model stands in for it."
    present = {bare(name) for name in (*targets, *unmodelled)}
    for name in catalogue.chosen:
        if name not in present:
            yield f"{name} is mapped, but the deck does not use it.{did_you_mean(name, present)}"


def on_settings(calls: Sequence[Statement], targets: Mapping[str, Target]) -> Iterator[str]:
    """ngspice ignores a setting that a subcircuit does not declare, without a word."""
    for name, target in targets.items():
        taken = set(SETTINGS)
        if name == target.subcircuit:
            cells = nested(statements_of(target.process.library())).blocks()
            taken = set(next(cell for cell in cells if cell.name == name).parameters())
        own = [each for each in calls if each.device == name]
        places = {key: each.place for each in reversed(own) for key in each.parts[1] if key not in taken}
        yield from (f"{place}: {target} takes no {key}, so it was ignored." for key, place in places.items())


def on_deck(netlist: Netlist, adapted: Mapping[str, Target]) -> Iterator[str]:
    corners = (each.section or _corner_of(each) for each in netlist.foundry)
    for corner in dict.fromkeys(each for each in corners if each not in (None, "tt")):
        yield f"the corner {corner!r} does not apply to the cryogenic transistors."
    for each in netlist.statements if adapted else ():
        if each.keyword == ".param" and (switch := _STATISTICS.search(each.text)):
            yield f"{each.place}: {switch[1]} varies none of the cryogenic transistors."
    if written := control.temperatures_set(netlist.control):
        yield f"{written[0].place}: this change of temperature was left out. Use --temps."
    everything = (*netlist.statements, *netlist.control)
    for each in filter(control.sweeps_temperature, everything):
        yield f"{each.place}: this sweep has its own temperatures, in Celsius, whatever the point's."
    probes = (probe for each in everything if "@" in each.text for probe in foundry.PROBE.finditer(each.text))
    yield from _on_probes(
        [(adapted[each[2].lower()], each[3]) for each in probes if each[2].lower() in adapted]
    )


def on_mismatch(netlist: Netlist, targets: Mapping[str, Target]) -> Iterator[str]:
    settings = [each.text.lower() for each in netlist.statements if each.keyword == ".param"]
    for name, target in {each.subcircuit: each for each in targets.values()}.items():
        if any(re.search(rf"\b{name}_mismatch\s*=\s*1", text) for text in settings):
            source = target.process.transistor(target.polarity).source_of("mismatch")
            yield f"source of the mismatch of {target}: {source or 'not recorded'}"


def _on_probes(probes: Sequence[tuple[Target, str]]) -> Iterator[str]:
    """ngspice saves nothing for a figure that a model lacks, without a word."""
    if probes:
        yield "a probe such as [gm] is that of one finger. Multiply it by nf and m for the whole transistor."
    asked: dict[str, list[str]] = {}
    for target, quantity in probes:
        if (transistor := target.process.transistor(target.polarity)).kind == "osdi":
            asked.setdefault(transistor.modules[0], []).append(foundry.our_quantity(quantity))
    for source, quantities in asked.items():
        module = describe(source)
        known = module.operating_point | module.parameters
        if absent := ", ".join(sorted(set(quantities) - known.keys())):
            yield f"{module.name} has no probe {absent}. It has {', '.join(module.operating_point)}."


def _corner_of(inclusion: Inclusion) -> str | None:
    match = re.fullmatch(r"corners/(\w+)\.spice", inclusion.foundry_file or "")
    return match and match[1]
