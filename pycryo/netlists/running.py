"""What a worker does with a user's deck. As in plain ngspice, a command that fails stops no other."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import chdir, contextmanager
from dataclasses import dataclass
from pathlib import Path

from pycryo.engine import Ngspice, messages
from pycryo.errors import InputError, SimulationError
from pycryo.netlists import measures
from pycryo.netlists.analyses import Analysis
from pycryo.netlists.cold import ANALYSES, ColdDeck
from pycryo.netlists.statements import Statement
from pycryo.netlists.workspace import Workspace, workspace
from pycryo.toolchain.portable import PortableModel

_ABORTED = re.compile(r"\w+ simulation\(s\) aborted|fatal", re.IGNORECASE)
# Failed measurements have a warning of their own, and multipliers.py has seen to the hierarchy.
_BESIDE_THE_POINT = re.compile(
    r"error: measure|failed!$|^out of interval|^error in netlist line|^undefined parameter|^expression err"
    r"|^cannot compute substitute|override multiplier m hierarchy",
    re.IGNORECASE,
)
_PLOT = re.compile(r"(?:Current\s+)?(([a-z]+)\d+)\t.*\(([^()]*)\)$")
_VECTOR = re.compile(r"(.+?)\s*: ([^,]+), (?:real|complex), [1-9]\d* long(.*)")
_UNDEFINED = re.compile(r"Undefined parameter \[(\w+)\]")
_WRONG_PINS = re.compile(r'Too (few|many) parameters for subcircuit type "(\S+)" \(instance: x(\S+)\)')
_FUNCTIONS = ("ln", "log", "exp", "min", "max", "pwr", "pow", "int", "abs", "sin", "cos", "limit")
_MOST_WARNINGS = 10


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """A measurement that failed is None."""

    measurements: Mapping[str, float | None]
    analyses: Mapping[str, Analysis]
    files: Mapping[str, bytes]
    log: str
    warnings: Sequence[str]


@contextmanager
def loaded(ngspice: Ngspice, deck: ColdDeck, lines: Sequence[Statement]) -> Iterator[Workspace]:
    """Load the circuit. ngspice's complaints about it are the user's to mend, so they name their place."""
    naming_files = [each.text for each in lines if "file" in each.text.lower()]
    with workspace(deck.folder, [*deck.script, *naming_files]) as space:
        try:
            for command in ("setseed 1", *deck.startup):
                _start(ngspice, command, deck.folder)
            ngspice.load("\n".join(each.text for each in lines), models=deck.modules)
        except SimulationError as error:
            raise InputError(_complaint(str(error), deck, lines)) from None
        if refusal := next(filter(_WRONG_PINS.search, ngspice.warnings), None):
            raise InputError(_complaint(refusal, deck, lines))
        yield space


def _complaint(words: str, deck: ColdDeck, lines: Sequence[Statement]) -> str:
    """ngspice's words, with the user's file and line in place of its own count."""
    if re.search("Undefined parameter|Expression err", words):
        for each in lines:
            if each.keyword == ".param" and (name := next(filter(_FUNCTIONS.count, each.parts[1]), None)):
                return f"{each.place}: {name} is a function to ngspice. Give the parameter another name."
    if undefined := _UNDEFINED.search(words):
        use = re.compile(rf"\b{undefined[1]}\b(?!\s*=)", re.IGNORECASE)
        expressions = (each for each in lines[1:] if use.search(each.text, len(each.keyword)))
        place = next((each.place for each in expressions if each.place != Statement.place), deck.name)
        return f"{place}: no .param defines {undefined[1]}."
    if pins := _WRONG_PINS.search(words):
        calls = (each for each in lines if each.keyword == pins[3] and each.device == pins[2])
        place = next((each.place for each in calls), deck.name)
        return f"{place}: {pins[3]} has too {pins[1]} nodes for {pins[2]}."
    number = re.search(r"line (?:no\. )?(\d+)", words)
    place = lines[int(number[1]) - 1].place if number and 1 <= int(number[1]) <= len(lines) else deck.name
    words = re.sub(r"(?i)(on |in |netlist )line (no\. )?\d+( or its substitute)?", "here", words)
    return f"{place}: {words}"


def expanded(ngspice: Ngspice) -> list[str]:
    """The loaded circuit with its subcircuits flattened and its parameters evaluated."""
    lines = (line.text.partition(" : ") for line in ngspice.attempt("listing expand"))
    return [text for number, _, text in lines if number.isdigit()][1:]


def simulate(
    deck: ColdDeck, models: Sequence[PortableModel], temperature_k: float, ngspice: Ngspice
) -> Outcome:
    """Run the control commands, then the dot analyses unless those commands have run them."""
    for model in models:
        ngspice.offer(model)
    with loaded(ngspice, deck, deck.lines(temperature_k)) as space:
        output = []
        if deck.script:
            script = space.root / "control"
            commands = ["*ng_script", ".control", "set inputdir=.", *deck.script, ".endc\n"]
            script.write_text("\n".join(commands), "utf-8")
            output += ngspice.attempt(f"source {os.path.relpath(script)}")
        asked = any(each.keyword in ANALYSES for each in deck.statements)
        if asked and not any(line.lower().split()[0] == "run" for line in deck.script):
            # One by one, since after `run` ngspice evaluates only the last analysis's measurements.
            for command in _dot_commands(expanded(ngspice)):
                output += ngspice.attempt(command)
        if any(line.on_stderr and _ABORTED.match(line.text) for line in output):
            raise messages.as_error(output)
        return Outcome(
            measurements=measures.results(output, measures.declared(deck.statements)),
            analyses=dict(_analyses(ngspice)),
            files=space.written(),
            log="".join(f"{line.text}\n" for line in output),
            warnings=_warnings([*ngspice.warnings, *messages.warnings(output)]),
        )


def _start(ngspice: Ngspice, command: str, folder: Path) -> None:
    word, _, argument = command.partition(" ")
    if word.lower() not in ("osdi", "codemodel"):
        ngspice.command(command)
        return
    path = folder / os.path.expandvars(argument.strip("\"' "))
    if not path.is_file():
        raise SimulationError(f"cannot find {path}, which the deck loads.")
    with chdir(path.parent):  # no quoting gets every path through ngspice's command line
        ngspice.command(f"{word} ./{path.name}")


def _dot_commands(lines: Sequence[str]) -> Iterator[str]:
    for line in lines:
        if line.split()[0] in ANALYSES:
            yield line[1:]
            if line.startswith(".tran"):
                yield from (
                    f"fourier {each.split(maxsplit=1)[1]}" for each in lines if each.startswith(".four ")
                )


def _analyses(ngspice: Ngspice) -> Iterator[tuple[str, Analysis]]:
    """Every plot, oldest first, as "tran", "tran2" and so on."""
    counts: Counter[str] = Counter()
    plots = [match for line in ngspice.attempt("setplot") if (match := _PLOT.match(line.text))]
    for plot, kind, description in (match.groups() for match in reversed(plots)):
        ngspice.attempt(f"setplot {plot}")
        listed = [
            match.groups() for line in ngspice.attempt("display") if (match := _VECTOR.match(line.text))
        ]
        types = {name.lower(): what for name, what, _ in listed}
        vectors = {
            name.lower(): values
            for name, values in ngspice.vectors().items()
            if name.lower() in types and not re.search(r"#(?!branch)", name)  # a node inside a device
        }
        scale = next((name.lower() for name, _, notes in listed if "[default scale]" in notes), None)
        if scale not in vectors or (kind not in ("tran", "dc", "ac") and len(vectors[scale]) == 1):
            scale = None
        elif scale == "frequency":
            vectors[scale] = vectors[scale].real
        if vectors:
            counts[kind] += 1
            yield (
                kind + str(counts[kind]) * (counts[kind] > 1),
                Analysis(kind, description, scale, vectors, types),
            )


def _warnings(texts: Sequence[str]) -> list[str]:
    distinct = list(
        dict.fromkeys(" ".join(text.split()) for text in texts if text and not _BESIDE_THE_POINT.search(text))
    )
    return [f"ngspice: {text}" for text in distinct[:_MOST_WARNINGS]]
