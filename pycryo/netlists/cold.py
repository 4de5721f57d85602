"""A user's netlist turned into one that has cryogenic transistors and takes any temperature."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from pycryo.errors import InputError
from pycryo.measured.text import read_text
from pycryo.netlists import alterations, control, devices, foundry, measures, multipliers, remarks
from pycryo.netlists.devices import FOUNDRY_PREFIX, Catalogue, Target, bare
from pycryo.netlists.reading import Netlist, statements_of
from pycryo.netlists.statements import Block, Statement, nested, without_unused
from pycryo.processes import Process, shipped_processes
from pycryo.processes.cards import comment, did_you_mean
from pycryo.toolchain import shipped_models
from pycryo.units import ZERO_CELSIUS_K

ANALYSES = (".op", ".dc", ".ac", ".tran", ".noise", ".tf", ".pz", ".sens", ".disto", ".sp")


@dataclass(frozen=True, kw_only=True)
class ColdDeck:
    """All that a worker needs. `unmodelled` names the devices that keep a model of the deck's own.

    `unchecked` says why its conditions cannot be held against the measurements, if they cannot. `wanted`
    holds the words of its plot and print statements, `units` those of its measurements, and `sources` the
    files that were read.
    """

    name: str
    title: str
    folder: Path
    processes: Sequence[Process]
    targets: Mapping[str, Target]
    unmodelled: Sequence[str]
    unchecked: str | None
    modules: Sequence[str]
    startup: Sequence[str]
    statements: Sequence[Statement]
    script: Sequence[str]
    wanted: Sequence[str]
    units: Mapping[str, str]
    sources: Sequence[Path]
    warnings: Sequence[str]

    def lines(self, temperature_k: float) -> list[Statement]:
        """The circuit, one statement to a line."""
        title = comment(f"{self.title or self.name} at {temperature_k:g} K").replace("\n", " ")
        temperature = f".temp {temperature_k - ZERO_CELSIUS_K:.10g}"
        return [Statement(title), Statement(temperature), *self.statements]

    def standalone(self, temperature_k: float) -> str:
        """For plain ngspice, in a folder that holds an export."""
        lines = [each.text for each in self.lines(temperature_k)]
        commands = [*(f"pre_{each}" for each in self.startup), *self.script]
        return "\n".join([*lines, *([".control", *commands, ".endc"] if commands else []), ".end\n"])


def own_temperatures(netlist: Netlist) -> list[float]:
    """The temperatures in kelvin that the deck asks for, if any."""
    written = control.temperatures_set(netlist.statements)
    celsius = [control.number(each, "temperature", netlist.statements) for each in written]
    return [round(each + ZERO_CELSIUS_K, 9) for each in celsius]


def shipped_process_of(netlist: Netlist) -> str | None:
    """The first shipped process whose subcircuits the deck calls."""
    called = dict.fromkeys(each.device for each in netlist.statements if each.keyword[0] == "x")
    return next(filter(None, (devices.shipped_owner(name) for name in called if name)), None)


def make_cold(netlist: Netlist, processes: Sequence[Process], mapping: Mapping[str, str]) -> ColdDeck:
    """The first of `processes` is the one that the user chose."""
    catalogue = Catalogue(list(processes), mapping)
    warnings = _settle_exports(netlist, processes)
    top, targets = _in_use(netlist, catalogue)
    foreign = sorted({name for name in _foundry_devices(top) if name not in targets})
    startup = [each.text for each in netlist.startup if each.keyword in ("set", "option", "osdi")]
    if netlist.foundry and set(foreign) - _defined(netlist.statements):
        own = [*netlist.statements, *netlist.control]
        netlist.include_foundry(foundry.library(netlist, each, foreign) for each in netlist.foundry)
        top = foundry.without_idle_parameters(without_unused(nested(netlist.statements), list(targets)), own)
        startup += foundry.STARTUP
    defined = _defined(netlist.statements)
    others = [each.device for each in _callers(top) if each.keyword[0] != "x" and each.device in defined]
    unmodelled = list(dict.fromkeys([*foreign, *(name for name in others if name and name not in targets)]))
    _check_defined(top, defined | set(targets), netlist)

    scale = _scale(netlist)
    adapted = {name: target for name, target in targets.items() if name != target.subcircuit}
    warnings += remarks.on_settings(_callers(top), targets)
    alterations.check_none_direct(netlist.control, _callers(top), adapted)
    unchecked = alterations.beyond_the_survey(netlist.control, top, targets)
    multipliers.pass_down(_cells(top), top)
    _adapt_calls(top, adapted)
    statements = control.without_temperatures(top.statements())
    used = {each.process.name: each.process for each in targets.values()}
    if scale != 1 and any(_is_scaled(target) for target in targets.values()):
        statements = _without_scale(statements, unmodelled, targets)
    unit_m = foundry.UNIT_M if scale == 1 else scale
    models = [each.library() for each in used.values()]
    models += [devices.adapter(name, target, unit_m) for name, target in adapted.items()]

    commands = [
        foundry.with_our_probes(each, adapted) for each in control.without_temperatures(netlist.control)
    ]
    startup += [each.text[len("pre_") :] for each in commands if each.keyword.startswith("pre_")]
    script = control.script([each for each in commands if not each.keyword.startswith("pre_")])
    if not script and not any(each.keyword in ANALYSES for each in statements):
        raise InputError(f"{netlist.name} asks for no analysis. Add a line such as .op or .tran 1p 1n.")
    modules = [module for each in used.values() for module in each.modules]
    cards = {re.split(r"[\s(]+", each.text.lower())[2] for each in statements if _is_card(each)}
    modules += [module for module in shipped_models() if module in cards]
    return ColdDeck(
        name=Path(netlist.name).name,
        title=netlist.title,
        folder=netlist.folder,
        processes=list(({processes[0].name: processes[0]} | used).values()),
        targets=targets,
        unmodelled=unmodelled,
        unchecked=unchecked,
        modules=list(dict.fromkeys(modules)),
        startup=[each for each in dict.fromkeys(startup) if _is_needed(each, modules)],
        statements=[
            *statements_of("\n".join(models)),
            *(foundry.with_our_probes(each, adapted) for each in statements),
        ],
        script=script,
        wanted=_wanted([*commands, *statements]),
        units=measures.declared([*statements, *commands]),
        sources=netlist.sources,
        warnings=[
            *warnings,
            *remarks.on_devices(targets, unmodelled, catalogue, processes),
            *remarks.on_deck(netlist, adapted),
            *remarks.on_mismatch(netlist, targets),
        ],
    )


def _wanted(statements: Sequence[Statement]) -> list[str]:
    showing = (each.text for each in statements if each.keyword in (*control.DRAWING, ".plot", ".print"))
    return [word for text in showing for word in re.findall(r"\bi\([^()]+\)|[\w.#@\[\]]+", text.lower())[1:]]


def _is_card(statement: Statement) -> bool:
    return statement.keyword == ".model" and len(re.split(r"[\s(]+", statement.text)) > 2


def _defined(statements: Sequence[Statement]) -> set[str]:
    """The names of the subcircuits and cards, with a card's bins under one name."""
    defining = (each.text.split()[1:2] for each in statements if each.keyword in (".subckt", ".model"))
    return {re.sub(r"\.\d+$", "", name.lower()) for names in defining for name in names}


