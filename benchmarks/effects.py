"""What an effect costs while it is off: the shipped model beside a copy with that effect cut out."""

import re
import shutil
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from benchmarks.harness import Bench, Row, printed
from benchmarks.model import STAGES, STATISTICS
from pycryo.processes import Transistor
from pycryo.resources import VA_DIR
from pycryo.toolchain import compile_model

# The include file, what to cut from it, and what to leave. Self-heating is a module of its own.
_CUTS = {
    "the buried channel": ("transistor.vams", r'`include "buried_\w+\.vams"', ""),
    "flicker noise": ("noise.vams", r"flicker = [^;]*;", "flicker = 0;"),
    "mismatch": ("mismatch.vams", r"= `SIGMA\([^;]*;", "= 0;"),
}
_SWITCHES = re.compile(r"\b(kf|\w_buried)=\S+")
_REPEATS = 8  # of short runs, whose least time is steady enough to show one percent


def switched_off(bench: Bench) -> Iterator[Row]:
    off = {polarity: _off(each) for polarity, each in bench.process.transistors.items()}
    deck = bench.ring_deck(STAGES, 4, 3e-12, 1.6e-9, *STATISTICS, process=replace(bench.process, **off))
    shipped = compile_model("cryo_ekv")
    models = {"shipped": shipped} | {effect: _without(bench, effect) for effect in _CUTS}

    def transient(model: Path) -> float:
        shutil.copy(model, bench.folder / "cryo_ekv.osdi")
        return printed("Transient analysis time", bench.ngspice(deck))

    seconds = bench.in_turn({name: partial(transient, model) for name, model in models.items()}, _REPEATS)
    shutil.copy(shipped, bench.folder / "cryo_ekv.osdi")
    for effect in _CUTS:
        measure = f"Time of the ring with {effect} off"
        yield Row(measure, "The model without it", seconds["shipped"], seconds[effect], at_most=1.02)


def _off(transistor: Transistor) -> Transistor:
    return replace(transistor, text=re.sub(r"(?m)^\+\s*\n", "", _SWITCHES.sub("", transistor.text)))


def _without(bench: Bench, effect: str) -> Path:
    name, pattern, rest = _CUTS[effect]
    folder = shutil.copytree(VA_DIR, bench.folder / effect)
    text, cuts = re.subn(pattern, rest, (folder / "include" / name).read_text())
    if not cuts:
        raise RuntimeError(f"{name} no longer holds {effect} as {pattern}")
    (folder / "include" / name).write_text(text)
    return compile_model(folder / "cryo_ekv.va")
