"""The folder that holds a process: process.toml and its card files."""

import tomllib
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any, get_args

from pycryo import units
from pycryo.errors import InputError
from pycryo.files import replacing
from pycryo.measured.text import read_text
from pycryo.processes.backing import Backing, Evidence
from pycryo.processes.cards import did_you_mean
from pycryo.processes.process import PROCESS_FILE, Defaults, Kind, Polarity, Process, Transistor

FORMAT = 1
CARD_FILES = ("cards.lib", "nmos.lib", "pmos.lib")


class _Table:
    """One table of process.toml, whose errors name the file, the table and the key."""

    def __init__(self, content: object, place: str, keys: str) -> None:
        if not isinstance(content, dict):
            raise InputError(f"{place} must be a table of keys and values.")
        self.content: dict[str, Any] = content
        self.place = place
        for key in content:
            if key not in keys.split():
                hint = did_you_mean(key, keys.split()) or f" The keys are {', '.join(keys.split())}."
                raise InputError(f"{place}: unknown key {key!r}.{hint}")

    def value(self, key: str, default: object = None) -> Any:
        if key not in self.content and default is None:
            raise InputError(f"{self.place}: the key {key!r} is missing.")
        return self.content.get(key, default)

    def text(self, key: str, default: str | None = None, among: tuple[str, ...] = ()) -> Any:
        value = self.value(key, default)
        if not isinstance(value, str) or (among and value not in among):
            expected = " or ".join(map(repr, among)) or "text in quotes"
            raise InputError(f"{self.place}: {key} must be {expected}, not {value!r}.")
        return value

    def items(self, key: str) -> list[Any]:
        value = self.value(key, [])
        if not isinstance(value, list):
            raise InputError(f"{self.place}: {key} must be a list in square brackets.")
        return value

    def named(self, key: str, default: object = None) -> tuple[Any, str]:
        """A value and its name, as the parsers of `units` take them."""
        return self.value(key, default), f"{self.place}: {key}"


def read_process(path: Path) -> Process:
    try:
        content = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from error
    version = content.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"{path} has format {version}, and this pycryo reads {FORMAT}. Upgrade pycryo.")
    if version != FORMAT:
        raise InputError(f"{path} is not a process file: it needs the line 'format = {FORMAT}'.")

    top = _Table(content, str(path), "format name family description defaults nmos pmos")
    defaults = _Table(top.value("defaults"), f"{path} [defaults]", "vdd wn wp l ldiff stages")
    return Process(
        name=top.text("name", "") or path.resolve().parent.name,
        family=top.text("family", ""),
        description=top.text("description", ""),
        defaults=Defaults(
            vdd=units.parse_supply(*defaults.named("vdd")),
            stages=units.parse_stages(*defaults.named("stages", Defaults.stages)),
            **{key: units.parse_length(*defaults.named(key)) for key in ("wn", "wp", "l", "ldiff")},
        ),
        nmos=_read_transistor(content["nmos"], "nmos", path) if "nmos" in content else None,
        pmos=_read_transistor(content["pmos"], "pmos", path) if "pmos" in content else None,
    )


def _read_transistor(content: object, polarity: Polarity, path: Path) -> Transistor:
    keys = "device kind file model modules evidence origin backed noise_backed"
    table = _Table(content, f"{path} [{polarity}]", keys)

    def backing(key: str) -> list[Backing]:
        return [_read_backing(each, f"{path} [[{polarity}.{key}]]") for each in table.items(key)]

    card_file = path.parent / table.text("file")
    modules = [str(module) for module in table.items("modules")]
    return Transistor(
        device=table.text("device", polarity),
        kind=table.text("kind", among=get_args(Kind)),
        model=table.text("model"),
        text=read_text(card_file),
        modules=[str((path.parent / name).resolve()) if name.endswith(".va") else name for name in modules],
        evidence=table.text("evidence", among=get_args(Evidence)),
        origin=table.text("origin", ""),
        backed=backing("backed"),
        noise_backed=backing("noise_backed"),
        place=str(card_file),
    )


def _read_backing(content: object, place: str) -> Backing:
    table = _Table(content, place, "temperature_k vdd_v sizes")
    sizes = [str(size).split("/") for size in table.items("sizes")]
    if not sizes or any(len(size) != 2 for size in sizes):
        raise InputError(f'{place}: sizes must list W/L pairs, as in ["1.68u/0.15u"].')
    temperature = table.value("temperature_k")
    try:
        temperature_k = units.parse_temperature(temperature)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    return Backing(
        temperature_k,
        units.parse_supply(*table.named("vdd_v")),
        [
            (units.parse_length(width, f"{place}: a width"), units.parse_length(length, f"{place}: a length"))
            for width, length in sizes
        ],
    )


def card_files(process: Process) -> dict[Polarity, str]:
    shared = len({each.text for each in process.transistors.values()}) == 1
    return {polarity: "cards.lib" if shared else f"{polarity}.lib" for polarity in process.transistors}


def check_no_stray_cards(folder: Path) -> None:
    """Outside a process, a file with a card file's name is the user's own."""
    for name in () if (folder / PROCESS_FILE).exists() else CARD_FILES:
        if (folder / name).exists():
            raise InputError(
                f"the cards could overwrite {folder / name}. Move it, or choose another out folder."
            )


def write_process(process: Process, folder: Path) -> Path:
    import tomli_w

    content: dict[str, Any] = {"format": FORMAT, "name": process.name}
    if process.family:
        content["family"] = process.family
    content["description"] = process.description
    content["defaults"] = {key: _micrometres(value) for key, value in asdict(process.defaults).items()} | {
        "vdd": float(process.defaults.vdd),
        "stages": int(process.defaults.stages),
    }

    files: dict[str, str] = {}
    for polarity, name in card_files(process).items():
        each = process.transistors[polarity]
        files[name] = each.text
        content[polarity] = _transistor_table(each, name, folder)
    files = {PROCESS_FILE: tomli_w.dumps(content), **files}

    # Every file is written in full before any takes its place; process.toml goes last.
    with ExitStack() as stack:
        for name, text in files.items():
            stack.enter_context(replacing(folder / name)).write_bytes(text.encode())
    return folder


def _transistor_table(transistor: Transistor, file: str, folder: Path) -> dict[str, Any]:
    def portable(module: str) -> str:
        path, root = Path(module).resolve(), folder.resolve()
        if not module.endswith(".va"):
            return module
        return str(path.relative_to(root) if path.is_relative_to(root) else path)

    return {
        "device": transistor.device,
        "kind": transistor.kind,
        "file": file,
        "model": transistor.model,
        **({"modules": [portable(module) for module in transistor.modules]} if transistor.modules else {}),
        "evidence": transistor.evidence,
        "origin": transistor.origin,
        "backed": _backing_tables(transistor.backed),
        **({"noise_backed": _backing_tables(transistor.noise_backed)} if transistor.noise_backed else {}),
    }


def _backing_tables(backed: Sequence[Backing]) -> list[dict[str, Any]]:
    return [
        {
            "temperature_k": float(each.temperature_k),
            "vdd_v": float(each.vdd_v),
            "sizes": ["/".join(map(_micrometres, size)) for size in each.sizes_m],
        }
        for each in backed
    ]


def _micrometres(metres: float) -> str:
    return f"{metres * 1e6:.9g}u"