def _cells(top: Block) -> list[Block]:
    """The user's own, without the insides of the foundry's devices."""
    return [block for block in top.blocks() if not block.name.startswith(FOUNDRY_PREFIX)]


def _callers(top: Block) -> list[Statement]:
    return [each for block in _cells(top) for each in block.own() if each.keyword[0] != "."]


def _foundry_devices(top: Block) -> list[str]:
    return [name.lower() for each in _callers(top) for name in foundry.DEVICE.findall(each.text)]


def _in_use(netlist: Netlist, catalogue: Catalogue) -> tuple[Block, dict[str, Target]]:
    whole, defined = nested(netlist.statements), _defined(netlist.statements)
    names = dict.fromkeys(each.device for each in _callers(without_unused(whole)))
    found = {name: catalogue.target(name, defined=name in defined) for name in names if name}
    top = without_unused(whole, [name for name, target in found.items() if target])
    called = {each.device for each in _callers(top)}
    return top, {name: target for name, target in found.items() if target and name in called}


def _settle_exports(netlist: Netlist, processes: Sequence[Process]) -> list[str]:
    """An export of a known process gives way to the process. One of any other is read as it is."""
    warnings = []
    for inclusion in netlist.exports:
        if path := netlist.find(inclusion):
            text, catalogue = read_text(path), Catalogue(list(processes), {})
            netlist.sources.append(path.resolve())
            names = [name for name in _defined(statements_of(text)) if re.search(r"_[np]mos$", name)]
            known = [target for name in names if (target := catalogue.target(name, defined=False))]
            if not known:
                netlist.include(inclusion)
                warnings.append(
                    f"{inclusion.written} is an export, but its process is not known here. "
                    "Name that with --process to see how far measurements back it."
                )
            elif statements_of(known[0].process.library()) != statements_of(text):
                name = known[0].process.name
                warnings.append(f"{inclusion.written} differs from the process {name}, which was used.")
    return warnings


