"""What the user must be told about the way in which a deck was made cold."""

from collections.abc import Iterator, Mapping, Sequence

from pycryo.netlists import control, foundry
from pycryo.netlists.devices import FOUNDRY_PREFIX, SETTINGS, Catalogue, Target, bare
from pycryo.netlists.reading import Netlist, statements_of
from pycryo.netlists.statements import Statement, nested
from pycryo.processes import Process
from pycryo.processes.cards import did_you_mean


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
    if netlist.foundry and netlist.foundry.section != "tt":
        yield f"the corner {netlist.foundry.section!r} does not apply to the cryogenic transistors."
    if written := control.temperatures_set(netlist.control):
        yield f"{written[0].place}: this change of temperature was left out. Use --temps."
    everything = (*netlist.statements, *netlist.control)
    for each in everything:
        if each.keyword in (".dc", "dc") and "temp" in each.text.lower().split():
            yield f"{each.place}: this sweep has its own temperatures, which no mark describes."
    probes = (probe for each in everything if "@" in each.text for probe in foundry.PROBE.finditer(each.text))
    if any(probe[2].lower() in adapted for probe in probes):
        yield "a probe such as [gm] is that of one finger. Multiply it by nf and m for the whole transistor."