def _check_defined(top: Block, known: set[str], netlist: Netlist) -> None:
    for each in _callers(top):
        if each.keyword[0] in "xm" and each.device and each.device not in known and "{" not in each.device:
            missing = [inclusion.written for inclusion in netlist.exports if not netlist.find(inclusion)]
            ours = (f"{name.replace('-', '_')}_{kind}mos" for name in shipped_processes() for kind in "np")
            hint = did_you_mean(each.device, {*known, *ours})
            hint = hint or "".join(f" {name} was not found." for name in missing[:1])
            raise InputError(
                f"{each.place}: nothing defines {each.device}.{hint} Include its model, "
                f"or make it a transistor of the process with --map {bare(each.device)}=nmos (or pmos)."
            )


def _scale(netlist: Netlist) -> float:
    written = control.option_values([*netlist.startup, *netlist.statements], control.SCALE)
    if written:
        return control.number(written[-1], "scale", netlist.statements)
    return foundry.UNIT_M if netlist.foundry else 1.0


def _is_scaled(target: Target) -> bool:
    """ngspice applies `.option scale` to its own transistors, but not to Verilog-A ones."""
    return target.process.transistor(target.polarity).kind != "osdi"


def _without_scale(
    statements: Sequence[Statement], unmodelled: Sequence[str], targets: Mapping[str, Target]
) -> list[Statement]:
    if unmodelled and (written := control.option_values(statements, control.SCALE)):
        target = next(filter(_is_scaled, targets.values()))
        raise InputError(
            f"{written[-1].place}: {unmodelled[0]} needs this scale, but it would also shrink {target}. "
            "Write the sizes in metres and remove the option."
        )
    return control.without_option(statements, control.SCALE)


def _adapt_calls(top: Block, adapted: Mapping[str, Target]) -> None:
    for block in top.blocks():
        for index, item in enumerate(block.items):
            if isinstance(item, Statement) and (name := item.device) and name in adapted:
                block.items[index] = devices.adapted_call(item, name)


def _is_needed(command: str, modules: Sequence[str]) -> bool:
    """Workers have one thread each, and load our own modules themselves."""
    word, _, rest = command.lower().partition(" ")
    ours = {Path(module).stem.lower() for module in (*modules, *shipped_models())}
    return "num_threads" not in rest and not (word == "osdi" and Path(rest.strip("\"' ")).stem in ours)
